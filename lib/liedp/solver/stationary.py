"""An infinite horizon: the backward loop, run until it no longer changes. Not from the paper."""

import itertools
from collections.abc import Iterable

import numpy as np

from liedp._support import checks
from liedp._support.checks import Array
from liedp.problem import Model
from liedp.schemes.functions import Continuation
from liedp.solver.levels import Levels

_MOST_SPANS = 60


def fixed_point(
    levels: Iterable[Array], model: Model, steps: int, tolerance: float, in_mean: bool
) -> tuple[Array, float, list[str]]:
    """The level (J,) that the others converge to, within a share of its range.

    It also returns how far that may still move, if it has not settled, and any warnings.
    """
    g, warnings = model.probes[0], []
    least_cost = (model.running_cost(g, model.mesh[None]) + model.state_cost(g)).min()
    if not model.discount and least_cost <= 0:
        warnings.append(
            "waiting costs nothing here, so the steps' numerical diffusion adds up without limit, "
            "and the value may be far too low where the target cannot be reached; give a finite "
            "horizon, a discount, or a running cost above zero"
        )
    factor = float(model.discount_factor(model.span / steps))
    # What a step changes, later steps change again, each time by this factor at most.
    to_come = factor / (1 - factor) if factor < 1 else steps
    widest = 0.0
    for before, values in itertools.islice(itertools.pairwise(levels), _MOST_SPANS * steps):
        change = values - before
        # Where one cannot stop, a change that is the same everywhere can be summed at once.
        shared = change.mean() if in_mean else (change.max() + change.min()) / 2
        shared = 0.0 if model.can_stop else shared
        moved = (np.mean if in_mean else np.max)(np.abs(change - shared))
        # Paths stop soon, unless waiting for ever could be cheaper.
        stops = model.can_stop and least_cost >= model.discount * values.max()
        left = moved * (min(to_come, steps) if stops else to_come)
        # A value that flattens out is judged by a share of the range that it once had.
        widest = max(widest, np.ptp(before))
        scale = max(np.ptp(values), widest / 100)
        if left <= tolerance * scale + 1e-12 * np.abs(values).max():
            return values + shared * to_come, 0.0, warnings
    warnings.append(
        f"the infinite horizon's value has not settled, and may still move by about {left:.2g}; "
        f"give a {'larger ' * bool(model.discount)}discount, or a finite horizon"
    )
    return values + shared * to_come, float(left), warnings


class Stationary(Levels):
    """The one level of an infinite horizon, which serves every time."""

    def after(self, t: float) -> tuple[int, float]:
        checks.non_negative("t", t)
        return 1, self.step

    def at_nodes(self, level: int, earlier: float = 0.0) -> Array:
        return self.values[0]

    def stored(self, level: int, earlier: float = 0.0) -> Continuation:
        return super().stored(0)
