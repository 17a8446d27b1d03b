"""The closed loop on a solution's own time grid. States are the model's, but for a Trajectory's."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp.planning.feasibility import is_feasible, require_allowed, violation
from liedp.planning.simulate import Schedule, admissible, converge, trajectory
from liedp.planning.trajectory import NoRouteError, Trajectory
from liedp.problem import Model
from liedp.solver.levels import Levels

_MOST_STEPS = 10_000


class Loop(NamedTuple):
    """A closed loop, and whether it ended by choosing to stop."""

    path: Trajectory
    stopped: bool


def rollout(levels: Levels, g: ArrayLike, duration: float | None) -> Trajectory:
    """See `Solution.rollout`."""
    model = levels.model
    start = one_element(model, g, "g", "for many starts, use rollouts(g)")
    return rollouts(levels, model.switch_frame(start)[None], duration)[0]


def rollouts(levels: Levels, g: ArrayLike, duration: float | None) -> list[Trajectory]:
    """See `Solution.rollouts`."""
    model, times = levels.model, time_grid(levels, duration)
    starts = model.element(g)
    if starts.ndim != 2:
        raise ValueError(
            f"g must have shape (n, {model.state_space.size}), one start a row, "
            f"got {starts.shape}; for one start, use rollout(g)"
        )
    if not len(starts):
        return []
    require_allowed(model, "the start g", starts)
    paths = [loop.path for loop in follow(levels, starts, times)]
    for start, path in zip(starts, paths, strict=True):
        if len(path.controls) and not is_feasible(model, start, schedule_of(path)):
            raise NoRouteError(
                f"the closed loop from g = {path.states[0].round(6).tolist()} "
                f"{violation(model, start, schedule_of(path))}. The feedback knows it only as a "
                "cost; plan(g) holds it as a constraint"
            )
    return paths


def time_grid(levels: Levels, duration: float | None) -> Array:
    """The times at which a closed loop chooses, and its last."""
    model = levels.model
    if math.isfinite(model.horizon):
        if duration is not None:
            raise ValueError("duration is for an infinite horizon; this path lasts to the horizon")
        return np.linspace(0, model.horizon, levels.steps + 1)
    if duration is None:
        raise ValueError("the horizon is infinite, so say how long the path lasts: duration=…")
    steps = math.ceil(checks.positive("duration", duration) / levels.step - 1e-9)
    if steps > _MOST_STEPS:
        raise ValueError(
            f"duration must be at most {_MOST_STEPS * levels.step:.3g}, got {duration}"
        )
    return np.append(levels.step * np.arange(max(1, steps)), duration)


def follow_for(levels: Levels, starts: Array, duration: float) -> tuple[list[Loop], float | None]:
    """`follow` to the horizon; if that is infinite, for the `duration` or as long as is allowed.

    Returns the loops, and the duration that they were given, if any.
    """
    given = min(duration, _MOST_STEPS * levels.step) if math.isinf(levels.model.horizon) else None
    return follow(levels, starts, time_grid(levels, given)), given


def follow(levels: Levels, starts: Array, times: Array) -> list[Loop]:
    """The closed loops from the starts (n, size), wherever they lead."""
    model, going = levels.model, np.arange(len(starts))
    g, costs, ends = starts.copy(), np.zeros(len(starts)), np.full(len(starts), times[-1])
    states, controls, lengths = [starts], [], np.full(len(starts), len(times) - 1)
    for k, (time, step) in enumerate(zip(times[:-1], np.diff(times), strict=True)):
        _, u, hold = levels.decide(g[going], time)
        controls.append(np.zeros((len(g), u.shape[1])))
        controls[-1][going] = u = admissible(model, u)
        leg = converge(model, g[going], Schedule(u[:, None], np.minimum(hold, step)[:, None], time))
        g[going] = leg.states[:, -1]
        states.append(g.copy())
        costs[going] += leg.running_cost
        stops = hold <= step
        ends[going[stops]], lengths[going[stops]] = time + hold[stops], k + (hold[stops] > 0)
        if not len(going := going[~stops]):
            break
    stopped = ~np.isin(np.arange(len(g)), going)
    last = model.terminal_cost(g) if math.isfinite(model.horizon) else 0
    costs += model.discount_factor(ends) * np.where(stopped, model.at(ends).stop_cost(g), last)
    paths = zip(np.stack(states, axis=1), np.stack(controls, axis=1), strict=True)
    return [
        Loop(trajectory(model, np.append(times[:n], end), x[: n + 1], u[:n], cost), bool(stop))
        for (x, u), n, end, cost, stop in zip(paths, lengths, ends, costs, stopped, strict=True)
    ]


def schedule_of(trajectory: Trajectory) -> Schedule:
    """The trajectory's controls, and how long each is held."""
    return Schedule(trajectory.controls, np.diff(trajectory.times))


def one_element(model: Model, g: ArrayLike, name: str, hint: str) -> Array:
    """Check that the user's `g` is one element, (size,), and return the model's."""
    element, space = model.element(g, name), model.state_space
    if element.ndim != 1:
        raise ValueError(
            f"{name} must be one element of {space!r}, of shape ({space.size},), "
            f"got shape {element.shape}; {hint}"
        )
    return element
