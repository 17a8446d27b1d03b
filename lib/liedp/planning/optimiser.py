"""The optimiser: Newton's method on a penalty and a barrier, for many routes at once.

With the defects and the miss c, and the gaps s to the constraints and the bounds, it minimises

    cost + |c|²/2ε − ε Σ log s

for ever smaller ε. A constraint that a route breaks is part of c, until the route keeps to it.
"""

import functools
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp.planning.newton import (
    Linearised,
    NewtonSystem,
    along,
    combined,
    gram,
    kink_curvature,
    linearise,
)
from liedp.planning.routes import Route
from liedp.planning.transcription import Point, Task, Terms, Transcription
from liedp.simulation.open_loop import advance

#: The miss, in the task's unit, that finer intervals may yet close.
NEAR = 0.1
_ITERATIONS = 15
# All the defects together weigh so many times as much as a miss of the same size.
_DEFECTS = 10
# A constraint's barrier fades out at this distance from it.
_REACH = 0.3
# A Hessian that needs more damping than this is of no use.
_HOPELESS = 10.0


class Optimum(NamedTuple):
    """A route, and what is left of its `miss` and of its `trespass` on the constraints.

    Attributes
    ----------
    cost, estimate : float
        What it costs as it is, and about what it would with its defects and its miss closed.
    costates : array (n, dim)
        The cost's gradient in the state at the end of each interval.
    unit : float
        The task's, in which the miss is measured.
    kinked : bool
        Whether it may meet a kink: of the running cost, or at an obstacle's corner.
    """

    route: Route
    cost: float
    estimate: float
    miss: float
    trespass: float
    costates: Array
    unit: float
    kinked: bool


