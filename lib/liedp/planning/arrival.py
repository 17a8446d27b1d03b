"""The local optimiser for minimum time: from a route to the quickest arrival in its basin."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from liedp._checks import Array
from liedp.controls import ControlSet
from liedp.planning.coordinates import (
    Coordinates,
    fixed,
    free_controls,
    free_duration,
    free_switches,
    loosen,
)
from liedp.planning.descent import Descent, Freedom
from liedp.planning.goal import Goal
from liedp.planning.obstacle import Obstacle, clears
from liedp.planning.simulate import Schedule, converge, simulate
from liedp.problem import Problem
from liedp.trajectory import Trajectory

# The optimiser is dense, so these bound its work: control values, and free switching times.
_MOST_VALUES, _MOST_SWITCHES = 400, 120
# Held controls lose time like the square of the interval, so after a halving that gains less than
# this fraction, about a third as much is left.
_WORTHWHILE = 1.5e-3
# The miss that a rough optimisation may leave.
_NEARLY = 1e-4


class Attempt(NamedTuple):
    """A schedule, the state where it ends, its miss, and whether it clears the obstacle."""

    schedule: Schedule
    end: Array
    miss: float
    clear: bool

    @property
    def time(self) -> float:
        return float(self.schedule.durations.sum())


@dataclass(frozen=True)
class Arrival:
    """Minimum time from `start` to `goal`, for a problem whose running cost is 1."""

    problem: Problem
    start: Array
    goal: Goal
    obstacle: Obstacle | None

    def attempt(self, schedule: Schedule) -> Attempt:
        """See where a schedule leads."""
        end = converge(self.problem, self.start, schedule).states[-1]
        miss = float(self.goal.miss(end[None])[0])
        return Attempt(schedule, end, miss, clears(self.obstacle, self.start, schedule))

    def arrives(self, attempt: Attempt) -> bool:
        """Whether the attempt is feasible and ends all but at the goal."""
        gap = np.abs(self.goal.equations(attempt.end)(attempt.end[None])).max()
        return attempt.clear and bool(gap <= _NEARLY) and attempt.miss <= 100 * _NEARLY

    def rough(self, route: Schedule, longest: float) -> Attempt:
        """Optimise a route on few intervals."""
        controls = self.problem.controls
        if isinstance(controls, ControlSet):
            arc = route.durations.sum() * self.problem._top_speed
            intervals = min(max(12, math.ceil(arc / 0.4)), 64)
            route = loosen(controls, route.resample(intervals), 0.1)
        else:
            route = self._offer_switches(route, _MOST_SWITCHES // 2)
        return self._shorten(self.attempt(route), longest, 1e-6, 70)

    def refine(self, attempt: Attempt, longest: float, deadline: float) -> Attempt:
        """Add intervals while that saves time, or while `deadline` is only just missed."""
        controls = self.problem.controls
        best = self._land(attempt, longest)
        for _ in range(4):
            finer = attempt.schedule
            if not isinstance(controls, ControlSet):
                finer = self._offer_switches(finer, _MOST_SWITCHES)
            elif 2 * finer.controls.size <= _MOST_VALUES:
                finer = loosen(controls, finer.split(2), 1e-3)
            else:
                break
            before, attempt = attempt, self._shorten(self.attempt(finer), longest, 1e-8, 100)
            landed = self._land(attempt, longest)
            if self.solves(landed) and (landed.time < best.time or not self.solves(best)):
                best = landed
            gain = before.time - attempt.time
            late = deadline < attempt.time < deadline + gain
            if self.solves(best) and gain < _WORTHWHILE * attempt.time and not late:
                break
        return best

    def solves(self, attempt: Attempt) -> bool:
        """Whether the attempt is feasible and meets the goal."""
        return attempt.clear and self.goal.met(attempt.end)

    def trajectory(self, attempt: Attempt) -> Trajectory:
        """The attempt as a result, whose cost is its duration to the last digit."""
        times = np.append(0, np.cumsum(attempt.schedule.durations))
        times = np.minimum(times, self.problem.horizon)  # rounding must not pass the limit
        return replace(simulate(self.problem, self.start, attempt.schedule, times), cost=times[-1])

    def approach(self, schedule: Schedule, longest: float) -> Attempt:
        """End as near the goal as `longest` allows."""
        descent = Descent(
            self.problem, self.start, self.obstacle, lambda g: self.goal.miss(g)[:, None], math.inf
        )
        nearest = descent.descend_clear(schedule, self._freedom(longest), 1e-9, 60)
        return self._land(self.attempt(self._tidy(nearest)), longest)

    def _shorten(
        self, attempt: Attempt, longest: float, tolerance: float, iterations: int
    ) -> Attempt:
        # A miss is charged so heavily that staying at the start is no bargain.
        weight = 10 / min(1.0, max(float(self.goal.miss(self.start[None])[0]), 1e-4))
        for _ in range(3):
            before = attempt
            descent = self._descent(before, before.time, weight)
            quicker = descent.descend_clear(
                before.schedule, self._freedom(longest), tolerance, iterations
            )
            attempt = self.attempt(self._tidy(quicker))
            # The coordinates are scaled to the time, so a much shorter one calls for new ones.
            if attempt.time > before.time / 2 and (attempt.miss < _NEARLY or attempt.miss > 0.1):
                break
            weight *= 1 if attempt.miss < _NEARLY else 5
        return attempt

    def _land(self, attempt: Attempt, longest: float) -> Attempt:
        """Close a small miss by the least change, with no regard for the time."""
        for _ in range(3):
            if self.solves(attempt) or attempt.miss > 100 * _NEARLY:
                break
            descent = self._descent(attempt, math.inf, 1.0)
            closer = descent.descend_clear(attempt.schedule, self._freedom(longest), 1e-13, 10)
            before, attempt = attempt, self.attempt(closer)
            if before.clear and (not attempt.clear or attempt.miss > before.miss):
                return before
        return attempt

    def _descent(self, attempt: Attempt, scale: float, weight: float) -> Descent:
        equations = self.goal.equations(attempt.end)

        def both_signs(end: Array) -> Array:
            residual = equations(end)
            return np.hstack([residual, -residual])

        descent = Descent(self.problem, self.start, self.obstacle, both_signs, scale, weight)
        return replace(descent, depth_weight=3 * weight)

    def _freedom(self, longest: float) -> Freedom:
        controls = self.problem.controls

        def freedom(schedule: Schedule) -> tuple[Coordinates, Coordinates]:
            u, durations = schedule
            if isinstance(controls, ControlSet):
                return free_controls(controls, u), free_duration(durations, longest)
            return fixed(u), free_switches(durations, longest)

        return freedom

    def _tidy(self, schedule: Schedule) -> Schedule:
        """With free switching times: drop empty intervals, and merge neighbours that agree."""
        if isinstance(self.problem.controls, ControlSet):
            return schedule
        used = schedule.durations > 1e-9 * schedule.durations.max()
        u, durations = schedule.controls[used], schedule.durations[used]
        first = np.flatnonzero(np.r_[True, (u[1:] != u[:-1]).any(axis=1)])
        return Schedule(u[first], np.add.reduceat(durations, first))

    def _offer_switches(self, schedule: Schedule, most: int) -> Schedule:
        """Cut the arcs, and put other controls in the cuts for no time at all.

        The optimiser can then open whichever pays. Where not all fit within `most` intervals, the
        controls nearest to the arc's own are offered.
        """
        mesh, (u, durations) = self.problem.mesh, self._tidy(schedule)
        cuts = np.ceil(durations / durations.sum() * 6).astype(int)
        u, durations = np.repeat(u, cuts, axis=0), np.repeat(durations / cuts, cuts)
        u, durations = np.vstack([u, u[-1:]]), np.append(durations, 0)
        offered = min(len(mesh), max(2, most // len(u)))
        nearest = np.argsort(np.linalg.norm(u[:, None] - mesh, axis=-1), axis=1)[:, :offered]
        held = np.zeros(nearest.shape)
        held[:, -1] = durations  # each arc's own control is its nearest, and comes last
        return Schedule(mesh[nearest[:, ::-1].ravel()], held.ravel())
