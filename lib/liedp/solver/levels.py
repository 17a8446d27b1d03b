"""What a solve leaves behind, and how to evaluate it at any time."""

import functools
import math
from typing import Any

import numpy as np

from liedp._support import checks
from liedp._support.checks import Array
from liedp.problem.boundary import is_flat
from liedp.schemes.base import Scheme
from liedp.schemes.discretisation import discretise
from liedp.schemes.functions import Continuation
from liedp.solver.safety import Safety
from liedp.solver.safety_filter import safe_controls
from liedp.solver.step import Decision, Step
from liedp.solver.viability import solve_safety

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
        #: How far the value of an infinite horizon may still move, if its iteration was cut off.
        self.unsettled = 0.0
        #: The same values under another limiter, if controls are to be chosen by that.
        self.for_feedback: Levels | None = None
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

    def decide(self, g: Array, t: float, hold: float = 0.0, by_value: bool = False) -> Decision:
        """What to do at the states g (n, size). At the horizon, that is the last step's choice.

        The controls are safe to `hold`, and for the rest of the step, and for a quarter of one.
        If `by_value`, they attain the value itself, and no other limiter chooses them.
        """
        level, left = self.after(t)
        step = left or self.step
        # A control that was chosen for a moment would overshoot if it were held much longer.
        too_brief = left < 0.99 * min(hold, self.step) and self.bellman.looks_ahead
        if too_brief and level < self.steps:
            level, step = level + 1, left + self.step
        guide = self if by_value else self.for_feedback or self
        decision = guide._feedback(g, level, step)
        # The other limiter overstates the cost of going on, so the value itself says when to stop.
        if guide is not self and (stops := np.isfinite(decision.stop_after)).any():
            for whole, part in zip(decision, self._feedback(g[stops], level, step), strict=True):
                whole[stops] = part
        if self.bellman.safety is None or not left:
            return decision
        held: Array | float = min(max(hold, left, self.step / 4), self.model.horizon - t)
        if self.model.can_stop:
            held = np.minimum(held, decision.stop_after)
        safe = safe_controls(self.safety, g, decision.controls, t, held)
        return decision._replace(controls=safe)

    @functools.cached_property
    def safety(self) -> Safety:
        """The solve's own; if that had only a penalty, one that is solved now."""
        if self.bellman.safety is not None:
            return self.bellman.safety
        if self.model.noise:
            raise ValueError(
                "with noise no state is safe for certain; count the paths of "
                "rollouts(g, seed=…, check=False) that have a violation, or solve without noise"
            )
        if is_flat(self.model):
            raise ValueError(
                "keep_out has no slope on one side of its edge, so nothing tells how near danger "
                "is; return a signed depth, such as radius − distance"
            )
        safety, warnings = solve_safety(discretise(self.model, self.scheme), self.steps)
        for warning in warnings:
            checks.warn(warning)
        return safety

    def complete(self, t: float) -> Continuation:
        """Z at a time, with no cost left out."""
        level, step = self.after(t)
        return self.before(level, step).complete(self.stored(level, step))

    def before(self, level: int, earlier: float) -> Step:
        """The step at a level's time, or so much `earlier`."""
        return self.bellman.at(level * self.step - earlier)

    def _feedback(self, g: Array, level: int, step: float) -> Decision:
        return self.before(level, step).feedback(self._input_of(level, step), g, step)

    def _input_of(self, level: int, step: float) -> Continuation:
        """The Z that the step before a level evaluates."""
        return self.stored(level, 0.0 if self.bellman.looks_ahead else step)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recent": {}}
