"""A trajectory problem in finitely many unknowns, by multiple shooting.

The states at the ends of the intervals are unknowns too, and each interval's *defect* is the gap
from where its control leads to the next state. So no error is carried along a path, however
unstable the dynamics, and each term involves one interval only.

A control is u = centre + radius · sin|z| · z/|z|, which folds all of space onto a ball, or onto
each side of a box. A duration is folded onto its range in the same way. So the unknowns have no
bounds and no units, and a callback never meets a control outside its set.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp.planning.goal import Goal
from liedp.planning.routes import Route
from liedp.problem import Ball, Box, Model
from liedp.problem.integrators import FOURTH_ORDER
from liedp.problem.sets import bounding_box
from liedp.simulation.open_loop import in_pieces
from liedp.solver.safety import closing_speed


@dataclass(frozen=True)
class Task:
    """Minimise the running cost and the `ending`, within the constraints, and reach any `goal`.

    Attributes
    ----------
    ending : function of the final state (..., size) and time (...), or None
    scale, unit : float
        A cost and a distance that count as large.
    duration : float
        How long a path lasts; or at most, if it `may_stop`. If infinite, a route keeps its own.
    slope : float
        About that of the `ending`, in units of the scale, and at least one.
    margin : float
        How far outside the constraints a path is to keep.
    deadline : float
        The time, by the monotonic clock, after which the optimiser takes no more steps.
    """

    model: Model
    start: Array
    ending: Callable[[Array, Array], Array] | None
    goal: Goal | None
    scale: float
    unit: float
    duration: float
    may_stop: bool
    deadline: float = math.inf
    slope: float = 1.0
    margin: float = 0.0


class Point(NamedTuple):
    """The unknowns of b routes: `states` (b, n + 1, size), `times` (b, n + 1) and z (b, n, k)."""

    states: Array
    times: Array
    folded: Array


class Terms(NamedTuple):
    """A cost (..., 1), what must be zero (..., e), and what must be negative (..., i)."""

    cost: Array
    zeros: Array
    negatives: Array


class Transcription:
    """The `task` on stacked `routes`, integrated to an `accuracy`.

    An interval's unknowns are its state's tangent vector, its time if that matters, and its z. The
    first two are `carried` to the next interval. With `switching`, only the durations move.
    """

    def __init__(self, task: Task, routes: Route, switching: bool, accuracy: float) -> None:
        self.task, self.routes, model = task, routes, task.model
        self.space, (b, self.n, m) = model.state_space, routes.controls.shape
        own, sets = task.may_stop or math.isinf(task.duration), model.controls
        self.total = routes.durations.sum(axis=1) if own else np.full(b, task.duration)
        # A state that catches on an obstacle's corner cannot slide past it, but its time can move.
        self.free_times = switching or task.may_stop or bool(model.obstacles)
        self.end_is_fixed = self.free_times and not task.may_stop
        timed = model.timed or model.discount or (task.goal and task.goal.timed)
        self.clock = self.free_times and bool(timed or self.end_is_fixed)
        #: The length in which a state moves: that of the routes, up to a radian.
        reach = self.space.distance(routes.states, routes.states[:, :1]).max()
        self.length = float(np.clip(reach, task.unit, 1))
        self.carried = self.space.dim + self.clock

        low, high = np.zeros((2, b, self.n, m + 1))
        if isinstance(sets, Ball | Box) and not switching:
            low[..., :m], high[..., :m] = bounding_box(sets)
        if self.free_times:
            mean = routes.durations.mean(axis=1, keepdims=True)
            high[..., m] = 2 * np.maximum(routes.durations, mean)
            if task.may_stop and not switching:
                high[..., m] = np.minimum(high[..., m], task.duration / self.n)
        self.moving = (high > low)[0, 0]
        self.centre, self.radius = ((high + s * low)[..., self.moving] / 2 for s in (1, -1))
        #: Whether two entries of z lie in one ball.
        self.together = np.eye(self.moving.sum())
        if isinstance(sets, Ball) and not switching:
            self.together[:m, :m] = 1
        self.width = self.carried + len(self.together)
        self.pieces = self._pieces(accuracy)

    def lengths(self, z: Array) -> Array:
        """|z| for each entry, over its own ball."""
        squares = (z * z).reshape(-1, z.shape[-1]) @ self.together  # one product, and not a stack
        return np.sqrt(squares + 1e-200).reshape(z.shape)

    def first_point(self, room: float) -> Point:
        """The routes, with each z so much `room` short of its fold."""
        held = np.concatenate([self.routes.controls, self.routes.durations[..., None]], axis=-1)
        v = (held[..., self.moving] - self.centre) / self.radius
        angles = np.arcsin(self.lengths(v).clip(max=math.cos(room)))
        return Point(self.routes.states.copy(), self.routes.times, v * angles / self.lengths(v))

    def moved(self, point: Point, step: Array, rows: Array) -> Point:
        """The point of some `rows`, after a step (r, n + 1, width)."""
        states, times = self._displaced(point.states, point.times, step, self.total[rows, None])
        z = point.folded + step[:, :-1, self.carried :]
        return Point(states, times, z * np.arcsin(np.sin(self.lengths(z))) / self.lengths(z))

    def route(self, point: Point, rows: Array) -> Route:
        return Route(point.states, *self._unfolded(point.folded, rows))

    def intervals(self, point: Point, nudges: Array, rows: Array) -> Terms:
        """Each interval's terms (p, r, n, ·), after p `nudges` (p, width) of its unknowns."""
        model, nudges, total = self.task.model, nudges[:, None, None], self.total[rows, None]
        g, t = self._displaced(point.states[:, :-1], point.times[:, :-1], nudges, total)
        u, h = self._unfolded(point.folded + nudges[..., self.carried :], rows)
        # The constraints take one more sample, beyond the interval's end.
        count, piece = self.pieces + bool(model.constraints), h / self.pieces
        path = [(model.at(t), g), *model.at(t).track(g, u, piece, count, FOURTH_ORDER)]
        defects = self.space.difference(point.states[:, 1:], path[self.pieces][1])
        if self.clock:
            lag = (t + h - point.times[:, 1:]) / total
            defects = np.concatenate([defects, lag[..., None]], axis=-1)
        cost = self._running_cost(path, u, h, t) / self.task.scale
        return Terms(cost[..., None], defects / self.length, self._depths(path, u, piece))

    def end(self, point: Point, nudges: Array, rows: Array, blur: float) -> Terms:
        """The terms (p, r, 1, ·) of the last state.

        A terminal cost mostly has a kink just where paths end. So it is read at points `blur` away
        on every side, and a soft maximum of those is taken.
        """
        task, total = self.task, self.total[rows, None]
        g, t = self._displaced(
            point.states[:, -1:], point.times[:, -1:], nudges[:, None, None], total
        )
        cost, zeros = np.zeros(t.shape), [np.zeros((*t.shape, 0))]
        if task.ending is not None:
            sides = blur * np.vstack([np.eye(self.space.dim), -np.eye(self.space.dim)])
            around = task.ending(self.space.retract(g[..., None, :], sides), t[..., None])
            softness = task.slope * blur / 3
            cost = softness * np.logaddexp.reduce(around / task.scale / softness, axis=-1)
        if task.goal is not None:
            zeros.append(task.goal.at(t).equations(g) / task.unit)
        if self.end_is_fixed:
            zeros.append((t / total - 1)[..., None])
        return Terms(cost[..., None], np.concatenate(zeros, axis=-1), zeros[0])

    def _displaced(self, g: Array, t: Array, step: Array, total: Array) -> tuple[Array, Array]:
        step = step[..., : self.carried] * self.length
        if step.any():
            g = self.space.retract(g, step[..., : self.space.dim])
        else:  # as in every trial of a line search
            g = g.reshape(np.broadcast_shapes(g.shape, (*step.shape[:-1], 1)))
        return g, np.broadcast_to(t + total * step[..., -1] if self.clock else t, g.shape[:-1])

    def _unfolded(self, z: Array, rows: Array) -> tuple[Array, Array]:
        held = np.empty((*z.shape[:-1], len(self.moving)))
        held[..., :-1], held[..., -1] = self.routes.controls[rows], self.routes.durations[rows]
        lengths = self.lengths(z)
        shares = (1 - 1e-14) * np.sin(lengths) / lengths * z
        held[..., self.moving] = self.centre[rows] + self.radius[rows] * shares
        return held[..., :-1], held[..., -1]

    def _running_cost(self, path: list[tuple[Model, Array]], u: Array, h: Array, t: Array) -> Array:
        """By Simpson's rule."""
        model, pieces = self.task.model, self.pieces
        if not self._cost_varies:
            duration = model.discount_factor(t) * model.discounted_time(h)
            return duration * model.running_cost(path[0][1], u)
        total = 0
        for i, (there, g) in enumerate(path[: pieces + 1]):
            weight = 1 if i in (0, pieces) else 2 + 2 * (i % 2)
            rate = there.running_cost(g, u) + there.state_cost(g)
            total += weight * model.discount_factor(t + h * i / pieces) * rate
        return h / (3 * pieces) * total

    def _depths(self, path: list[tuple[Model, Array]], u: Array, piece: Array) -> Array:
        """Each depth at each sample, and that plus how far it stands above its neighbours.

        The latter bounds the depth within half a piece of the sample, even at the ridge of a thin
        wall. At the two ends of the path, a ridge just beyond them must not count.
        """
        constraints = self.task.model.constraints
        if not constraints:
            return np.zeros((*path[0][1].shape[:-1], 0))
        if self.task.model.obstacles:  # and one before its start
            there, g = path[0]
            path = [(there.later(-piece), there.flow(g, u, -piece)), *path]
        depths = np.stack(
            [np.concatenate([one.depths(*sample) for one in constraints], -1) for sample in path]
        )
        # A start or a goal may lie on the very edge.
        depths -= min(one.tolerance for one in constraints) / 50 - self.task.margin
        inner = depths[1:-1]
        crests = 2 * inner - (depths[:-2] + depths[2:]) / 2
        crests[-1, ..., -1, :] = -1  # nothing follows the last state
        if self.task.model.obstacles:  # the interval before has each start, and none has the first
            inner = inner[1:]
            crests[0, ..., 0, :] = _under_chords(depths[:4, ..., 0, :])
            crests[-1, ..., -1, :] = _under_chords(depths[-4:, ..., -1, :])
        return np.concatenate([*inner, *crests], axis=-1)

    @property
    def _cost_varies(self) -> bool:
        model = self.task.model
        fixed = model.invariant_running_cost and "state_cost" not in model.declared
        return not fixed or "running_cost" in model.timed

    def _pieces(self, accuracy: float) -> int:
        """Into how many steps of the integrator an interval is cut."""
        model, pieces = self.task.model, 2 if self._cost_varies or self.task.model.obstacles else 1
        g, u, h, t = (part.reshape(-1, *part.shape[2:]) for part in self.routes.steps)
        ends = in_pieces(model, g, u, h, t, pieces)[0][:, -1]
        while pieces < 64:
            before, ends = ends, in_pieces(model, g, u, h, t, 2 * pieces)[0][:, -1]
            if np.quantile(self.space.distance(before, ends), 0.9) <= accuracy:
                break
            pieces *= 2
        if model.obstacles:  # samples s apart keep a path about s² further out than it need be
            arc = np.median(self.routes.durations.max(axis=1)) * closing_speed(model)
            pieces *= math.ceil(min(arc / (10 * math.sqrt(accuracy)), 16) / pieces)
        return pieces


def _under_chords(depths: Array) -> Array:
    """Positive (...) if a ridge lies between the middle two of four `depths` (4, ...).

    The chords from both sides then rise above zero. So do they by a little on a smooth path that
    ends on the very edge, which is allowed.
    """
    before, left, right, after = depths
    return np.minimum(2 * left - before, 2 * right - after) - 1e-3
