"""The local optimiser: from a schedule to the best one in its basin."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from liedp._support.checks import Array
from liedp.planning.coordinates import Coordinates, join
from liedp.planning.feasibility import Peaks, allowed_depth, closing_speed, deepest, depth_in, peaks
from liedp.planning.heuristics import heuristics
from liedp.planning.minimax import VETO, minimax, remember_last
from liedp.planning.shooting import neighbours, newton_states
from liedp.planning.simulate import Schedule, converge, march, march_finer, running_costs, within
from liedp.problem.model import Model

# Only one peak of keep_out is followed in each piece, so pieces are kept about this short.
_LONGEST_ARC = 0.5
# A path that enters by less than this is nudged out.
_GRAZE = 1e-3

#: The coordinates of a schedule's controls and of its durations.
Freedom = Callable[[Schedule], tuple[Coordinates, Coordinates]]


def perturb(model: Model, start: Array, schedule: Schedule, amount: float) -> Schedule:
    """Move each control of a convex set a fraction of the way to a random one.

    Symmetric paths and the rim of a ball are stationary even where they are not optimal, and a
    gradient method would stay on them. The move is smaller if it would lead into the obstacle.
    """
    u = schedule.controls
    others = np.random.default_rng(0).choice(model.mesh, len(u))
    for fraction in (amount, amount / 10, amount / 100):
        moved = Schedule(u + fraction * (others - u), schedule.durations)
        if not model.constraints or deepest(model, start, moved) <= _GRAZE / 10:
            break
    return moved


class _Paths:
    """The states (b, n + 1, size) of schedules that are all close to the first, and to the last.

    A flow that must be found step by step takes so many `substeps` for each interval.
    """

    def __init__(self, model: Model, start: Array, substeps: int) -> None:
        self.model, self.start, self.substeps = model, start, substeps
        self._key, self._states = b"", np.empty(0)

    def __call__(self, schedules: Schedule) -> Array:
        model, substeps = self.model, self.substeps
        if schedules.durations.shape[-1] * substeps <= model.longest_march:
            return march(model, self.start, schedules.split(substeps))[:, ::substeps]
        first = Schedule(schedules.controls[0], schedules.durations[0])
        if self._key != (key := first.controls.tobytes() + first.durations.tobytes()):
            fine = first.split(substeps).intervals
            states = newton_states(model, fine, self._states) if self._key else None
            if states is None:
                states = march_finer(model, march(model, self.start, first), first, substeps)
            self._key, self._states = key, states
        if len(schedules.controls) == 1:
            return self._states[None, ::substeps]
        return neighbours(model, self._states, schedules.split(substeps).intervals, substeps)


@dataclass(frozen=True)
class Descent:
    """Minimise ∫ ℓ dt + `end_weight` · max `end_terms` + `depth_weight` · the constraints' depth.

    Attributes
    ----------
    end_terms : function (b, size), (b,) → (b, k)
        Of the final state and time.
    scale : float
        The size of the cost's variation. The weights are in units of it.
    margin : float
        The path is to stay this far outside the obstacle.
    stride : float
        The longest step, as the controls' root mean square change over the set's radius.
    """

    model: Model
    start: Array
    end_terms: Callable[[Array, Array], Array]
    scale: float
    end_weight: float = 1.0
    depth_weight: float = 30.0
    margin: float = 1e-7
    stride: float = math.inf

    def descend_feasibly(
        self, schedule: Schedule, freedom: Freedom, tolerance: float, iterations: int
    ) -> Schedule:
        """Descend, and while the result enters the obstacle, try again more strictly."""
        descent, result = self, self.descend(schedule, freedom, tolerance, iterations)
        if not self.model.constraints:
            return result
        for attempt in range(4):
            depth = deepest(self.model, self.start, result)
            if depth <= allowed_depth(self.model):
                break
            if depth < _GRAZE:
                descent = replace(descent, margin=descent.margin + 2 * depth)
                schedule = result
            # A path that went in deep found the penalty worth paying, and starts over. A first
            # graze is only the search's rounding, and a steeper penalty would spoil the path.
            if attempt or depth >= _GRAZE:
                descent = replace(descent, depth_weight=10 * descent.depth_weight)
            result = descent.descend(schedule, freedom, tolerance, iterations)
        return result

    def descend(
        self, schedule: Schedule, freedom: Freedom, tolerance: float, iterations: int
    ) -> Schedule:
        """Optimise what `freedom` leaves free, to a `tolerance` relative to the scale."""
        point, bounds, decode = join(*freedom(schedule))

        def schedule_at(x: Array) -> Schedule:
            return Schedule(*(part[0] for part in decode(x[None])[:2]))

        first = schedule_at(point)
        accuracy = max(min(300 * tolerance, 1e-3), 1e-8)
        needed = converge(self.model, self.start, first, accuracy).pieces
        # A kink in the running cost asks for any number of pieces, and gains little from them.
        pieces = min(needed, max(1, heuristics(self.model).most_pieces // len(first.durations)))
        weights, obstacles = [self.end_weight], self.model.obstacles
        if self.model.constraints:
            arc = first.durations.max() * closing_speed(self.model)
            pieces = max(pieces, math.ceil(arc / _LONGEST_ARC))
            weights.append(self.depth_weight)
        substeps = 1 if self.model.invariant_velocity else math.ceil(needed / pieces)
        paths = _Paths(self.model, self.start, substeps)

        @remember_last
        def peaks_at(x: Array) -> Peaks:
            fine = schedule_at(x).split(pieces)
            begins = paths(decode(x[None]).split(pieces))[0, :-1]
            zooms = 3 if tolerance >= 1e-6 else 4
            return peaks(self.model, obstacles, begins, fine, zooms)

        ceiling = math.inf

        def terms(x: Array) -> tuple[Array, list[Array]]:
            # A peak's place moves its height only at second order, so the first point's places
            # serve all its neighbours.
            tops = peaks_at(x[0]) if obstacles else None
            schedules = decode(x).split(pieces)
            running, groups = self._terms(paths(schedules), schedules, pieces, tops)
            return running + VETO * (tops is not None and tops.depth.max() > ceiling), groups

        def search(x: Array) -> tuple[Array, Array]:
            return minimax(terms, weights, x, bounds, tolerance, iterations, self.stride)

        best, last = search(point)
        if obstacles and (ceiling := peaks_at(last).depth.max() / 2) > _GRAZE / 10:
            # A step went into a thin wall, where no slope leads back out. Go on from a point
            # outside, and let the line search refuse any step that goes half as deep.
            outside = [x for x in (best, point) if peaks_at(x).depth.max() < ceiling]
            if outside:
                best, _ = search(outside[0])
        return schedule_at(best)

    def _terms(
        self, states: Array, schedules: Schedule, pieces: int, tops: Peaks | None
    ) -> tuple[Array, list[Array]]:
        begins = states[:, :-1]
        running = running_costs(self.model, begins, schedules).sum(axis=1) / self.scale
        groups = [self.end_terms(states[:, -1], schedules.end)]
        if not self.model.constraints:
            return running, groups
        bounds = (one for one in self.model.constraints if not one.is_obstacle)
        depths = [bound.terms(states, schedules.intervals, pieces) for bound in bounds]
        if tops is not None:
            # A path that leans on a hollow wall touches it at both ends of a piece.
            fractions = np.column_stack([tops.fractions, np.ones(len(tops.fractions))])
            there, points = within(self.model, begins, schedules, fractions)
            depth = depth_in(self.model.obstacles, there, points)
            depths += [(depth[..., :2] * tops.weights).sum(axis=-1), depth[..., 2]]
        groups.append(np.hstack([np.zeros((len(states), 1)), np.hstack(depths) + self.margin]))
        return running, groups
