"""A step with rates as states: drift for half of it, kick, and drift for the other half.

With ḡ = g·exp(δw/2), the state cost s, and the rate w′ = w + δ·a(ḡ, w, u) after the kick,

    U(g, w) = δ/2·s(ḡ, w) + min over u of [δ·ℓ + Y(ḡ, w′)],
    Y(g, w) = δ/2·s(g, w) + Z(g·exp(δw/2), w).

That is second order in time. Y is known at the grid's rates, and read between them. A disturbance d
answers the control: it replaces Y(g, w) by the most of Y(g, w + δd). With a Markov filter and the
plain reading, every part keeps the order of functions.
"""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from liedp._support.checks import Array
from liedp._support.resources import chunks
from liedp.filters.base import width
from liedp.phase.between import search_of
from liedp.phase.kick import UniformKick, VaryingKick
from liedp.phase.model import PhaseModel
from liedp.phase.space import Filtered, Known, Slices, TensorSpace
from liedp.phase.states import join
from liedp.problem import Ball, Box, ControlSet, Model
from liedp.problem.refinement import refine
from liedp.problem.sets import at_resolution, layers
from liedp.schemes.functions import Continuation
from liedp.solver.penalties import Penalty
from liedp.solver.step import Step

# The feedback keeps this share of the limit in hand, since a kick is not the true flow.
_MARGIN = 0.01


