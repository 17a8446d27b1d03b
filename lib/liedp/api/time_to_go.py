"""The least time to a goal, from every state."""

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp.api.solution import Solution
from liedp.api.solve import solve
from liedp.filters.base import width
from liedp.planning.goal import Goal
from liedp.planning.heuristics import heuristics
from liedp.planning.time_value import clock_model, miss_penalty, stop_cost
from liedp.problem import ControlSet, StateSpace
from liedp.problem.problem import OfState, OfStateAndControl
from liedp.schemes import Scheme, Sharpened


def time_to_go(
    group: StateSpace,
    *,
    controls: ArrayLike | ControlSet,
    goal: ArrayLike | OfState,
    velocity: OfStateAndControl | None = None,
    keep_out: OfState | None = None,
    frame: str = "body",
    max_duration: float | None = None,
    scheme: Scheme | None = None,
    steps: int | None = None,
    progress: bool | None = None,
    acceleration: OfStateAndControl | None = None,
) -> Solution:
    """The solution whose value is the least time to `goal`, from every state.

    A path may stop short and pay for the miss, at five times the time that the weakest control
    takes to cover it. So the value is finite everywhere, and is too low wherever the goal cannot be
    reached. With controls in every direction it is right to about a step. With fewer, the true time
    is steep next to the goal, and the value there is coarse: too low where a small miss takes long
    to close, and too high by a tenth or so on paths that must hit the goal between samples.
    On a `Phase` it is too high by a near constant, and warns where that is a tenth or more.
    `minimum_time` has none of these errors.

    Parameters
    ----------
    group, controls, goal, velocity, acceleration, keep_out, frame
        As for `minimum_time`.
    max_duration : float, optional
        The horizon, which is infinite unless given. It is needed if a callback takes the time.
    scheme, steps, progress
        As for `solve`; the scheme is by default ``Sharpened()``.
    """
    horizon = math.inf if max_duration is None else checks.positive("max_duration", max_duration)
    model = clock_model(
        group,
        max_duration or 1.0,
        controls=controls,
        velocity=velocity,
        acceleration=acceleration,
        keep_out=keep_out,
        frame=frame,
    )
    target = Goal.of(model, goal)
    if math.isinf(horizon) and (model.timed or target.timed):
        raise ValueError("a callback takes the time, so time_to_go needs a max_duration")
    problem = dataclasses.replace(
        model.problem, terminal_cost=None, stop_cost=stop_cost(model, target), horizon=horizon
    )
    solution = solve(problem, scheme or Sharpened(), steps=steps, progress=progress)
    if heuristics(model).pays_for_blur and solution.filter is not None:
        offset = miss_penalty(model) * width(solution.filter)
        if offset > 0.1 * np.median(solution.nodal_values()):
            checks.warn(
                f"at band {solution.band} the time to go may be about {offset:.2g} too high, which "
                "still ranks routes; raise the band, or take the time from minimum_time"
            )
    return solution
