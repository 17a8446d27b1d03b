"""The local optimiser: from a schedule to the best one in its basin."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from liedp._checks import Array
from liedp.planning.coordinates import Coordinates, join
from liedp.planning.minimax import minimax
from liedp.planning.obstacle import Obstacle
from liedp.planning.simulate import Schedule, converge, march, running_costs, within
from liedp.problem import Problem

# Only one peak of keep_out is followed in each piece, so pieces are kept about this short.
_LONGEST_ARC = 0.5
# A path that enters by less than this is nudged out.
_GRAZE = 1e-3

#: The coordinates of a schedule's controls and of its durations.
Freedom = Callable[[Schedule], tuple[Coordinates, Coordinates]]


@dataclass(frozen=True)
class Descent:
    """Minimise ∫ ℓ dt + `end_weight` · max `end_terms` + `depth_weight` · the depth in `obstacle`.

    Attributes
    ----------
    end_terms : function (b, size) → (b, k)
        Of the final state.
    scale : float
        The size of the cost's variation. The weights are in units of it.
    margin : float
        The path is to stay this far outside the obstacle.
    """

    problem: Problem
    start: Array
    obstacle: Obstacle | None
    end_terms: Callable[[Array], Array]
    scale: float
    end_weight: float = 1.0
    depth_weight: float = 30.0
    margin: float = 1e-7

    def descend_clear(
        self, schedule: Schedule, freedom: Freedom, tolerance: float, iterations: int
    ) -> Schedule:
        """Descend, and while the result enters the obstacle, try again more strictly."""
        descent, result = self, self.descend(schedule, freedom, tolerance, iterations)
        if self.obstacle is None:
            return result
        for _ in range(3):
            depth = self.obstacle.deepest(self.start, result)
            if depth <= self.obstacle.tolerance:
                break
            if depth < _GRAZE:
                descent = replace(descent, margin=descent.margin + 2 * depth)
                schedule = result
            # A path that went in deep found the penalty worth paying, and starts over.
            descent = replace(descent, depth_weight=10 * descent.depth_weight)
            result = descent.descend(schedule, freedom, tolerance, iterations)
        return result

    def descend(
        self, schedule: Schedule, freedom: Freedom, tolerance: float, iterations: int
    ) -> Schedule:
        """Optimise what `freedom` leaves free, to a `tolerance` relative to the scale."""
        point, bounds, decode = join(*freedom(schedule))

        def schedule_at(x: Array) -> Schedule:
            return Schedule(*(part[0] for part in decode(x[None])))

        first = schedule_at(point)
        pieces = converge(self.problem, self.start, first, max(100 * tolerance, 1e-7)).pieces
        # A kink in the running cost asks for any number of pieces, and gains little from them.
        pieces = min(pieces, max(1, 256 // len(first.durations)))
        weights = [self.end_weight]
        if self.obstacle is not None:
            arc = first.durations.max() * self.problem._top_speed
            pieces = max(pieces, math.ceil(arc / _LONGEST_ARC))
            weights.append(self.depth_weight)

        def terms(x: Array) -> tuple[Array, list[Array]]:
            return self._terms(decode(x).split(pieces))

        return schedule_at(minimax(terms, weights, point, bounds, tolerance, iterations))

    def _terms(self, schedules: Schedule) -> tuple[Array, list[Array]]:
        states = march(self.problem, self.start, schedules)
        begins = states[:, :-1]
        running = running_costs(self.problem, begins, schedules).sum(axis=1) / self.scale
        groups = [self.end_terms(states[:, -1])]
        if self.obstacle is not None:
            # A peak's place moves its height only at second order, so the first schedule's
            # places serve all its neighbours.
            peaks = self.obstacle.peaks(begins[0], Schedule(*(part[0] for part in schedules)))
            # A path that leans on a hollow wall touches it at both ends of a piece.
            fractions = np.column_stack([peaks.fractions, np.ones(len(peaks.fractions))])
            depth = self.obstacle.depth(within(self.problem, begins, schedules, fractions))
            depth = depth + self.margin
            highest = (depth[..., :2] * peaks.weights).sum(axis=-1)
            groups.append(np.hstack([np.zeros((len(states), 1)), highest, depth[..., 2]]))
        return running, groups
