"""The space of the spectral schemes, and its band-limited functions."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from liedp._support import checks
from liedp._support.archive import Archive
from liedp._support.checks import Array
from liedp.filters.base import Filter, certified
from liedp.groups import Group
from liedp.schemes.functions import FunctionSpace, Stored
from liedp.transforms.base import ACCURACY, Costs, Fourier, Minimum, Reader, spline_cells

if TYPE_CHECKING:
    from liedp.transforms.spline import Spline


class SpectralSpace(FunctionSpace):
    """Storing is the forward transform and then the filter: the paper's Proposition 6.1."""

    filter: Filter

    def __init__(self, transform: Fourier, filter: Filter, terminal_filter: Filter) -> None:
        self.transform, self.filter, self.terminal_filter = transform, filter, terminal_filter

    @property
    def nodes(self) -> Array:
        return self.transform.nodes

    @property
    def weights(self) -> Array:
        return self.transform.weights

    def store(self, values: Array, terminal: bool = False) -> "BandLimited":
        multipliers = (self.terminal_filter if terminal else self.filter).multipliers
        coefficients = self.transform.forward(checks.finite_array("values", values))
        coefficients *= multipliers[self.transform.owners]
        return BandLimited(self.transform, coefficients)

    def record(self) -> Archive:
        each, lean = self.filter, self.transform.lean
        header = {"spectral": {"filter": str(each.name), "markov": each.markov, "lean": lean}}
        arrays = {
            "labels": each.spectrum.labels,
            "multipliers": each.multipliers,
            "terminal_multipliers": self.terminal_filter.multipliers,
        }
        return super().record() | Archive(header, arrays)


def saved_filter(archive: Archive, group: Group, name: str) -> Filter:
    """The filter whose multipliers a file holds under this `name`."""
    band, spectral = archive.header["band"], archive.header["spectral"]
    labels = group.spectrum(band).labels
    multipliers = archive.array(name, len(labels))[archive.order("labels", labels)]
    markov = checks.flag("markov", spectral["markov"])
    return certified(group, band, multipliers, spectral["filter"], markov)


class BandLimited(Stored):
    """A function with finitely many Fourier coefficients."""

    def __init__(self, transform: Fourier, coefficients: Array) -> None:
        self.state_space = transform.group
        self.transform, self.coefficients = transform, coefficients
        self._cells = spline_cells(transform.size, transform.band)
        self.nbytes = coefficients.nbytes + transform.size.reader_bytes
        self.nbytes += 8 * math.prod(count + 3 for count in self._cells or ())

    @cached_property
    def _read(self) -> Reader:
        return self.transform.reader(self.coefficients)

    @cached_property
    def _spline(self) -> "Spline":
        from liedp.transforms.spline import Spline  # which starts Numba

        assert self._cells is not None
        return Spline(self.transform, self.coefficients, self._cells)

    @cached_property
    def _derivatives(self) -> list[Reader]:
        axes = range(self.state_space.dim)
        derivatives = (self.transform.differentiate(self.coefficients, axis) for axis in axes)
        return [self.transform.reader(derivative) for derivative in derivatives]

    def __call__(self, g: Array) -> Array:
        return self._read(g.reshape(-1, g.shape[-1]), ACCURACY).reshape(g.shape[:-1])

    def approximate_with_bound(self, g: Array) -> tuple[Array, float]:
        # In terms of a direct sum, a cell of the spline costs about 50, and a point's waves 600.
        work = g[..., 0].size * (len(self.coefficients) + 600)
        made = "_spline" in vars(self)
        if self._cells is None or not (made or work > 50 * math.prod(self._cells)):
            return self(g), 0.0
        return self.approximate(g), self._spline.error_bound

    def approximate(self, g: Array) -> Array:
        if self._cells is None:
            return self(g)
        return self._spline(g.reshape(-1, g.shape[-1])).reshape(g.shape[:-1])

    def gradient(self, g: Array) -> Array:
        slopes = [read(g.reshape(-1, g.shape[-1]), ACCURACY) for read in self._derivatives]
        return np.stack(slopes, axis=-1).reshape(*g.shape[:-1], len(slopes))

    def minimum(self, shifts: Array, costs: Costs) -> Minimum:
        return self.transform.minimum(self.coefficients, shifts, costs)
