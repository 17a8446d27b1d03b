"""The limit on the rates, as a constraint."""

from typing import Any

import numpy as np

from liedp._support.checks import Array
from liedp.phase.states import described, excess, outside
from liedp.problem import Ball, Box, sets
from liedp.problem.constraints import Constraint, Intervals
from liedp.problem.system import System


class RateLimit(Constraint):
    """A state's level is the share of the limit by which its rate is too high."""

    is_obstacle, slope, tolerance = False, 1.0, 1e-6

    def __init__(self, system: System, rates: Ball | Box) -> None:
        super().__init__(system)
        self.rates, self.name = rates, f"the limit {described(rates)}"

    def level(self, there: System, g: Array) -> Array:
        return excess(self.rates, there.arguments(g)[1]).max(axis=-1)

    def terms(self, states: Array, intervals: Intervals, pieces: int) -> Array:
        """Within a piece the rate is nearly a parabola, which lies in the hull of three points.

        Each axis has terms of its own, since a quick path may ride the limit on several at once.
        """
        model: Any = self.system
        (u, durations, times), (g, w) = intervals, model.arguments(states)
        first = model.at(times).acceleration(g[:, :-1], w[:, :-1], u)
        last = model.at(times + durations).acceleration(g[:, 1:], w[:, 1:], u)
        apexes = (w[:, :-1] + w[:, 1:]) / 2 + durations[..., None] / 4 * (first - last)
        inner = excess(self.rates, apexes)
        inner = inner.reshape(len(w), -1, pieces, inner.shape[-1]).max(axis=2)
        at_ends = excess(self.rates, w[:, pieces::pieces])
        return np.hstack([inner, at_ends]).reshape(len(w), -1)

    def refusal(self, name: str, g: Array) -> str:
        return outside(self.rates, name, self.system.arguments(g)[1])

    def violation(self, depth: float) -> str:
        return f"passes {self.name} by {100 * depth:.2g}%"

    def record(self) -> dict[str, Any]:
        return {"rates": sets.record(self.rates)}
