"""Where piecewise-constant controls lead, and what they cost.

Controls are (..., n, m), durations (..., n) and states (..., n + 1, size), for n intervals.
"""

import math
from typing import NamedTuple

import numpy as np

from liedp._checks import Array
from liedp.controls import Ball
from liedp.integrators import CommutatorFree, LieEuler
from liedp.problem import Problem
from liedp.trajectory import Trajectory

_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_EXACT, _FOURTH_ORDER = LieEuler(), CommutatorFree(4)
# A kink in the data spoils the order, and then no number of pieces meets the tolerance.
_MOST_PIECES = 2048


class Schedule(NamedTuple):
    """Controls, and the time for which each is held."""

    controls: Array
    durations: Array

    def split(self, pieces: int) -> "Schedule":
        """The same control signal, with each interval cut into equal `pieces`."""
        return Schedule(
            np.repeat(self.controls, pieces, axis=-2),
            np.repeat(self.durations / pieces, pieces, axis=-1),
        )

    def resample(self, intervals: int) -> "Schedule":
        """One schedule on equal intervals, each with the control that was held at its middle."""
        ends = np.cumsum(self.durations)
        step = ends[-1] / intervals
        held = np.searchsorted(ends, (np.arange(intervals) + 0.5) * step)
        return Schedule(self.controls[held], np.full(intervals, step))


def advance(problem: Problem, g: Array, u: Array, duration: Array | float) -> Array:
    """One step from g (..., size) under u (..., m); exact where ξ is free of the state."""
    integrator = _EXACT if problem._invariant_velocity else _FOURTH_ORDER
    step = np.asarray(duration)[..., None]
    return integrator.step(problem.group, lambda at: problem._velocity(at, u), g, step)


def within(problem: Problem, g: Array, schedule: Schedule, fractions: Array) -> Array:
    """The states (..., k, size) at `fractions` (..., k) of intervals that begin at g."""
    u, durations = schedule
    return advance(problem, g[..., None, :], u[..., None, :], durations[..., None] * fractions)


def march(problem: Problem, start: Array, schedule: Schedule) -> Array:
    """The states at the ends of all intervals, `start` first, by one step for each."""
    group, (controls, durations) = problem.group, schedule
    *batch, n = np.broadcast_shapes(controls.shape[:-1], durations.shape)
    states = np.empty((*batch, n + 1, group.size))
    states[..., 0, :] = start
    if not problem._invariant_velocity:
        for i in range(n):
            states[..., i + 1, :] = advance(
                problem, states[..., i, :], controls[..., i, :], durations[..., i]
            )
        return states
    velocity = problem._velocity(states[..., :1, :], controls)
    states[..., 1:, :] = group.exp(durations[..., None] * velocity)
    # Running products by doubling: log n calls in place of n.
    for reach in 2 ** np.arange(n.bit_length()):
        states[..., reach:, :] = group.multiply(states[..., :-reach, :], states[..., reach:, :])
    return states


def running_costs(problem: Problem, g: Array, schedule: Schedule) -> Array:
    """The integral of ℓ over each interval that begins at g (..., size), by Gauss's rule."""
    u, durations = schedule
    if problem._invariant_running_cost and problem.state_cost is None:
        return durations * problem._running_cost(g, u)
    nodes = within(problem, g, schedule, (_ABSCISSAE + 1) / 2)
    rate = problem._running_cost(nodes, u[..., None, :]) + problem._of_state("state_cost", nodes)
    return durations * (rate @ _WEIGHTS) / 2


class Run(NamedTuple):
    """States at the ends of the intervals, the integral of ℓ, and the pieces that each needed."""

    states: Array
    running_cost: Array
    pieces: int


def run(problem: Problem, start: Array, schedule: Schedule, pieces: int) -> Run:
    """Integrate with each interval cut into `pieces`."""
    fine = schedule.split(pieces)
    states = march(problem, start, fine)
    costs = running_costs(problem, states[..., :-1, :], fine)
    total = np.broadcast_to(costs, states[..., 1:, 0].shape).sum(axis=-1)
    return Run(states[..., ::pieces, :], total, pieces)


def converge(problem: Problem, start: Array, schedule: Schedule, tolerance: float = 1e-8) -> Run:
    """Integrate with twice as many pieces until states and cost change by less than `tolerance`.

    The result holds the finer run's values, and the count of pieces that was already enough.
    """
    coarse = run(problem, start, schedule, 1)
    while True:
        fine = run(problem, start, schedule, 2 * coarse.pieces)
        moved = problem.group.distance(coarse.states, fine.states).max(initial=0)
        changed = abs(fine.running_cost - coarse.running_cost) / (1 + abs(fine.running_cost))
        settled = max(moved, changed.max(initial=0)) <= tolerance
        if settled or fine.pieces * schedule.durations.shape[-1] >= _MOST_PIECES:
            return fine._replace(pieces=coarse.pieces)
        coarse = fine


def admissible(problem: Problem, u: Array) -> Array:
    """The controls (..., m), with any that rounding could put outside a ball moved just inside."""
    if not isinstance(problem.controls, Ball):
        return u
    length, limit = np.linalg.norm(u, axis=-1, keepdims=True), problem.controls.radius * (1 - 1e-15)
    return u * (limit / np.maximum(length, limit))


def simulate(problem: Problem, start: Array, schedule: Schedule) -> Trajectory:
    """The trajectory of one schedule, which begins at time zero."""
    times = np.append(0, np.cumsum(schedule.durations))
    if math.isclose(times[-1], problem.horizon, rel_tol=1e-12):
        times[-1] = problem.horizon  # and not a rounding error past it
    schedule = schedule._replace(controls=admissible(problem, schedule.controls))
    states, running, _ = converge(problem, start, schedule)
    cost = running + problem._of_state("terminal_cost", states[-1:])[0]
    return Trajectory(times, states, schedule.controls, float(cost))