@dataclass(frozen=True)
class PhaseStep(Step):
    """One step on a `space`, of any length. An obstacle's penalty is a state cost."""

    model: PhaseModel
    space: TensorSpace

    includes_disturbance: ClassVar[bool] = True
    # Of its millions of nodes, a few flip for ever between two optima.
    converges_in_mean: ClassVar[bool] = True

    @staticmethod
    def penalty_for(model: Model) -> Penalty:
        """A mild one, since the filter is wide and smears it."""
        return Penalty.for_model(model, factor=2)

    @property
    def warning(self) -> str | None:
        markov = self.space.attitudes.filter
        if not self.model.depends("keep_out")[0] or width(markov) < 0.1:
            return None
        return (
            f"at band {markov.band} the filter smears the penalty for keep_out over about "
            f"{width(markov):.2g} radians, so the value may be far too high for paths that pass as "
            "close as that; the cost of plan(g) has no such error"
        )

    def continuation(self, values: Array, step: float, terminal: bool) -> Continuation:
        if terminal and self.options.exact_first_step:
            return Known(self.space, self.model.terminal_cost)
        return self.space.store(values, terminal)

    def at_nodes(self, z: Continuation, step: float) -> Array:
        assert isinstance(z, Slices)
        space, nodes = self.space, self.space.attitudes.nodes
        state_costs = self.memo.recall(
            "state costs", step, lambda: self._half_step_costs(nodes, step)
        )
        kick = self.memo.recall("kick", step, lambda: self._kick(step))
        values = kick(self._arriving(z.ahead_of_nodes(step / 2), state_costs, step))
        values += state_costs
        values *= float(self.model.discount_factor(step))
        if step != space.step:  # the nodes lag by half of a whole step
            filtered = Filtered(space, values, space.attitudes.filter.multipliers)
            values = filtered.ahead_of_nodes(step / 2 - space.step)
        return values.ravel()

    def at_points(
        self, z: Continuation, g: Array, step: float, refined: bool = True
    ) -> tuple[Array, Array]:
        assert isinstance(z, Slices)
        model, grid, group, x = self.model, self.space.grid, self.model.group, g
        refined = refined and isinstance(model.controls, ControlSet)
        values, best = np.empty(len(x)), np.empty((len(x), model.mesh.shape[1]))
        for part in chunks(len(x), min(512, 2**19 // max(len(grid.points), len(model.mesh)))):
            g, w = model.arguments(x[part])
            g = group.retract(g, step / 2 * w)
            table = grid.table(
                self._arriving(z.ahead(g, step / 2), self._half_step_costs(g, step), step)
            )
            cost = functools.partial(
                self._cost, table, g, w, grid.allowance(w, _MARGIN * refined), step
            )
            costs = cost(np.arange(len(g)), model.mesh[None])
            least, u = costs.min(axis=1), model.mesh[costs.argmin(axis=1)]
            if refined:
                assert isinstance(model.controls, ControlSet)
                least, u = refine(cost, model.controls, least, u)
            values[part], best[part] = least + self._half_step_cost(join(g, w), step), u
        return model.discount_factor(step) * values, best

    def _cost(
        self, table: Array, g: Array, w: Array, allowance: Array, step: float, rows: Array, u: Array
    ) -> Array:
        arrivals, costs = self._moves(step, g[rows, None], w[rows, None], u)
        arrivals = np.broadcast_to(arrivals, (len(rows), u.shape[1], w.shape[1]))
        return costs + self.space.grid.read(table, rows, arrivals, allowance[rows])

    def _moves(self, step: float, g: Array, w: Array, u: Array) -> tuple[Array, Array]:
        """The rates after a kick, and its running cost, valued at the step's end as Z is."""
        arrivals, rate = self.model.later(step / 2).kick(g, w, u, step)
        return arrivals, self.model.discounted_time(step) / self.model.discount_factor(step) * rate

    def _kick(self, step: float) -> Callable[[Array], Array]:
        model, grid, nodes = self.model, self.space.grid, self.space.attitudes.nodes
        law, controls = functools.partial(self._moves, step), model.controls
        if not (self.options.refine_controls and isinstance(controls, Ball | Box)):
            mesh, search = model.mesh, None
        else:
            mesh, search = search_of(controls)
            # Here each control of the mesh is dear. If the search works, it finds as much from a
            # third of the layers, so long as those kick well within the limit.
            cells = math.ceil(layers(controls) / 3)
            gentle = step * model.scales.control_acceleration < cells / 2
            if not model.kicks_alike and gentle and cells < layers(controls):
                sparse = VaryingKick(grid, law, *search_of(at_resolution(controls, cells)), nodes)
                if sparse.searches and controls.resolution is None:
                    return sparse
        if model.kicks_alike:
            return UniformKick(grid, law, mesh, search, nodes[0])
        return VaryingKick(grid, law, mesh, search, nodes)

    def _arriving(self, values: Array, state_costs: Array | float, step: float) -> Array:
        """Y (n, R), from Z half a step ahead."""
        values += state_costs
        if self.model.disturbance is None:
            return values
        return -self.memo.recall("adversary", step, lambda: self._adversary(step))(-values)

    def _adversary(self, step: float) -> UniformKick:
        """It pays no penalty at the limit, and gains nothing by pushing past it."""
        assert self.model.disturbance is not None
        grid, g = (
            dataclasses.replace(self.space.grid, penalty_weight=0.0),
            self.model.group.identity,
        )
        mesh = self.model.disturbance.mesh
        return UniformKick(grid, lambda g, w, d: (w + step * d, np.zeros(())), mesh, None, g)

    def _half_step_costs(self, g: Array, step: float) -> Array | float:
        """`_half_step_cost` (n, R or 1) of the attitudes g (n, size), at every rate."""
        names = ["state_cost"] if "state_cost" in self.model.declared else []
        names += ["keep_out"] if self.model.obstacles else []
        if not names:
            return 0.0
        if any(self.model.depends(name)[1] for name in names):
            return self.space.at_every_rate(lambda x: self._half_step_cost(x, step), g, 0.0)
        state_costs = self._half_step_cost(join(g, self.space.grid.points[0]), step)
        return state_costs[:, None].astype(self.space.dtype)

    def _half_step_cost(self, x: Array, step: float) -> Array:
        """What states pay in half of a step, valued at its end."""
        model = self.model.later(step / 2)
        rate = model.state_cost(x)
        if isinstance(self.penalty, Penalty):
            rate = rate + self.penalty(model.keep_out(x))
        return model.discounted_time(step) / model.discount_factor(step) / 2 * rate
