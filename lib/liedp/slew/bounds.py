"""What a slew must cost at least. Each bound ignores the cones, and is exact in the plainest case.

Seen from a frame that drifts with the body, the angle turned is at most the integral of the rate's
size. With an inertia, that size is at most the momentum's over the least moment, and only a torque
changes the momentum's size, by no more than its own.
"""

import math
from collections.abc import Callable

import numpy as np

from liedp._support.checks import Array
from liedp.controls import Ball, Box


def largest(limit: Ball | Box) -> float:
    """The greatest length of a vector within a limit that is centred on zero."""
    return limit.radius if isinstance(limit, Ball) else math.hypot(*limit.high)


def miss_and_effort(gap: float, reach: float, effort: float, weight: float = 1.0) -> float:
    """The least of weight · (gap − s) + effort · s² / reach, over the angles s up to the gap."""
    turned = min(gap, weight * reach / (2 * effort)) if effort else gap
    return weight * (gap - turned) + effort * turned**2 / reach


def first_meeting(gap: Callable[[float], float], rate: float, drift: float, latest: float) -> float:
    """When the angle rate · t first covers a gap(t) whose slope is at most `drift`, or `latest`."""
    t = 0.0
    for _ in range(1000):  # no step can pass the meeting, so to stop early still gives a bound
        if t >= latest or (step := (gap(t) - rate * t) / (rate + drift)) < 1e-12 * latest:
            break
        t += step
    return min(t, latest)


def time_to_turn(gap: float, ends: Array, push: float, top: float) -> float:
    """The least time to turn by `gap`, at a rate that begins and ends at most at the `ends` (2,).

    It changes by at most `push` in unit time, and is never above `top`.
    """
    slow, fast = np.sort(np.minimum(ends, top))
    if fast**2 - slow**2 >= 2 * push * gap:
        return float(math.sqrt(slow**2 + 2 * push * gap) - slow) / push
    peak = math.sqrt(push * gap + (slow**2 + fast**2) / 2)
    cruise = max(0.0, peak**2 - top**2) / push / top
    return float(2 * min(peak, top) - slow - fast) / push + cruise
