"""The quickest way to a goal: the time to go leads to routes, and an optimiser finishes them."""

import time
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp._support.progress import with_progress
from liedp.planning.arrival import Arrival
from liedp.planning.closed_loop import one_element, schedule_of
from liedp.planning.feasibility import require_allowed
from liedp.planning.goal import Goal
from liedp.planning.heuristics import heuristics
from liedp.planning.search import Search
from liedp.planning.simulate import Schedule, trajectory
from liedp.planning.time_value import clock_model
from liedp.planning.trajectory import Trajectory
from liedp.problem import Ball, Box, ControlSet, Model, StateSpace
from liedp.problem.problem import OfState, OfStateAndControl
from liedp.problem.sets import at_resolution


def minimum_time(
    group: StateSpace,
    *,
    controls: ArrayLike | ControlSet,
    start: ArrayLike,
    goal: ArrayLike | OfState,
    max_duration: float,
    velocity: OfStateAndControl | None = None,
    keep_out: OfState | None = None,
    frame: Literal["body", "space"] = "body",
    guess: Trajectory | None = None,
    time_limit: float = 300.0,
    progress: bool | None = None,
    acceleration: OfStateAndControl | None = None,
) -> Trajectory:
    """The quickest trajectory from `start` to `goal`. No first guess is needed.

    A coarse `time_to_go` leads a search through true paths, and those that pass near the goal are
    optimised. The result is feasible, so its duration bounds the true minimum from above; that no
    quicker route exists is not proved. One that is far above the time to go is searched for again,
    more finely, and if it stays so it comes with a warning.

    Parameters
    ----------
    group, controls, velocity, acceleration, frame
        As for `Problem`. With an array, a `Box`, or a `Ball` of one dimension, the switching times
        are free. Within a larger `Ball`, or if the velocity is not affine in the control, intervals
        are halved until that gains less than 0.15%. On a `Phase` the times and the controls are
        both free, the `rates` hold along the whole path, and functions take ``g, w`` for g.
    start : array (size,)
    goal : array (size,), or function g → (..., k) or (...)
        An element, or a function whose value vanishes on the goal set; it is met to 1e-6, on SO(3)
        at q or at −q. Components may be redundant. Ones that change sign at the goal work best.
        Like `velocity` and `keep_out`, it may take the time.
    max_duration : float
        The longest duration that is accepted. It may be generous.
    keep_out : function g → (...) or (..., obstacles), optional
        Continuous, and positive on forbidden states. It is at most 1e-5 along the whole path.
    guess : Trajectory, optional
        Its controls are optimised too, beside the search's.
    time_limit : float
        After about so many seconds it returns the best that it has, with a warning.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after 3 seconds.

    Returns
    -------
    Trajectory
        Its `cost` is its `duration`. From a start that meets the goal, it has no intervals.

    Raises
    ------
    NoRouteError
        A `ValueError`: the start or the goal is forbidden, the goal is unreachable within
        `max_duration`, or the search gave up. It says which, and gives the closest approach.
    """
    horizon = checks.positive("max_duration", max_duration)
    deadline = time.monotonic() + checks.positive("time_limit", time_limit)
    model = clock_model(
        group,
        horizon,
        controls=controls,
        velocity=velocity,
        acceleration=acceleration,
        keep_out=keep_out,
        frame=frame,
    )
    origin = one_element(model, start, "start", "call minimum_time once for each start")
    points = [] if callable(goal) else [one_element(model, goal, "goal", Goal.HINT)]
    model = heuristics(model).narrowed([origin, *points])
    target, tuning = Goal.of(model, goal), heuristics(model)
    require_allowed(model, "start", origin[None])
    for point in points:
        require_allowed(model, "goal", point[None], ever=True)
    guesses = [] if guess is None else _guessed(model, guess)
    if target.met(origin):
        return trajectory(model, np.zeros(1), origin[None], model.mesh[:0], 0.0)

    for point in points:
        tuning.require_in_time(origin, point)
    mesh, switching = _moves(model)
    if tuning.smooths_controls:  # a set's switches are then found from its averaged controls
        switching = not isinstance(controls, ControlSet)
    front_model, mesh = tuning.front_model(mesh)
    arrival = Arrival(model, origin, target, switching, mesh if switching else None)
    search = Search(arrival, front_model, mesh)
    for _ in with_progress(search.run(guesses), "minimum_time", None, "step", progress):
        if time.monotonic() > deadline:
            search.limit = f"time_limit={time_limit:g}"
            break
    best = search.best()
    if best is None:
        raise search.refusal()
    if search.limit.startswith("time_limit") or search.exceeds_estimate(best):
        cause = (
            f"the search stopped at {search.limit}"
            if search.limit
            else "the search found no better"
        )
        checks.warn(
            f"a route quicker than {best.time:.6g} may exist: the grid estimates "
            f"{search.estimate:.3g}, and {cause}. If you know of one, pass it as guess"
        )
    return arrival.trajectory(best)


def _moves(model: Model) -> tuple[Array, bool]:
    """The controls that the search tries, and whether quickest paths switch between those."""
    controls = model.controls
    if not isinstance(controls, Ball | Box):
        return model.mesh, not isinstance(controls, ControlSet)
    basis = np.column_stack([model.mesh, np.ones(len(model.mesh))])
    residual = model.scales.velocities - basis @ (np.linalg.pinv(basis) @ model.scales.velocities)
    if np.abs(residual).max() > 1e-9 * model.scales.top_speed:
        return model.mesh, False
    # With a velocity that is affine in the control, the extremes and the centre are enough.
    if isinstance(controls, Box) or controls.dim == 1:
        return at_resolution(controls, 1).mesh, True
    mesh = at_resolution(controls, 2 if controls.dim < 4 else 1).mesh
    return mesh[np.abs(np.linalg.norm(mesh, axis=1) / controls.radius - 0.5) > 0.1], False


def _guessed(model: Model, guess: Trajectory) -> list[Schedule]:
    """The guess's controls, each moved to the nearest that is allowed."""
    if not isinstance(guess, Trajectory):
        raise TypeError(f"guess must be a liedp.Trajectory, got {guess!r}")
    u, durations, _ = schedule_of(guess)
    if u.shape[1] != model.mesh.shape[1] or (durations < 0).any():
        raise ValueError(
            f"guess must have rising times, and controls of {model.mesh.shape[1]} components, "
            f"got {guess!r} with {u.shape[1]}"
        )
    if isinstance(model.controls, ControlSet):
        u = model.controls.project(u)
    else:
        u = model.mesh[np.linalg.norm(u[:, None] - model.mesh, axis=-1).argmin(axis=1)]
    return [Schedule(u, durations)] if durations.any() else []
