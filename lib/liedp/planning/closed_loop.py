"""The closed loop on a solution's own time grid."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from liedp._checks import Array
from liedp.planning.obstacle import obstacle_of
from liedp.planning.simulate import Schedule, admissible, converge
from liedp.problem import Problem
from liedp.trajectory import NoRouteError, Trajectory


class Policy(Protocol):
    """What planning asks of a solution."""

    @property
    def problem(self) -> Problem: ...

    @property
    def times(self) -> Array: ...

    def control(self, g: ArrayLike, t: float = 0.0) -> Array: ...

    def continuation(self, g: ArrayLike, t: float = 0.0) -> Array: ...


def rollout(solution: Policy, g: ArrayLike) -> Trajectory:
    """The closed loop from one start (size,); see `rollouts`."""
    hint = "for many starts, use rollouts(g)"
    return rollouts(solution, one_element(solution.problem, g, "g", hint)[None])[0]


def rollouts(solution: Policy, g: ArrayLike) -> list[Trajectory]:
    """The closed loops from the starts (n, size), all advanced together.

    Each holds the feedback over each of the solution's steps. With `noise`, the path is the
    noise-free one.

    Raises
    ------
    NoRouteError
        If a start is forbidden or a closed loop enters `keep_out`, which only steers it.
    """
    problem = solution.problem
    starts = problem.group.element(g)
    if starts.ndim != 2:
        raise ValueError(
            f"g must have shape (n, {problem.group.size}), one start a row, got {starts.shape}; "
            "for one start, use rollout(g)"
        )
    if not len(starts):
        return []
    obstacle = obstacle_of(problem)
    if obstacle is None:
        return follow(solution, starts)
    obstacle.require_outside("the start g", starts)
    loops = follow(solution, starts)
    for start, loop in zip(starts, loops, strict=True):
        depth = obstacle.deepest(start, schedule_of(loop))
        if depth > obstacle.tolerance:
            raise NoRouteError(
                f"the closed loop from g = {start.round(6).tolist()} enters the forbidden region: "
                f"keep_out reaches {depth * obstacle.slope:.3g}. The feedback knows it only as a "
                "penalty; plan(g) holds it as a constraint"
            )
    return loops


def follow(solution: Policy, starts: Array) -> list[Trajectory]:
    """The closed loops from the starts (n, size), wherever they lead."""
    problem, times = solution.problem, solution.times
    states, controls, costs = [starts], [], np.zeros(len(starts))
    for time, step in zip(times[:-1], np.diff(times), strict=True):
        controls.append(admissible(problem, solution.control(states[-1], time)))
        leg = converge(problem, states[-1], Schedule(controls[-1][:, None], np.array([step])))
        states.append(leg.states[:, -1])
        costs += leg.running_cost
    costs += problem._of_state("terminal_cost", states[-1])
    paths = zip(np.stack(states, axis=1), np.stack(controls, axis=1), costs, strict=True)
    return [Trajectory(times, *path) for path in paths]


def schedule_of(trajectory: Trajectory) -> Schedule:
    """The trajectory's controls, and how long each is held."""
    return Schedule(trajectory.controls, np.diff(trajectory.times))


def one_element(problem: Problem, g: ArrayLike, name: str, hint: str) -> Array:
    """Check that `g` is one element, (size,), and not a batch."""
    element = problem.group.element(g, name)
    if element.ndim != 1:
        raise ValueError(
            f"{name} must be one element of {problem.group!r}, of shape ({problem.group.size},), "
            f"got shape {element.shape}; {hint}"
        )
    return element
