"""The local optimiser for minimum time: from a route to the quickest arrival in its basin."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp.planning.coordinates import (
    Coordinates,
    fixed,
    free_controls,
    free_duration,
    free_switches,
)
from liedp.planning.descent import Descent, Freedom, perturb
from liedp.planning.feasibility import is_feasible
from liedp.planning.goal import Goal
from liedp.planning.heuristics import heuristics
from liedp.planning.simulate import Schedule, converge, simulate
from liedp.planning.switches import with_switches
from liedp.planning.trajectory import Trajectory
from liedp.problem.model import Model
from liedp.problem.sets import ControlSet

# The optimiser is dense, so these bound its work: control values, and free switching times.
_MOST_VALUES, _MOST_SWITCHES = 400, 120
# Held controls lose time like the square of the interval, so after a halving that gains less than
# this fraction, about a third as much is left.
_WORTHWHILE = 1.5e-3
# The miss that a coarse optimisation may leave.
_NEARLY = 5e-4
#: Times that differ by less than this fraction count as equal.
TIE = 5e-6


class Attempt(NamedTuple):
    """A schedule, the states that it leads to, its miss, and whether it is feasible."""

    schedule: Schedule
    states: Array
    miss: float
    feasible: bool

    @property
    def time(self) -> float:
        return float(self.schedule.durations.sum())


@dataclass(frozen=True)
class Arrival:
    """Minimum time from `start` to `goal`, for a problem whose running cost is 1."""

    model: Model
    start: Array
    goal: Goal
    #: Whether each interval has a length of its own; if not, they are equal.
    switching: bool
    #: The controls between which a path switches; None if they move freely within their set.
    levels: Array | None = None

    def attempt(self, schedule: Schedule, approximately: bool = False) -> Attempt:
        """See where a schedule leads. An arrival is never judged `approximately`."""
        states = converge(self.model, self.start, schedule, 1e-4 if approximately else 1e-8).states
        goal = self.goal.at(schedule.end)
        if approximately and goal.met(states[-1]):
            states = converge(self.model, self.start, schedule).states
        miss = float(goal.miss(states[-1:])[0])
        return Attempt(schedule, states, miss, is_feasible(self.model, self.start, schedule))

    def arrives(self, attempt: Attempt) -> bool:
        """Whether the attempt is feasible and ends all but at the goal."""
        if self.solves(attempt):
            return True
        gap = np.abs(self._equations(attempt)(attempt.states[-1:], np.array([attempt.time]))).max()
        return (
            attempt.feasible
            and bool(gap <= _NEARLY * self._unit + 1e-8)
            and attempt.miss <= 100 * _NEARLY
        )

    def coarse(self, route: Schedule, longest: float) -> Attempt:
        """Optimise a route on few intervals."""
        tuning = heuristics(self.model)
        if self.levels is None:
            steps, most = len(route.durations), _MOST_VALUES // 2 // route.controls.shape[1]
            if tuning.smooths_controls:
                route = route.averaged(max(14, 24 // route.controls.shape[1]))
            elif steps <= most:
                route = route.split(math.ceil(10 / steps))
            else:
                route = route.resample(most)
            route = perturb(self.model, self.start, route, 0.1)
        else:
            route = self._offer_switches(route, _MOST_SWITCHES // 2)
        return self._shorten(
            self.attempt(route, approximately=True), longest, *tuning.coarse_effort
        )

    def free_switching_times(self, attempt: Attempt, longest: float) -> Attempt:
        """From equal intervals, which would have to be very many to place a jump, to free ones."""
        edged = self._tidy(with_switches(attempt.schedule, self.model))
        return self._shorten(self.attempt(edged, approximately=True), longest, 1e-6, 60)

    def refine(self, attempt: Attempt, longest: float, deadline: float) -> Attempt:
        """Add intervals while that saves time, or while `deadline` is only just missed."""
        best = self.close_miss(attempt, longest)
        for _ in range(4):
            finer = attempt.schedule
            if self.levels is not None:
                finer = self._offer_switches(finer, _MOST_SWITCHES)
            elif 2 * finer.controls.size <= _MOST_VALUES // (3 if self.switching else 1):
                finer = perturb(self.model, self.start, finer.split(2), 1e-3)
            else:
                break
            before, attempt = (
                attempt,
                self._shorten(self.attempt(finer, approximately=True), longest, 1e-8, 100),
            )
            landed = self.close_miss(attempt, longest)
            if self.solves(landed) and (landed.time < best.time or not self.solves(best)):
                best = landed
            gain = before.time - attempt.time
            late = deadline < attempt.time < deadline + gain
            if self.solves(best) and gain < _WORTHWHILE * attempt.time and not late:
                break
        return best if self.levels is None else self._without_chatter(best, longest)

    def _without_chatter(self, attempt: Attempt, longest: float) -> Attempt:
        """Drop the very short arcs, unless the path is then slower."""
        controls, durations, _ = attempt.schedule
        lengths = durations * self._speeds(controls)
        kept = (lengths > 0.02 * lengths.sum()) | (durations > 0.02 * attempt.time)
        if kept.all() or not kept.any():
            return attempt
        fewer = self.attempt(
            self._tidy(Schedule(controls[kept], durations[kept])), approximately=True
        )
        fewer = self.close_miss(self._shorten(fewer, longest, 1e-8, 100), longest)
        return fewer if self.solves(fewer) and fewer.time <= attempt.time * (1 + TIE) else attempt

    def _speeds(self, controls: Array) -> Array:
        speeds = np.linalg.norm(self.model.velocity(self.start[None], controls), axis=-1)
        return np.broadcast_to(speeds, len(controls))

    def solves(self, attempt: Attempt) -> bool:
        """Whether the attempt is feasible and meets the goal."""
        return attempt.feasible and self.goal.at(attempt.time).met(attempt.states[-1])

    def trajectory(self, attempt: Attempt) -> Trajectory:
        """The attempt as a result, whose cost is its duration to the last digit."""
        path = simulate(self.model, self.start, attempt.schedule, lambda g, t: 0 * t)
        return replace(path, cost=path.duration)

    def approach(self, schedule: Schedule, longest: float) -> Attempt:
        """End as near the goal as `longest` allows."""
        descent = Descent(
            self.model,
            self.start,
            lambda g, t: self.goal.at(t).miss(g)[:, None],
            math.inf,
        )
        nearest = descent.descend_feasibly(schedule, self._freedom(longest), 1e-9, 60)
        return self.close_miss(self.attempt(self._tidy(nearest)), longest)

    def _shorten(
        self, attempt: Attempt, longest: float, tolerance: float, iterations: int
    ) -> Attempt:
        weight = 10.0
        for _ in range(12):
            before = attempt
            descent = self._descent(before, before.time, weight)
            quicker = descent.descend_feasibly(
                before.schedule, self._freedom(longest), tolerance, iterations
            )
            attempt = self.attempt(self._tidy(quicker), approximately=True)
            # The coordinates are scaled to the time, so a much shorter one calls for new ones.
            shrunk = attempt.time < before.time / 2
            if _NEARLY < attempt.miss / self._unit < 0.1 and weight < 100:
                weight *= 5  # the last of the way cost more time than the miss was penalised
                if before.feasible and before.miss < attempt.miss / 2:  # as when it must wait
                    attempt = before
                if self.levels is not None:  # the switches that would close it were tidied away
                    attempt = self.attempt(
                        self._offer_switches(attempt.schedule, _MOST_SWITCHES // 2),
                        approximately=True,
                    )
            elif not shrunk or attempt.time * self.model.scales.top_speed < self._unit / 100:
                break
        return attempt

    def close_miss(self, attempt: Attempt, longest: float) -> Attempt:
        """Close a small miss by the least change, with no regard for the time."""
        closed = 1e-12 if self.model.invariant_velocity else 1e-8  # as far as the flow is known
        for _ in range(3):
            if not closed < attempt.miss <= 100 * _NEARLY and attempt.feasible:
                break
            descent = self._descent(attempt, math.inf, 1.0)
            closer = descent.descend_feasibly(attempt.schedule, self._freedom(longest), 1e-12, 10)
            before, attempt = attempt, self.attempt(self._tidy(closer))
            if before.feasible and (not attempt.feasible or attempt.miss > before.miss):
                return before
            if self.solves(attempt):
                break
        return attempt

    @functools.cached_property
    def _unit(self) -> float:
        """Misses count in this unit, so that staying at the start is never a bargain."""
        return min(1.0, float(self.goal.miss(self.start[None])[0]))

    def _equations(self, attempt: Attempt) -> Callable[[Array, Array], Array]:
        if self.goal.timed:
            return lambda g, t: self.goal.at(t).residual(g) / self.goal.slope
        equations = self.goal.equations(attempt.states)
        return lambda g, t: equations(g)

    def _descent(self, attempt: Attempt, scale: float, weight: float) -> Descent:
        equations = self._equations(attempt)

        def both_signs(end: Array, time: Array) -> Array:
            residual = equations(end, time) / self._unit
            return np.hstack([residual, -residual])

        descent = Descent(self.model, self.start, both_signs, scale, weight)
        # Time is linear in the switches, so an unbounded first step would close every arc.
        stride = 0.2 if self.switching else math.inf
        return replace(descent, depth_weight=3 * weight, stride=stride)

    def _freedom(self, longest: float) -> Freedom:
        controls = self.model.controls

        def freedom(schedule: Schedule) -> tuple[Coordinates, Coordinates]:
            u, durations, _ = schedule
            timing = free_duration(durations, longest)
            if self.switching:
                timing = free_switches(durations, self._speeds(u), longest)
            if self.levels is None and isinstance(controls, ControlSet):
                return free_controls(controls, u), timing
            return fixed(u), timing

        return freedom

    def _tidy(self, schedule: Schedule) -> Schedule:
        """With free switching times: drop empty intervals, and merge neighbours that agree."""
        if not self.switching:
            return schedule
        used = schedule.durations > 1e-9 * schedule.durations.max()
        u, durations = schedule.controls[used], schedule.durations[used]
        changes = np.abs(np.diff(u, axis=0)) > 1e-6 * (self.levels is None) * np.ptp(u, axis=0)
        first = np.flatnonzero(np.r_[True, changes.any(axis=1)])
        lengths, controls = np.add.reduceat(durations, first), self.model.controls
        if self.levels is not None or not isinstance(controls, ControlSet):
            return Schedule(u[first], lengths)
        impulses = np.add.reduceat(u * durations[:, None], first)
        return Schedule(controls.project(impulses / lengths[:, None]), lengths)

    def _offer_switches(self, schedule: Schedule, most: int) -> Schedule:
        """Cut the arcs, and put other controls in the cuts for no time at all.

        The optimiser can then open whichever pays. Where not all fit within `most` intervals, the
        controls nearest to the arc's own are offered.
        """
        assert self.levels is not None
        mesh, (u, durations, _) = self.levels, self._tidy(schedule)
        cuts = np.ceil(durations / durations.sum() * 6).astype(int)
        u, durations = np.repeat(u, cuts, axis=0), np.repeat(durations / cuts, cuts)
        u, durations = np.vstack([u, u[-1:]]), np.append(durations, 0)
        offered = min(len(mesh), max(2, most // len(u)))
        nearest = np.argsort(np.linalg.norm(u[:, None] - mesh, axis=-1), axis=1)[:, :offered]
        held = np.zeros(nearest.shape)
        held[:, -1] = durations  # each arc's own control is its nearest, and comes last
        offers = mesh[nearest[:, ::-1]]
        offers[:, -1] = u
        return Schedule(offers.reshape(-1, u.shape[1]), held.ravel())
