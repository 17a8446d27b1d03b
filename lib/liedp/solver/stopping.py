"""Optimal stopping: U(g) = min(stop(g), the cost of going on). Not from the paper.

The minimum keeps the order of functions, so a monotone step stays monotone.
"""

import math

import numpy as np

from liedp._support.checks import Array
from liedp.schemes.functions import Continuation, Exact
from liedp.solver.penalties import Barrier
from liedp.solver.safety import MARGIN, depths_along
from liedp.solver.step import Decision, Step, Wrapper

#: The distance between the places where a step may stop.
STOP_SPACING = 0.1


class StopNow(Wrapper):
    """One may stop where a step starts."""

    def at_nodes(self, z: Continuation, step: float) -> Array:
        stop = self.memo.recall("stop", None, lambda: self.space.tabulate(self.model.stop_cost))
        return np.minimum(self.inner.at_nodes(z, step), stop)

    def decide(self, z: Continuation, g: Array, step: float) -> Decision:
        (values, u, stop_after), stop = self.inner.decide(z, g, step), self.model.stop_cost(g)
        return Decision(np.minimum(values, stop), u, np.where(stop <= values, 0.0, stop_after))


class StopOnTheWay(Wrapper):
    """One may stop within a step, which takes the step's length out of the error."""

    def at_nodes(self, z: Continuation, step: float) -> Array:
        stops = self.memo.recall("stops", step, lambda: self._last.at_nodes(self._zero, step))
        return np.minimum(self.inner.at_nodes(z, step), stops)

    def decide(self, z: Continuation, g: Array, step: float) -> Decision:
        values, u, stop_after = self.inner.decide(z, g, step)
        costs, controls = self._last.at_points(self._zero, g, step)
        stops, when = costs <= values, self._last.best_stop(step, g[:, None], controls[:, None])[1]
        return Decision(
            np.where(stops, costs, values),
            np.where(stops[:, None], controls, u),
            np.where(stops, when[:, 0], stop_after),
        )

    @property
    def _last(self) -> "LastStep":
        return self.memo.recall("last", None, lambda: LastStep.like(self))

    @property
    def _zero(self) -> Exact:
        return Exact(self.model.state_space, zero)


class LastStep(Step):
    """A step that stops at the best of some places along its way. Nothing follows it."""

    def departure_cost(self, g: Array, step: float) -> Array:
        return np.zeros(len(g))

    def move(self, z: Continuation, step: float, g: Array, u: Array) -> tuple[Array, Array]:
        cost = self.best_stop(step, g, u)[0] / self.model.discount_factor(step)
        return cost, np.broadcast_to(g, (*cost.shape, g.shape[-1]))

    def best_stop(self, step: float, g: Array, u: Array) -> tuple[Array, Array]:
        """The least cost (n, c), and how long after the start it stops."""
        model, shape = self.model, (len(g), u.shape[1])
        pieces = min(max(3, math.ceil(step * model.scales.top_speed / STOP_SPACING)), 12)
        piece, least, when = step / pieces, np.full(shape, np.inf), np.zeros(shape)
        spent, rate = np.zeros(shape), model.running_cost(g, u) + self.state_cost(g)
        deepest = allowed = np.maximum(model.keep_out(g), 0)
        trespass = self._trespass(step, g, u, pieces)
        for i, (there, x) in enumerate(model.track(g, u, piece, pieces, self.integrator), 1):
            factor, before = model.discount_factor(i * piece), rate
            rate = there.running_cost(x, u)
            if model.costs_on_the_way:
                rate = rate + self.at(self.now + i * piece).state_cost(x)
            rate = factor * rate
            spent += piece * (before + rate) / 2
            cost = spent + factor * there.stop_cost(x) + trespass[i - 1]
            if isinstance(self.penalty, Barrier):
                deepest = np.maximum(deepest, there.keep_out(x))
                cost += self.penalty.weight * (deepest - allowed)
            least, when = np.minimum(least, cost), np.where(cost < least, i * piece, when)
        return least, when

    def _trespass(self, step: float, g: Array, u: Array, pieces: int) -> Array:
        """The veto (pieces, ...) on stopping after each piece, for entering an obstacle by then."""
        if self.safety is None:
            return np.zeros(pieces)
        peaks = np.maximum.accumulate(depths_along(self.model, g, u, step, pieces)[0])
        return self.veto * np.maximum(peaks - np.maximum(self.model.depth(g), -MARGIN), 0)


def zero(g: Array) -> Array:
    return np.zeros(g.shape[:-1])
