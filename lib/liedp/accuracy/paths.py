"""What real paths say of a value. They show errors that all solves share, such as a leak.

A path that keeps to the constraints costs at least the true value. So a value above a path's cost
is wrong by at least the gap. A value below the best path that can be found is probably wrong too.
"""

import contextlib
import math

import numpy as np

from liedp._support.checks import Array
from liedp.planning.planner import plan
from liedp.simulation.closed_loop import follow_for
from liedp.simulation.trajectory import NoRouteError, Trajectory
from liedp.solver.diagnosis import overvalued_rest
from liedp.solver.levels import Levels

_PLANS = 2
# Paths share some of the value's error, and may miss the worst state. This share of the difference
# between two solves allows for that. It is measured, on random problems with known answers.
_SHARED = 0.6


def path_error(
    levels: Levels, points: Array, values: Array, differences: Array, enough: float = math.inf
) -> float:
    """About the sup error of the `values` (n,) at users' `points`. Past `enough`, it plans no more.

    The `differences` (n,) are those from a solve of another size.
    """
    model, g, apart = levels.model, levels.model.switch_frame(points), float(differences.max())
    # Errors gather at kinks, where storing moves the value most, and a trough is where it is least.
    moved = values - levels.complete(0)(g)
    likely = (moved, 70), (-moved, 70), (differences, 40), (-values, 8)
    worst = np.concatenate([np.argsort(-key)[:count] for key, count in likely])
    chosen = np.union1d(worst, np.arange(0, len(g), 100))
    values, accuracy = values[chosen], apart / 50 / (np.abs(values).max() or 1)
    duration = (3 if model.discount else 10) * model.span
    loops, given = follow_for(levels, g[chosen], duration, np.clip(accuracy, 1e-8, 1e-3))
    gaps = np.array([_whole_cost(levels, loop.path, loop.stopped) for loop in loops]) - values
    depths = np.array([loop.path.violation for loop in loops])

    too_high, too_low = -gaps[depths == 0].min(initial=0), min(gaps.max(), apart)
    if rest := overvalued_rest(levels, (1 - _SHARED) * apart):  # staying there is a path too
        too_high = max(too_high, rest.value - rest.cost)
    error = max(apart, max(too_high, too_low) + _SHARED * apart)
    # A closed loop may be poor, or may trespass, where the value is right. A plan decides.
    suspects = [i for i in np.argsort(-gaps)[:_PLANS] if gaps[i] > error]
    suspects += [i for i in np.argsort(-depths)[:_PLANS] if depths[i] > 0]
    for i in dict.fromkeys(suspects):
        if error <= enough and (depths[i] > 0 or gaps[i] > error):
            with contextlib.suppress(NoRouteError):  # then the state may have no value at all
                path = plan(levels, points[chosen[i]], None, given, quiet=True)
                stopped = loops[i].stopped or path.duration < loops[i].path.duration
                gap = _whole_cost(levels, path, stopped) - values[i]
                error = max(error, abs(gap) + _SHARED * apart)
    return float(error)


def _whole_cost(levels: Levels, path: Trajectory, stopped: bool) -> float:
    """Its cost, with the value where it ends if an infinite horizon goes on."""
    model = levels.model
    if stopped or math.isfinite(model.horizon):
        return path.cost
    rest = levels.complete(0)(model.switch_frame(path.states[-1:]))[0]
    return path.cost + float(model.discount_factor(path.duration) * rest)
