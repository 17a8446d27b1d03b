"""The search for routes: a beam of true paths, which spreads out from the start.

In each step every path tries a few controls at random. Those that break a constraint are dropped,
however thin it is. Three kinds go on, a third of the beam each: those that look cheapest, one to a
cell; those that have come nearest at any cost, which the optimiser may yet bring down; and those
that have gone furthest in each of some directions, which find gaps and the other ways round.
"""

import functools
from collections.abc import Callable

import numpy as np

from liedp._support.checks import Array
from liedp.planning.routes import Route
from liedp.problem import ControlSet, Model
from liedp.simulation.open_loop import running_costs
from liedp.solver.safety import depths_along, pieces_for

#: About the cost to go from the states (n, size) at a time, or their distance from a goal.
Guide = Callable[[Array, float], Array]

_TRIES = 6


class Beam:
    """About `width` paths, after each of so many equal `steps`, or for as long as any lives.

    Attributes
    ----------
    to_go : list of arrays
        The `guide` at the paths' ends after one step, two steps and so on. The paths are in the
        order of that plus what they have spent.
    travels : list of arrays (paths, dim)
        About the integral of each one's velocity. Unlike its state, that counts its whole turns.
    dead_end : str
        If no path lived to the end, which constraint stopped the last, and when.
    spreading : bool
        Whether new cells were still being reached in the second half.
    """

    def __init__(
        self,
        model: Model,
        start: Array,
        guide: Guide,
        duration: float,
        steps: int,
        width: int,
        generator: np.random.Generator,
    ) -> None:
        self.model, self.step, self._generator = model, duration / steps, generator
        self._states, self._controls, self._parents = [start[None]], list[Array](), list[Array]()
        self.to_go, self.travels, self.spreading = list[Array](), list[Array](), False
        self.dead_end = ""
        # Two controls must lead to different cells.
        cell = min(0.6 * model.scales.authority * self.step, 0.25) or 1.0
        visited, spent = set[int](), np.zeros(1)
        mixing = generator.integers(2**40, size=model.state_space.dim)
        directions = generator.normal(size=(model.state_space.dim, width // 3))
        travels = np.zeros((1, model.state_space.dim))
        for k in range(steps):
            parents, u, g, paid = self._moves(k, width)
            if not len(g):
                self.spreading = False
                break
            travels = travels[parents] + self.step * model.at((k + 1) * self.step).velocity(g, u)
            spent = spent[parents] + paid
            cells = np.rint(model.state_space.difference(start, g) / cell).astype(np.int64) @ mixing
            to_go = guide(g, (k + 1) * self.step)
            order = np.argsort(spent + to_go)
            best = order[np.sort(np.unique(cells[order], return_index=True)[1])]  # of each cell
            nearest, furthest = best[np.argsort(to_go[best])], (travels @ directions).argmax(0)
            kept = order[np.isin(order, [*best[: width // 3], *nearest[: width // 3], *furthest])]

            self.spreading |= 2 * k >= steps and not visited.issuperset(cells[kept].tolist())
            visited.update(cells[kept].tolist())
            travels, spent = travels[kept], spent[kept]
            self._states.append(g[kept])
            self._controls.append(u[kept])
            self._parents.append(parents[kept])
            self.to_go.append(to_go[kept])
            self.travels.append(travels)

    def route(self, steps: int, index: int) -> Route:
        """The path with this `index`, after so many steps."""
        states, controls = [], []
        for k in reversed(range(steps)):
            states.append(self._states[k + 1][index])
            controls.append(self._controls[k][index])
            index = self._parents[k][index]
        states.append(self._states[0][0])
        return Route(np.array(states[::-1]), np.array(controls[::-1]), np.full(steps, self.step))

    def _moves(self, k: int, width: int) -> tuple[Array, Array, Array, Array]:
        """The allowed moves of step k: their paths, controls, arrivals and costs."""
        model, tips, generator = self.model.at(k * self.step), self._states[-1], self._generator
        parents = np.resize(np.arange(len(tips)), _TRIES * width)
        u = generator.choice(model.mesh, len(parents))
        if isinstance(model.controls, ControlSet):
            # Quick paths push as hard as they can, and then often coast.
            middle, kinds = model.mesh.mean(axis=0), np.arange(len(u))[:, None] // width
            u = model.controls.project(
                middle + (u - middle) * np.choose(kinds, [1, 1e3, 1e3, 1e3, 1, 0.1])
            )
        if k:  # each path also goes on as it was
            u[: len(tips)] = self._controls[-1]
        g, step = tips[parents], np.full(len(u), self.step)
        allowed = np.ones(len(u), bool)
        if model.constraints:
            peaks, ends = depths_along(model, g, u, self.step, pieces_for(model, self.step))
            allowed = functools.reduce(np.maximum, peaks) <= model.depth(g).clip(min=0) + 1e-9
            if not allowed.any():
                there, t = model.later(self.step), (k + 1) * self.step
                worst = max(model.constraints, key=lambda one: one.depth(there, ends).min())
                self.dead_end = f"Every path that was tried breaks {worst.name} by time {t:.3g}"
        else:
            ends = model.flow(g, u, self.step)
        paid = running_costs(model, g, u, step, k * step)
        return parents[allowed], u[allowed], ends[allowed], paid[allowed]
