"""Two penalties that keep the dynamic programming out of obstacles. Not from the paper."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from liedp._support.checks import Array
from liedp.problem import Integrator, Model


@dataclass(frozen=True)
class Penalty:
    """A running cost that rises from zero to `height` as `keep_out` goes from zero to `depth`."""

    height: float
    depth: float

    @classmethod
    def for_model(cls, model: Model, factor: float = 8) -> "Penalty":
        """Staying inside throughout costs so many times the costs' range, whatever the units."""
        g = model.state_space.sample(4096, seed=0)
        levels = model.over_horizon(g).keep_out(g)
        depth = 0.25 * levels.max() if levels.max() > 0 else 0.01 * np.ptp(levels)
        running = np.ptp(
            model.over_horizon(g[:64, None]).running_cost(g[:64, None], model.mesh[None])
        )
        running += np.ptp(model.over_horizon(g).state_cost(g))
        spread = np.ptp(model.terminal_cost(g)) + model.span * running
        return cls(float(factor * (spread or 1) / model.span), float(depth or 1))

    def __call__(self, levels: Array) -> Array:
        """The cost where `keep_out` has the values `levels`."""
        return self.height * np.clip(levels / self.depth, 0, 1)


@dataclass(frozen=True)
class Barrier:
    """A step pays `weight` for each unit by which `keep_out` rises past zero, or past its start.

    Inside the obstacle a path may stay as deep as it is, so the values there continue those outside
    with no jump for a filter to smooth.

    Attributes
    ----------
    slope : float
        More than `keep_out` rises in a unit of distance. A step that is far enough away is not
        sampled.
    spacing : float
        The most distance between two samples.
    """

    weight: float
    slope: float
    spacing: float = 0.12

    @classmethod
    def for_model(cls, model: Model) -> "Barrier | None":
        """None if `keep_out` is mostly level inside, where a path could then roam for nothing."""
        g = model.state_space.sample(4096, seed=0)
        levels = model.over_horizon(g).keep_out(g)
        if (levels == levels.max()).sum() > max(1, (levels > 0).sum() / 2):
            return None
        penalty = Penalty.for_model(model)
        weight = penalty.height * model.span / 8 / penalty.depth
        slope = max(model.scales.slope(Model.keep_out, apart) for apart in (0.05, 0.5))
        return cls(weight, 1.5 * slope)

    def __call__(
        self, model: Model, integrator: Integrator, g: Array, u: Array, step: float, arrival: Array
    ) -> Array:
        """The penalty (n, c) for the steps from g (n, 1, size) under u (·, c, m)."""
        arc = step * model.scales.top_speed
        moving = "velocity" in model.timed or any(one.moves for one in model.obstacles)
        pieces = max(8 if moving else 4, math.ceil(arc / self.spacing))
        margin = self.slope * (arc / pieces) ** 2 / 24
        start, shape = model.keep_out(g), arrival.shape[:-1]
        near: Any = ...
        if not moving:  # only the steps that could come near are sampled
            if model.invariant_velocity:
                arc = step * np.linalg.norm(model.velocity(g, u), axis=-1)
            near = np.nonzero(start + model.keep_out(arrival) + self.slope * arc > -2 * margin)
            g, u = g[near[0], 0], np.broadcast_to(u, (*shape, u.shape[-1]))[near]
        penalty, first, piece = np.zeros(shape), np.broadcast_to(start, shape)[near], step / pieces
        if first.size:
            # One sample lies beyond each end.
            before = model.later(-piece).keep_out(model.flow(g, u, -piece, integrator))
            later = (m.keep_out(x) for m, x in model.track(g, u, piece, pieces + 1, integrator))
            levels = [np.broadcast_to(x, first.shape).ravel() for x in (before, first, *later)]
            deeper = _peak(levels).reshape(first.shape) - np.maximum(first, -margin)
            penalty[near] = self.weight * np.maximum(deeper, 0)
        return penalty


def _peak(levels: list[Array]) -> Array:
    """The highest that a concave function can get, between the second and the last but one sample.

    Between two samples it lies under the chords that lead up to them from either side.
    """
    peak = functools.reduce(np.maximum, levels[1:-1])
    for before, left, right, after in zip(*(levels[i:] for i in range(4)), strict=False):
        crest = np.flatnonzero((left > before) & (right > after))
        x, y = left[crest], right[crest]
        a, b = x - before[crest], y - after[crest]
        crossing = np.minimum((b * x + a * y + a * b) / (a + b), np.minimum(x + a, y + b))
        peak[crest] = np.maximum(peak[crest], crossing)
    return peak
