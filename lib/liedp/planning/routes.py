"""Rival routes, by a beam search that the value function guides.

The closed loop keeps only the best control at each step, by a value that the filter has blurred.
A beam keeps many paths that are apart from one another, knows each one's true cost so far, and
drops those that touch the obstacle, however thin it is.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp.planning.feasibility import quick_depths
from liedp.planning.heuristics import heuristics
from liedp.planning.simulate import Schedule, march, running_costs
from liedp.problem import Model, StateSpace

#: The cost to go from the states (n, size) at a time, valued at time zero.
Guide = Callable[[Array, float], Array]

# Paths further apart than this are told apart, once the controls have had time to part them.
_SPACING = 0.3


class Beam(NamedTuple):
    """w paths after k equal steps, best first.

    The shapes are (w, k + 1, size) for `states`, (w, k, m) for `controls`, and (w,) for the cost
    `spent` so far and the `score`, which adds the guide to it.
    """

    states: Array
    controls: Array
    spent: Array
    score: Array
    step: float

    def schedule(self, index: int) -> Schedule:
        """The controls of one path."""
        return Schedule(self.controls[index], np.full(self.controls.shape[1], self.step))


def authority(model: Model) -> float:
    """How fast the choice of control can part a path from the mean motion."""
    velocity = model.scales.velocities
    return float(np.linalg.norm(velocity - velocity.mean(axis=1, keepdims=True), axis=-1).max())


def search(model: Model, start: Array, guide: Guide, times: Array, width: int) -> Iterator[Beam]:
    """Yield the beam at each of the evenly spaced `times` after the first, while any path lives."""
    space, step, reach = model.state_space, float(times[1] - times[0]), authority(model)
    generator = np.random.default_rng(0)
    controls = np.empty((1, 0, model.mesh.shape[1]))
    beam = Beam(start[None, None], controls, np.zeros(1), np.zeros(1), step)
    for k, time in enumerate(times[1:], start=1):
        mesh = model.mesh
        if len(mesh) > (most := heuristics(model).beam_controls):
            mesh = generator.choice(mesh, most, replace=False)
        parent, control = np.indices((len(beam.spent), len(mesh))).reshape(2, -1)
        g = beam.states[parent, -1:]
        moves = Schedule(mesh[control, None], np.array([step]), float(time - step))
        arrivals = march(model, g[:, 0], moves)[:, 1]
        spent = beam.spent[parent] + running_costs(model, g, moves)[..., 0]
        score = spent + guide(arrivals, float(time))

        def allowed(some: Array, g: Array = g, moves: Schedule = moves) -> Array:
            if not model.constraints:
                return some
            edges = moves._replace(controls=moves.controls[some])
            return some[quick_depths(model, g[some], edges)[:, 0] <= 0]

        # Paths that meet again after going different ways are both kept, by their midpoints.
        marks = np.stack([arrivals, beam.states[parent, k // 2]], axis=1)
        order, spacing = np.argsort(score), min(_SPACING, reach * time / 3)
        main = spread(space, marks, order, spacing, width * 2 // 3, allowed)
        # The rest of the beam scouts further afield, in case the guide is wrong.
        explorers = spread(space, marks[:, :1], order, 2.5 * spacing, width // 3, allowed)
        kept = order[np.isin(order, [*main, *explorers])]
        if not len(kept):
            return
        beam = Beam(
            np.concatenate([beam.states[parent[kept]], arrivals[kept, None]], axis=1),
            np.concatenate([beam.controls[parent[kept]], moves.controls[kept]], axis=1),
            spent[kept],
            score[kept],
            step,
        )
        yield beam


def spread(
    space: StateSpace,
    marks: Array,
    order: Array,
    spacing: float,
    most: int,
    allowed: Callable[[Array], Array] = np.asarray,
) -> list[int]:
    """Take indices in `order`, skipping any whose `marks` (n, k, size) all lie near a taken one's.

    `allowed` keeps those of some indices that may be taken. It is asked as late as possible.
    """
    taken: list[int] = []

    def apart(some: Array, others: Array) -> Array:
        if not len(some) or not len(others):
            return some
        i, j = np.nonzero(space.distance(marks[others, None, 0], marks[some, 0]) <= spacing)
        if len(i) and marks.shape[1] > 1:
            j = j[space.distance(marks[others[i], 1:], marks[some[j], 1:]).max(axis=1) <= spacing]
        return np.delete(some, j)

    for batch in np.array_split(order, max(1, len(order) // (16 * most))):
        waiting = apart(batch, np.array(taken, int))
        waiting = allowed(waiting) if len(waiting) else waiting
        while len(waiting):
            taken.append(int(waiting[0]))
            if len(taken) == most:
                return taken
            waiting = apart(waiting[1:], waiting[:1])
    return taken


def distinct(
    model: Model, start: Array, schedules: list[Schedule], spacing: float, most: int
) -> list[int]:
    """Indices of the first `schedules` whose paths somewhere differ by more than `spacing`."""
    if not schedules:
        return []
    resampled = Schedule(*map(np.stack, zip(*(s.resample(24)[:2] for s in schedules), strict=True)))
    marks = march(model, start, resampled)[:, 6::6]
    return spread(model.state_space, marks, np.arange(len(schedules)), spacing, most)
