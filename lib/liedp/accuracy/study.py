"""Solves of one problem at different sizes, all evaluated at the same states.

The band sets the rest of a size: the scheme's default steps, which balance the step's error against
the band's, and a mesh of controls and any grid of rates in proportion. So one number is refined.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp._support.resources import free_memory, require_memory
from liedp.accuracy.paths import path_error
from liedp.problem import Ball, Box, Integrator, Model
from liedp.problem.sets import at_resolution, layers
from liedp.schemes import Collocation, Sharpened
from liedp.schemes.collocation import useful_speed
from liedp.schemes.discretisation import Discretisation, discretise
from liedp.solver.diagnosis import erased_peak
from liedp.solver.levels import Levels
from liedp.solver.run import run
from liedp.transforms.choice import highest_band

_POINTS = 2500
# Of the sizes of two solves that are compared.
_RATIO = 1.5


class Size(NamedTuple):
    """A solve's band, its steps, and the layers of its mesh and of its grid, if any."""

    band: float
    steps: int
    layers: int
    grid: int = 0


class Study:
    """Solves by a `scheme` at any `Size`. That of the scheme's own band is the `first`."""

    def __init__(self, model: Model, scheme: Sharpened | Collocation, integrator: Integrator):
        self.model, self.scheme, self.integrator = model, scheme, integrator
        self.points, self._sifted = _points(model), False
        self.smooth = isinstance(scheme, Collocation)
        self._values: dict[Size, Array] = {}
        self._unsettled: dict[Size, float] = {}
        self._models: dict[int, Model | None] = {}

    @classmethod
    def best_for(cls, model: Model, integrator: Integrator) -> "Study":
        """A study by the scheme that suits the problem, at a small band to begin with."""
        group = model.group
        # Noise rounds a kink off over the length ε/speed, which an affordable band must resolve.
        affordable = highest_band(group, False, 50_000, most=256)
        smooth = (
            model.noise > 0
            and not model.can_stop
            and useful_speed(model) <= model.noise**2 * affordable
        )
        nodes = discretise(model).coarse_nodes
        band = max(4, highest_band(group, not smooth, nodes, most=16 if smooth else 20))
        return cls(model, Collocation(band) if smooth else Sharpened(band), integrator)

    @property
    def first(self) -> Size:
        return self.size_at(discretise(self.model, self.scheme).band)

    def size_at(self, band: float) -> Size:
        growth, cells = band / discretise(self.model, self.scheme).band, layers(self.model.controls)
        # The mesh need only start the local search in the right valley, unless obstacles cut it up.
        wanted = cells * (growth / 6) ** (1 / 3)
        wanted = max(round(wanted), cells if self.model.obstacles else min(cells, 2))
        while not self._meshed(wanted):
            wanted -= 1
        size = Size(band, 1, wanted, discretise(self.model).balanced_grid(band))
        steps = self._discretisation(size).estimated_steps(band)
        if self.model.obstacles and not (size.grid or self.smooth):
            steps *= math.sqrt(growth)  # a held control skirts an obstacle only to first order
        # Data that vary with the time may jump, which the steps follow only to first order.
        steps = max(steps, growth * self.model.scales.frequency * self.model.span)
        return size._replace(steps=round(steps))

    def larger(self, size: Size, factor: float, most_work: float) -> Size | None:
        """With the band so many times higher, or as far as memory and `most_work` allow.

        None if that is less than a tenth higher.
        """
        band, room = math.ceil(max(factor, 1.2) * size.band), 0.8 * free_memory()
        while band > 1.1 * size.band:
            other = self.size_at(band)
            if self.work(other) <= most_work and self.peak_bytes(other) <= room:
                return other
            band = int(band / 1.05)
        return None

    def solve(self, size: Size) -> Levels:
        levels = run(self._discretisation(size), size.steps, self.integrator)
        self._unsettled[size] = levels.unsettled
        return levels

    def at_points(self, levels: Levels) -> Array:
        """The value at time zero. The first solve that is seen rules out the doomed points."""
        if not self._sifted and (safety := levels.bellman.safety):
            safe = safety.violation(levels.model.switch_frame(self.points), 0) <= 0
            self.points = self.points[safe] if safe.any() else self.points
        self._sifted = True
        return levels.best(levels.model.switch_frame(self.points), *levels.after(0))[0]

    def values(self, size: Size, levels: Levels | None = None) -> Array:
        """`at_points`, of the solve of this size, which is made unless it is given."""
        if size not in self._values:
            self._values[size] = self.at_points(levels or self.solve(size))
        return self._values[size]

    def error(self, levels: Levels, enough: float = math.inf) -> float:
        """About the sup error of a solve by this scheme. Past `enough`, it may be too low."""
        size, model = size_of(levels), self.model
        values = self.values(size, levels)
        companions = self._companions(size)
        differences = np.sum([np.abs(values - self.values(one)) for one in companions], axis=0)
        if model.noise or model.disturbance:  # no one path has the value as its cost
            error = float(differences.max()) / (_RATIO - 1)  # by Richardson's rule, at first order
            error = max(error, erased_peak(levels))
        else:
            error = path_error(levels, self.points, values, differences, enough)
        # All the iterations are cut off at the same time, so they share that error.
        return max(error, self._unsettled[companions[0]])

    def work(self, size: Size) -> float:
        """A figure that the time of a solve and its `error` is about proportional to."""

        def of(one: Size) -> float:
            discretisation = self._discretisation(one)
            controls = len(discretisation.model.mesh) + (60 if one.layers else 4)
            return (discretisation.nodes(one.band) * one.steps + 2 * len(self.points)) * controls

        return sum(map(of, [size, *self._companions(size)]))

    def peak_bytes(self, size: Size) -> float:
        sizes = size, *self._companions(size)
        return max(self._discretisation(one).peak_bytes(one.steps, one.band) for one in sizes)

    def require_memory(self, what: str, size: Size) -> None:
        require_memory(
            what,
            ("band ", size.band, lambda band: self.peak_bytes(size._replace(band=band))),
            ("steps=", size.steps, lambda steps: self.peak_bytes(size._replace(steps=steps))),
        )

    def _companions(self, size: Size) -> list[Size]:
        """The solves to compare with. Mostly there is one, which differs in every part.

        A smaller one is cheap, but says nothing where errors fall very fast. Its mesh is finer,
        because a coarser one would soon start the search in the wrong valley.
        """
        band, steps, cells, grid = size
        more = math.ceil(1.25 * cells)
        cells = more if self._meshed(more) else cells // 2 or cells
        if self.smooth:
            finer = self.size_at(math.ceil(1.4 * band))
            return [finer._replace(steps=max(finer.steps, math.ceil(1.4 * steps)), layers=cells)]

        def other(count: float, least: int, power: int = 1) -> int:
            return round(count / _RATIO**power if count >= least else 2**power * count)

        if self.model.noise and self.model.can_stop:
            # Stopping only between steps costs the root of their length. That raises the value,
            # and a coarser band may lower it, so each is changed alone.
            fewer = size._replace(steps=other(steps, 6, power=2))
            return [Size(other(band, 4), steps, cells, grid), fewer]
        return [Size(other(band, 4), other(steps, 3), cells, other(grid, 3))]

    def _discretisation(self, size: Size) -> Discretisation:
        model = self._meshed(size.layers)
        assert model is not None
        if size.grid != model.grid_layers:
            model = model.with_grid(size.grid)
        return discretise(model, dataclasses.replace(self.scheme, band=size.band))

    def _meshed(self, cells: int) -> Model | None:
        """The model with so many layers; None if that is past the limit of a mesh."""
        controls = self.model.controls
        if not isinstance(controls, Ball | Box) or cells == layers(controls):
            return self.model
        if cells not in self._models:
            try:
                self._models[cells] = self.model.with_controls(at_resolution(controls, cells))
            except ValueError:
                self._models[cells] = None
        return self._models[cells]


def size_of(levels: Levels) -> Size:
    model, band = levels.model, discretise(levels.model, levels.scheme).band
    return Size(band, levels.steps, layers(model.controls), model.grid_layers)


def _points(model: Model) -> Array:
    """Allowed states at random. A fifth hug any obstacle, since errors gather there."""
    g = model.state_space.sample(_POINTS * (8 if model.obstacles else 1), seed=12345)
    levels = model.keep_out(model.switch_frame(g))
    g, levels = g[levels <= 0], levels[levels <= 0]
    if not len(g):
        raise ValueError("keep_out forbids every state that was tried, so no error can be measured")
    first = _POINTS * 4 // 5
    return np.vstack([g[:first], g[first:][np.argsort(-levels[first:])[: _POINTS - first]]])
