"""Routes to a goal: true paths spread from the start in order of time, led by the time to go.

The group is cut into cells, and a path goes on only if it is the first to reach its cell. If too
many are left, those with the least time so far plus time to go are kept. Paths are never moved to
a grid, so each is one that the controls can really take, past an obstacle however thin.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp.planning.feasibility import allowed_depth, quick_depths
from liedp.planning.goal import Goal
from liedp.planning.heuristics import heuristics, slowest
from liedp.planning.routes import authority
from liedp.planning.simulate import Schedule
from liedp.problem import Model

_SLOTS = 2**21


class Tips(NamedTuple):
    """The ends of n paths: their last moves, and the paths that those continue (−1: the start)."""

    states: Array
    times: Array
    parents: Array
    controls: Array
    durations: Array

    def take(self, which: Array) -> "Tips":
        return Tips(*(field[which] for field in self))


def _join(*tips: Tips) -> Tips:
    return Tips(*map(np.concatenate, zip(*tips, strict=True)))


class Wavefront:
    """The search, with moves by the controls `mesh` that are at most `arc` long."""

    def __init__(
        self,
        model: Model,
        start: Array,
        goal: Goal,
        mesh: Array,
        time_left: Callable[[Array, float], Array],
        arc: float,
    ) -> None:
        self.model, self.goal, self.mesh, self._tuning = model, goal, mesh, heuristics(model)
        self.time_left, self.arc = time_left, arc
        #: The time that the front has reached, and whether it has had to drop paths for room.
        self.time, self.pruned = 0.0, False
        #: The names of the constraints, other than obstacles, that have ended any path.
        self.binding: set[str] = set()
        self._shortest = float(np.clip(goal.miss(start[None])[0] / 3, arc / 30, arc))
        self._floor = slowest(model)
        self._steering = min(1.0, authority(model) / model.scales.top_speed)
        self._open = Tips(start[None], np.zeros(1), np.array([-1]), np.zeros(1, int), np.zeros(1))
        self._closed: list[Tips] = []
        self._count = 0
        self._keys, self._firsts = np.zeros(_SLOTS, np.int64), np.full(_SLOTS, np.inf)

    def __iter__(self) -> Iterator[tuple[Tips, Array]]:
        """Each round's closest approaches to the goal, with their misses, while any path lives."""
        while len(self._open.times):
            self.time = float(self._open.times.min())
            # Moves start short, in case the goal is near, and double as the paths grow.
            wanted = np.clip(self.time * self.model.scales.top_speed / 4, self._shortest, self.arc)
            arc = self.arc * 2.0 ** np.floor(np.log2(wanted / self.arc))
            due = self._open.times <= self.time + 0.7 * arc / self.model.scales.top_speed
            tips, self._open = (
                self._first_in_cells(self._open.take(due), arc),
                self._open.take(~due),
            )
            if len(tips.times):
                yield self._extend(tips, arc)

    def schedules(self, tips: Tips) -> list[Schedule]:
        """The whole paths that end in the tips."""
        closed, found = _join(*self._closed), []
        for parent, control, duration in zip(*tips[2:], strict=True):
            moves = [(control, duration)]
            while parent > 0:
                moves.append((closed.controls[parent], closed.durations[parent]))
                parent = closed.parents[parent]
            controls, durations = zip(*reversed(moves), strict=True)
            found.append(Schedule(self.mesh[list(controls)], np.array(durations)))
        return found

    def _first_in_cells(self, tips: Tips, arc: float) -> Tips:
        # A cell must be small enough for two controls to lead to different ones.
        size = 0.55 * arc * max(self._steering, 0.01)
        space, in_step = self.model.state_space, self._tuning.front_in_step
        cells = np.rint(space.difference(space.origin, tips.states) / size).astype(np.int64)
        # With callbacks that take the time, it may pay to come later.
        moment = (
            round(self.time * self.model.scales.top_speed / arc)
            if self.model.timed or self.goal.timed
            else 0
        )
        mixing = np.random.default_rng(0).integers(2**40, size=cells.shape[1] + 2)
        keys = cells @ mixing[2:] + mixing[0] * round(np.log2(self.arc / arc)) + mixing[1] * moment
        slots = keys % _SLOTS
        fresh = np.flatnonzero((self._keys[slots] != keys) | (tips.times < self._firsts[slots]))
        if in_step:  # the paths in a cell tie, so one of them is enough
            fresh = fresh[np.unique(keys[fresh], return_index=True)[1]]
        scores = tips.times[fresh] + self.time_left(tips.states[fresh], self.time)
        order = fresh[np.argsort(scores)]
        order = order[np.sort(np.unique(keys[order], return_index=True)[1])]
        room = min(self._tuning.front_moves // len(self.mesh), 3000)
        self.pruned |= len(order) > room
        if in_step and len(order) > room:
            # In many dimensions the best paths all lie in one valley. Most of the room goes to the
            # best of each block of cells, so that the other valleys stay open.
            blocks = cells[order] // 4 @ mixing[2:]
            explorers = np.sort(np.unique(blocks, return_index=True)[1])[: 2 * room // 3]
            order = np.append(order[explorers], np.delete(order, explorers))
        order = order[:room]
        if self.model.constraints and self._count and len(order):
            order = order[self._feasible(tips.take(order))]
        self._keys[slots[order]], self._firsts[slots[order]] = keys[order], tips.times[order]
        return tips.take(order)

    def _feasible(self, tips: Tips) -> Array:
        """Whether each last move keeps to the constraints. It is followed backward from its end."""
        back = Schedule(
            self.mesh[tips.controls, None], -tips.durations[:, None], tips.times[:, None]
        )
        return quick_depths(self.model, tips.states[:, None], back)[:, 0] <= 0

    def _extend(self, tips: Tips, arc: float) -> tuple[Tips, Array]:
        """Give each tip every move, and return the moves that pass the goal, cut off there."""
        g, u, model = tips.states[:, None], self.mesh[None], self.model.at(tips.times[:, None])
        shape = len(g), len(self.mesh)
        # Paths keep in step where the time matters, and where only the time to go can thin them.
        in_step = self.model.timed or self.goal.timed or self._tuning.front_in_step
        durations: Array = np.full(shape, arc / self.model.scales.top_speed)
        if not in_step:
            durations = arc / np.maximum(np.linalg.norm(model.velocity(g, u), axis=-1), self._floor)
        ends = np.broadcast_to(model.flow(g, u, durations), (*shape, g.shape[-1])).reshape(
            -1, g.shape[-1]
        )
        rows, controls = np.indices(shape).reshape(2, -1)
        durations = np.broadcast_to(durations, shape).ravel()
        moves = Tips(ends, tips.times[rows] + durations, self._count + rows, controls, durations)
        self._closed.append(tips)
        self._count += len(g)
        alive = moves.times <= 1.05 * self.model.horizon
        there = self.model.at(moves.times)
        if there.obstacles:
            alive &= there.keep_out(ends) <= 0
        for bound in (one for one in there.constraints if not one.is_obstacle):
            within = bound.depth(there, ends) <= allowed_depth(there)
            if (alive & ~within).any():
                self.binding.add(bound.name)
            alive &= within
        self._open = _join(self._open, moves.take(alive))

        misses = self.goal.at(tips.times).miss(tips.states)
        near = np.flatnonzero(np.isin(rows, np.argsort(misses)[: max(8, 2000 // len(self.mesh))]))
        return self._closest(moves.take(near), tips.take(rows[near]))

    def _closest(self, moves: Tips, starts: Tips) -> tuple[Tips, Array]:
        model, u = self.model.at(starts.times[:, None]), self.mesh[moves.controls, None]
        centre, rows = np.full((len(u), 1), 0.55), np.arange(len(u))
        for width in (0.45, 0.11):
            delays = moves.durations[:, None] * np.clip(
                centre + width * np.linspace(-1, 1, 5), 0.02, 1
            )
            states = model.flow(starts.states[:, None], u, delays)
            misses = self.goal.at(starts.times[:, None] + delays).miss(states)
            best = misses.argmin(axis=1)
            centre = (delays[rows, best] / moves.durations)[:, None]
        delay = delays[rows, best]
        cut = Tips(states[rows, best], starts.times + delay, moves.parents, moves.controls, delay)
        order = np.argsort(misses[rows, best])[:48]
        if self.model.constraints:
            order = order[self._feasible(cut.take(order))]
        return cut.take(order), misses[rows, best][order]