def optimise(
    task: Task, routes: Sequence[Route], epsilons: Sequence[float], switching: bool
) -> list[Optimum]:
    """The nearest optimum to each of the routes, which have equally many intervals."""
    iterates = _Iterates(task, routes, switching, epsilons)
    for stage, epsilon in enumerate(epsilons):
        # After two stages the order hardly changes, so only the best third of the routes go on.
        rows = iterates.every if stage < 2 else iterates.best(max(3, len(routes) // 3))
        iterates.epsilon = epsilon
        for _ in range(_ITERATIONS * (1 if iterates.epsilon > 5e-5 else 2)):
            if len(rows) and time.monotonic() < task.deadline:
                rows = rows[iterates.step(rows)]
    return iterates.optima()


def landed(task: Task, route: Route, switching: bool) -> Route:
    """The route with the true flow's defects and its miss closed, as far as least steps can."""
    iterates = _Iterates(task, [route], switching, [1e-12])
    problem, rows, least = iterates.problem, iterates.every, np.inf
    iterates.epsilon, damping = 1e-9, np.ones(1)
    for _ in range(16):
        inner, last = iterates.linearised(rows)
        now = Route(*(part[0] for part in problem.route(iterates.point, rows)))
        ends = advance(task.model, *now.steps, 1e-10)[0]
        defects = problem.space.difference(now.states[1:], ends) / problem.length
        inner.values.zeros[0, :, : problem.space.dim] = defects
        size = np.hypot(np.linalg.norm(inner.values.zeros), np.linalg.norm(last.values.zeros))
        if size < least:
            route, least, best = now, size, (iterates.point, inner, last)
        else:
            (iterates.point, inner, last), damping = best, 30 * damping
        if least * task.unit < 1e-10:
            break
        # A constraint that is nearly met is held where it is.
        held = gram(inner.slopes.negatives, 1e-4 / inner.values.negatives.clip(max=-1e-6) ** 2)
        flat = inner._replace(hessian=held), last._replace(hessian=0 * last.hessian)
        system = NewtonSystem(*flat, iterates.weights, damping)
        step = system.solve(-system.pull(inner.values.zeros, last.values.zeros), rows)
        iterates.point = problem.moved(iterates.point, step / max(1, 3 * abs(step).max()), rows)
    return route


class _Iterates:
    """Where each route has got to, with its multipliers and its own damping."""

    def __init__(
        self, task: Task, routes: Sequence[Route], switching: bool, epsilons: Sequence[float]
    ) -> None:
        stacked = Route(*map(np.stack, zip(*routes, strict=True)))
        self.problem = Transcription(task, stacked, switching, max(epsilons[-1], 1e-6))
        self.epsilon, self.every = epsilons[0], np.arange(len(routes))
        self.point = self.problem.first_point(self.epsilon**0.5)
        inner, last = self._terms(self.point, self.every)
        self.multipliers = [
            Terms(1 + 0 * t.cost, 0 * t.zeros, 0 * t.negatives) for t in (inner, last)
        ]
        self.broken = inner.negatives > -1e-12
        self.damping = np.full(len(routes), 1e-2)
        self.kinked = task.goal is None  # until the running cost is seen to be smooth

    @property
    def weights(self) -> tuple[float, float]:
        """Of the squared defects, and of the squared miss."""
        problem = self.problem
        defects = _DEFECTS * problem.n * (problem.length / problem.task.unit) ** 2
        return defects / self.epsilon, 1 / self.epsilon

    def step(self, rows: Array) -> Array:
        """One damped Newton step of some routes. Returns whether each should take another."""
        carried, (inner, last) = self.problem.carried, self.linearised(rows)
        depths, duals = inner.values.negatives, self.multipliers[0].negatives
        self.broken[rows] &= depths > -self.epsilon / 2
        force, stiffness = self._barrier_derivatives(depths, rows)
        # The multiplier stands in for the force, so that a fall in ε costs few steps.
        ratio = (duals[rows] / (force + 1e-300)).clip(1 / 30, 30)
        stiffness *= np.where(self.broken[rows] | (duals[rows] == 0), 1, ratio)
        outward, folding = self._fold_derivatives(self.point.folded[rows])
        barriers = gram(inner.slopes.negatives, stiffness)
        barriers[..., carried:, carried:] += folding
        inner.hessian[...] += barriers
        system = NewtonSystem(inner, last, self.weights, self.damping[rows])
        lost = system.damping > np.maximum(self.damping[rows], _HOPELESS)
        if self.problem.task.model.obstacles and lost.any():
            # At an obstacle's corner the curvature means nothing, so take Gauss and Newton's step.
            inner.hessian[lost] = barriers[lost]
            damping = np.where(lost, np.maximum(self.damping[rows], 0.1), system.damping)
            system = NewtonSystem(inner, last, self.weights, damping)

        gradient = system.pull(inner.values.zeros, last.values.zeros)
        gradient[:, :-1] += inner.slopes.cost[:, :, 0] + combined(inner.slopes.negatives, force)
        gradient[:, :-1, carried:] += outward
        gradient[:, -1:, :carried] += last.slopes.cost[:, :, 0]
        step = system.solve(-gradient, np.arange(len(rows)))
        promise = -(gradient * step).sum(axis=(1, 2))

        parts = zip(
            self.multipliers, self.weights, (inner, last), system.changes(step), strict=True
        )
        for multipliers, weight, part, change in parts:
            multipliers.zeros[rows] = weight * (part.values.zeros + change)
        rise = along(inner.slopes.negatives, step[:, :-1])
        duals[rows] = np.maximum(force + stiffness * rise, force / 30)

        size = self._search(system, step, promise, rows)
        factor = np.select([size > 0.7, size > 0.25, size > 0.02], [0.2, 1, 4], 30)
        self.damping[rows] = damping = system.damping * factor
        # A step that heavy damping has kept short says little of what is left to gain.
        return ((promise > self.epsilon) | (damping > 1) & (size > 0.7)) & (damping < 1e8)

    def linearised(self, rows: Array) -> tuple[Linearised, Linearised]:
        problem, point = self.problem, _take(self.point, rows)
        inner = functools.partial(problem.intervals, point, rows=rows)
        last = functools.partial(problem.end, point, rows=rows, blur=self._blur)
        first, second = (Terms(*(part[rows] for part in terms)) for terms in self.multipliers)
        step = max(1e-4, self.epsilon / 3)
        found = linearise(inner, problem.width, step, first)
        if self.kinked:
            kinks = kink_curvature(inner, problem.width, step)
            found.hessian[...], self.kinked = found.hessian + kinks, bool(kinks.any())
        step = self._blur / 10 if problem.task.ending else 1e-4
        return found, linearise(last, problem.carried, step, second)

    def best(self, count: int) -> Array:
        """The rows of up to so many routes that come near, whose estimates are the least."""
        estimates, misses = np.transpose([(one.estimate, one.miss) for one in self.optima()])
        order = np.argsort(estimates)
        return order[misses[order] < NEAR][:count]

    def optima(self) -> list[Optimum]:
        problem, scale = self.problem, self.problem.task.scale
        inner, last = self._terms(self.point, self.every)
        cost = scale * (inner.cost.sum(axis=(1, 2)) + last.cost[:, 0, 0])
        estimate = cost + 2 * scale * self._penalty(inner, last)
        miss = np.linalg.norm(last.zeros[:, 0], axis=1) + np.linalg.norm(inner.zeros, axis=2).sum(1)
        trespass = inner.negatives.max(axis=(1, 2), initial=0)
        costates = self.multipliers[0].zeros[..., : problem.space.dim] * scale / problem.length
        routes = map(Route, *problem.route(self.point, self.every))
        kinked = self.kinked or bool(problem.task.model.obstacles)
        optimum = functools.partial(Optimum, unit=problem.task.unit, kinked=kinked)
        return list(map(optimum, routes, cost, estimate, miss, trespass, costates))

    def _search(self, system: NewtonSystem, step: Array, promise: Array, rows: Array) -> Array:
        """Move by a share of the step that keeps enough of its `promise`, and return that share.

        The step is bent, to take back the defects that its curvature would leave. If it fails, it
        is bent by those that it did leave. Once that no longer helps, it is shortened.
        """
        point, before = _take(self.point, rows), [system.inner.values, system.last.values]
        merit, changes = self._merit(point, before, rows), system.changes(step)
        waiting, longest = np.arange(len(rows)), abs(step).max(axis=(1, 2))
        bend = system.solve(-system.pull(*system.second_order(step)), waiting)
        size, loss = self._first_share(system.inner, step, bend, rows), np.full(len(rows), np.inf)
        for _ in range(10):
            some, share = rows[waiting], size[waiting, None, None]
            move = share * (step[waiting] + share * bend[waiting])
            tried = self.problem.moved(_take(point, waiting), move, some)
            after = self._terms(tried, some)
            rise = self._merit(tried, after, some) - merit[waiting]
            good = rise <= -0.2 * size[waiting] * promise[waiting]
            for whole, part in zip(self.point, tried, strict=True):
                whole[some[good]] = part[good]
            if good.all():
                return size
            left = [0 * change for change in changes]
            for rest, old, new, change in zip(left, before, after, changes, strict=True):
                rest[waiting] = new.zeros - old.zeros[waiting] - share * change[waiting]
            more = system.solve(-system.pull(*left), waiting) / share**2
            sound = abs(share * more).max(axis=(1, 2)) < longest[waiting] / 2
            bend[waiting[sound]] += more[sound]
            helped = sound & (abs(rise) < loss[waiting] / 3)
            loss[waiting] = np.where(helped, abs(rise), np.inf)
            size[waiting[~good & ~helped]] /= 3
            waiting = waiting[~good]
        size[waiting] = 0
        return size

    def _first_share(self, inner: Linearised, step: Array, bend: Array, rows: Array) -> Array:
        """The most of a step that is under a unit long, bends by under half, and keeps a gap."""
        longest, sharpest = abs(step).max(axis=(1, 2)), abs(bend).max(axis=(1, 2))
        gaps = np.where(self.broken[rows], np.inf, -inner.values.negatives.clip(max=-1e-30))
        closing = (along(inner.slopes.negatives, step[:, :-1]) / gaps).max(axis=(1, 2), initial=0)
        return 1 / np.max([longest, 2 * sharpest / (longest + 1e-300), closing / 0.9], 0).clip(1)

    def _terms(self, point: Point, rows: Array) -> list[Terms]:
        still, problem = np.zeros((1, self.problem.width)), self.problem
        found = problem.intervals(point, still, rows), problem.end(point, still, rows, self._blur)
        return [Terms(*(part[0] for part in terms)) for terms in found]

    def _merit(self, point: Point, terms: list[Terms], rows: Array) -> Array:
        inner, last = terms
        barrier = self._barrier(inner.negatives, rows)
        parts = inner.cost, last.cost, barrier, self._fold(point.folded)
        return sum(part.sum(axis=(1, 2)) for part in parts) + self._penalty(inner, last)

    def _penalty(self, inner: Terms, last: Terms) -> Array:
        defects, miss = ((terms.zeros**2).sum(axis=(1, 2)) for terms in (inner, last))
        return (self.weights[0] * defects + self.weights[1] * miss) / 2

    def _barrier(self, depths: Array, rows: Array) -> Array:
        """What each depth adds to the merit."""
        near, over = self._gaps(depths)
        value = np.where(depths < 0, 2 * near - near**2 / 2 - 1.5 - np.log(near), np.inf)
        return np.where(self.broken[rows], self.weights[0] / 2 * over**2, self._height * value)

    def _barrier_derivatives(self, depths: Array, rows: Array) -> tuple[Array, Array]:
        (near, over), broken, stiffness = self._gaps(depths), self.broken[rows], self.weights[0]
        gap = _REACH * near
        return (
            np.where(broken, stiffness * over, self._height * (1 - near) ** 2 / gap),
            np.where(broken, stiffness, self._height * (1 - near**2) / gap**2),
        )

    def _gaps(self, depths: Array) -> tuple[Array, Array]:
        """The gap to each constraint as a share of the reach, and how far it is broken."""
        return (-depths / _REACH).clip(1e-30, 1), np.maximum(depths + self.epsilon, 0)

    def _fold(self, z: Array) -> Array:
        """−log cos²|z|, which keeps z off its fold, shared out between its entries."""
        weight = 2 * self.epsilon / self.problem.n / self.problem.together.sum(axis=0)
        return -weight * np.log(abs(np.cos(self.problem.lengths(z))))

    def _fold_derivatives(self, z: Array) -> tuple[Array, Array]:
        together, r = self.problem.together, self.problem.lengths(z)
        weight, across, unit = 2 * self.epsilon / self.problem.n, np.tan(r) / r, z / r
        radial = ((np.cos(r) ** -2 - across) * unit)[..., None] * unit[..., None, :] * together
        hessian = radial + across[..., None] * np.eye(len(together))
        return weight * across * z, weight * hessian

    @property
    def _height(self) -> float:
        """Of the barrier at one sample of a path."""
        return self.epsilon / (self.problem.n * self.problem.pieces)

    @property
    def _blur(self) -> float:
        task = self.problem.task
        return task.unit * max(10 * self.epsilon / task.slope, 3e-6)


def _take(point: Point, rows: Array) -> Point:
    return Point(*(part[rows] for part in point))
