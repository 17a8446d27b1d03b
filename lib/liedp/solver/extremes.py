"""The least and the most that any path could cost. A value outside them is wrong."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from liedp._support.checks import Array
from liedp._support.memo import Memo
from liedp.problem import ControlSet, Model
from liedp.schemes.functions import Continuation, FunctionSpace
from liedp.solver.step import Wrapper

#: A cost at states (n, 1, size) under controls (n, 1, m), for the model at n times.
Cost = Callable[[Model, Array, Array], Array]

#: A value may pass a bound by this share of its typical distance from it, as ringing does.
SLACK = 0.05
ROUNDS = 24


@dataclass(frozen=True)
class Bounded(Wrapper):
    """A step whose values never fall below what the cheapest path could cost.

    Round an unstable equilibrium on a coarse grid, or on a small plateau, the floor of `Sharpened`
    sees a smooth minimum. It gives way a little in each step, and the value would sink. A Markov
    scheme keeps this bound, so holding to it only brings the two closer.
    """

    #: Unlike the `memo`, it lasts from level to level even if the model takes the time.
    searches: Memo = field(default_factory=Memo, kw_only=True)

    def at_nodes(self, z: Continuation, step: float) -> Array:
        values = self.inner.at_nodes(z, step)
        # Samples alone give too high a bound, and the search is needed only once that is passed.
        # From then on it holds every step, or an infinite horizon would sink and rise by turns.
        if f"{ROUNDS}" not in self.searches:
            room = values - self._bound(step, 0)
            if room.min() >= -SLACK / 10 * abs(room.mean()):
                return values
        return np.maximum(values, self._bound(step, ROUNDS))

    def _bound(self, step: float, rounds: int) -> Array | float:
        """At the nodes. What a step pays where it starts is known, and only the rest is bounded."""
        space = self.space if rounds else None
        costs = self.searches.recall(
            f"{rounds}", None, lambda: LeastCosts(self.model, 1, rounds, space)
        )
        bound = costs.of_path(self.model.horizon - self.now)
        weight = self.inner.early_weight(step)
        if "state_cost" not in self.model.declared or not weight:
            return bound
        at_nodes = self.memo.recall("cost", None, lambda: self.model.state_cost(self.space.nodes))
        return bound + weight * np.maximum(at_nodes + costs.running - costs.rate, 0)


@dataclass(frozen=True)
class LeastCosts:
    """The least of `sign` times each cost, as so many `rounds` of search find it.

    The search also starts from the best of the nodes of a `space`.
    """

    model: Model
    sign: int
    rounds: int
    space: FunctionSpace | None = None

    def of_path(self, left: float) -> float:
        """A lower bound on `sign` times the value, with so much time left."""
        model, rate = self.model, self.rate
        if model.can_stop and self.sign < 0:  # stopping at once is always possible
            return self._stop
        if math.isinf(model.horizon):
            never = rate / model.discount if model.discount else math.copysign(math.inf, rate)
        else:  # a path may stop late at any price that stopping ever has
            last = min(self._terminal, self._stop)
            never = float(model.discounted_time(left) * rate + model.discount_factor(left) * last)
        return min(never, self._stop)

    @cached_property
    def rate(self) -> float:
        return self._least(lambda there, g, u: there.running_cost(g, u) + there.state_cost(g))

    @cached_property
    def running(self) -> float:
        return self._least(lambda there, g, u: there.running_cost(g, u))

    @cached_property
    def _terminal(self) -> float:
        return self._least(lambda there, g, u: there.terminal_cost(g))

    @cached_property
    def _stop(self) -> float:
        return (
            self._least(lambda there, g, u: there.stop_cost(g)) if self.model.can_stop else math.inf
        )

    def _least(self, cost: Cost) -> float:
        def signed(there: Model, g: Array, u: Array) -> Array:
            return self.sign * cost(there, g, u)

        return search(self.model, signed, self.rounds, self.space)[0]


def search(
    model: Model, cost: Cost, rounds: int, grid: FunctionSpace | None = None
) -> tuple[float, Array]:
    """The least of a cost over states, controls and times, and the state (size,) that has it.

    The search is random, and ever narrower.
    """
    space, generator = model.state_space, np.random.default_rng(0)
    count = max(2048, len(model.mesh))
    g = np.vstack([space.origin, space.sample(count - 1, generator)])
    u = np.resize(model.mesh, (count, model.mesh.shape[1]))
    t = generator.uniform(0, model.span, count)

    def costs(g: Array, u: Array, t: Array) -> Array:
        found = cost(model.at(t[:, None]), g[:, None], u[:, None])
        return np.broadcast_to(found, (len(g), 1))[:, 0]

    if grid is not None:
        nodes = grid.nodes
        nodes = nodes[:: 1 + len(nodes) // 100_000, None]
        found = np.broadcast_to(cost(model, nodes, u[:1, None]), (len(nodes), 1))
        g[-1], u[-1], t[-1] = nodes[found.argmin(), 0], u[0], 0
    least, count = costs(g, u, t), 256
    for reach in 0.7 ** np.arange(rounds):
        kept = np.argsort(least)[:8]
        parents = np.resize(kept, count)
        # Those that are kept come first, unchanged.
        scale = reach * (np.arange(count) >= len(kept))
        g = space.retract(g[parents], scale[:, None] * generator.normal(size=(count, space.dim)))
        t = np.clip(t[parents] + model.span * scale * generator.normal(size=count), 0, model.span)
        others = model.mesh[generator.integers(len(model.mesh), size=count)]
        if isinstance(model.controls, ControlSet):
            u = u[parents] + scale[:, None] * (others - u[parents])
        else:
            u = np.where((scale * generator.random(count) > reach / 2)[:, None], others, u[parents])
        least = costs(g, u, t)
    return float(least.min()), g[least.argmin()]
