"""The viability kernel with rates as states, by the drift and the kick of `phase.step`.

A path is a chain of drifts, so its depth is sampled along those. The kick then takes the least,
over the controls, of what lies ahead of it.
"""

import functools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp._support.memo import Memo
from liedp._support.resources import chunks
from liedp.phase.kick import UniformKick, VaryingKick
from liedp.phase.model import PhaseModel
from liedp.phase.space import Slices, TensorSpace
from liedp.phase.states import excess, join
from liedp.problem import Model
from liedp.problem.boundary import piece_peaks
from liedp.problem.sets import vertices
from liedp.schemes.functions import Continuation
from liedp.solver.safety import SPACING, Safety
from liedp.solver.viability import Overshoot


class Depths(NamedTuple):
    """Along drifts through n attitudes at each rate, for half a step either way: (n or 1, R)."""

    start: Array
    peak_before: Array
    peak_after: Array
    end: Array


def coasting_depths(model: PhaseModel, safety: Safety, g: Array, w: Array, step: float) -> Depths:
    """Through the attitudes g (n, 1, size) at the rates w (·, R, d), for the model at the start."""
    group, limit, levels = model.group, excess(model.rates, w).max(axis=-1), []
    pieces = min(math.ceil(step / 2 * model.scales.turning_speed / max(SPACING, safety.cell)), 16)
    for time in step / 2 / pieces * np.arange(-pieces - 1, pieces + 2):
        x = join(group.retract(g, time * w), w)
        depths = (one.depth(model.later(step / 2 + time), x) for one in model.obstacles)
        levels.append(functools.reduce(np.maximum, depths, limit))
    peaks = piece_peaks(levels)
    before, after = (functools.reduce(np.maximum, p) for p in (peaks[:pieces], peaks[pieces:]))
    return Depths(levels[1], before, after, levels[-2])


def drift_depths(model: PhaseModel, safety: Safety, g: Array, step: float) -> Depths:
    """`coasting_depths` through the attitudes g (n, size), at every rate of the grid."""
    assert isinstance(safety.space, TensorSpace)
    w, g = safety.space.grid.points, g if model.depends("keep_out")[0] else g[:1]
    found = np.empty((4, len(g), len(w)), safety.space.dtype)
    for part in chunks(len(g), 2**15 // len(w)):
        found[:, part] = coasting_depths(model, safety, g[part, None], w[None], step)
    return Depths(*found)


def depths_at_nodes(model: PhaseModel, safety: Safety, nodes: Array, step: float) -> Depths:
    """`drift_depths` through the nodes, which are kept unless an obstacle moves."""
    make = functools.partial(drift_depths, model, safety, nodes, step)
    if any(obstacle.moves for obstacle in model.obstacles):
        return make()
    return safety.memo.recall("depths", (len(nodes), step), make)


def against_disturbance(model: Model, safety: Safety, levels: Array, step: float) -> Array:
    """The most that the disturbance can make of `levels` (n, R), by changing the rate."""
    if model.disturbance is None:
        return levels
    assert isinstance(safety.space, TensorSpace)
    grid, pushes = safety.space.grid.with_penalty(-1.0), vertices(model.disturbance)
    kick = UniformKick(grid, lambda g, w, d: (w + step * d, np.zeros(())), pushes, None, levels[0])
    return -kick(-levels)


@dataclass(frozen=True)
class PhaseOvershoot(Overshoot):
    memo: Memo = field(default_factory=Memo, init=False)

    @staticmethod
    def substeps(model: Model, step: float) -> int:
        """None, since its nodes are those of the cost only if its steps are."""
        return 1

    def __call__(self, z: Continuation | None, t: float) -> Array:
        safety, space, step = self.safety, self.safety.space, self.safety.step
        model = safety.model.at(t)
        assert isinstance(space, TensorSpace) and isinstance(model, PhaseModel)
        nodes = space.attitudes.nodes
        depths = depths_at_nodes(model, safety, nodes, step)
        ahead = np.zeros((len(nodes), 1), space.dtype)
        if isinstance(z, Slices):
            ahead = z.ahead_of_nodes(step / 2).clip(min=0)
        ahead = against_disturbance(
            model, safety, np.maximum(depths.peak_after, depths.end + ahead), step
        )

        def law(g: Array, w: Array, u: Array) -> tuple[Array, Array]:
            return model.later(step / 2).kick(g, w, u, step)[0], np.zeros(())

        def kick() -> UniformKick | VaryingKick:
            if model.depends("acceleration")[0]:
                return VaryingKick(space.grid, law, safety.mesh, None, nodes)
            return UniformKick(space.grid, law, safety.mesh, None, nodes[0])

        least = self.memo.recall("kick", model.now, kick)(ahead)
        return (np.maximum(least, depths.peak_before) - depths.start).clip(min=0).ravel()
