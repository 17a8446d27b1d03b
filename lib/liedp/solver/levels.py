"""What a solve leaves behind, and how to evaluate it at any time."""

import math
from typing import Any

from liedp._support import checks
from liedp._support.checks import Array
from liedp.schemes.base import Scheme
from liedp.schemes.functions import Continuation
from liedp.solver.step import Decision, Step

# The memory of the continuations that are kept ready, beyond the latest three.
_KEPT_BYTES = 2**26


class Levels:
    """The `values` (steps + 1, J) of U at the nodes, and the scheme and the step that made them."""

    def __init__(self, scheme: Scheme, bellman: Step, values: Array, steps: int) -> None:
        self.scheme, self.bellman, self.values, self.steps = scheme, bellman, values, steps
        self.model, self.space = bellman.model, bellman.space
        self.step = self.model.span / self.steps
        #: What went wrong in the solve, for whoever hands it to a user.
        self.warnings: list[str] = []
        self._recent: dict[tuple[int, float], Continuation] = {}

    def after(self, t: float) -> tuple[int, float]:
        """The first level after t, and the time to it; at the horizon, that level and zero."""
        position = checks.number("t", t) / self.step
        # A time that misses a level by rounding, float32's included, means that level.
        rounding = 1e-7 * self.steps
        if not -rounding <= position <= self.steps + rounding:
            raise ValueError(f"t must lie in [0, {self.model.horizon}], got {t}")
        if abs(position - round(position)) <= rounding:
            position = round(position)
        level = min(math.floor(position) + 1, self.steps)
        return level, (level - position) * self.step

    def at_nodes(self, level: int, earlier: float = 0.0) -> Array:
        """U at the nodes, at a level or so much `earlier`."""
        if earlier in (0, self.step):
            return self.values[level - 1 if earlier else level]
        return self.before(level, earlier).at_nodes(self.stored(level), earlier)

    def stored(self, level: int, earlier: float = 0.0) -> Continuation:
        """Z at a level, or so much `earlier`. The latest few are kept, ready to be evaluated."""
        if earlier == self.step:
            level, earlier = level - 1, 0.0
        found = self._recent.get((level, earlier))
        if found is None:
            values, terminal = self.at_nodes(level, earlier), level == self.steps and not earlier
            found = self.before(level, earlier).continuation(values, self.step, terminal)
            room = max(2, int(_KEPT_BYTES / max(found.nbytes, values.nbytes)))
            self._recent = dict([*list(self._recent.items())[-room:], ((level, earlier), found)])
        return found

    def best(self, g: Array, level: int, step: float) -> tuple[Array, Array]:
        """U (n,) and the feedback (n, m) at the states g (n, size), a `step` before a level."""
        return self.before(level, step).at_points(self._input_of(level, step), g, step)

    def decide(self, g: Array, t: float) -> Decision:
        """What to do at the states g (n, size), at a time before the horizon."""
        level, step = self.after(t)
        return self.before(level, step).decide(self._input_of(level, step), g, step)

    def complete(self, t: float) -> Continuation:
        """Z at a time, with no cost left out."""
        level, step = self.after(t)
        return self.before(level, step).complete(self.stored(level, step))

    def before(self, level: int, earlier: float) -> Step:
        """The step at a level's time, or so much `earlier`."""
        return self.bellman.at(level * self.step - earlier)

    def _input_of(self, level: int, step: float) -> Continuation:
        """The Z that the step before a level evaluates."""
        return self.stored(level, 0.0 if self.bellman.looks_ahead else step)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recent": {}}
