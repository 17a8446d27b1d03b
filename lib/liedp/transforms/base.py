"""What every transform provides.

Inside, a function's coefficients are one real vector, and each operation is a real-linear map on
the last axis of a batch. That is all a product of groups needs from its factors.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp._support.resources import chunks
from liedp.groups import Group, Spectrum

#: Reads one function at points, to a relative accuracy: (n, size) → (n,).
Reader = Callable[[Array, float], Array]
#: The step's cost for the controls with the given indices (c,): shape (1, c), or (nodes, c).
Costs = Callable[[Array], Array]

ACCURACY = 1e-12


class Minimum(NamedTuple):
    """The least value at each node, and the index of the shift that gave it: twice (J,)."""

    values: Array
    choices: Array

    @classmethod
    def start(cls, nodes: int) -> "Minimum":
        return cls(np.full(nodes, np.inf), np.zeros(nodes, np.int64))

    def beside(self, other: "Minimum") -> "Minimum":
        """The better of the two at each node; in a tie, the earlier shift."""
        tied = (other.values == self.values) & (other.choices < self.choices)
        choices = np.where((other.values < self.values) | tied, other.choices, self.choices)
        return Minimum(np.minimum(self.values, other.values), choices)


class Footprint(NamedTuple):
    """A transform's size, known before it is built."""

    nodes: float
    coefficients: float
    #: Bytes held by the tables, and needed in passing by one transform.
    table_bytes: float
    #: Bytes that each thread needs to minimise over translates.
    sweep_bytes: float
    #: Bytes needed to read a function at many points off the grid, and by each thread for that.
    reader_bytes: float
    fine_grid_bytes: float
    #: The lengths of the axes of the chart in which a function is a Fourier series.
    spans: tuple[float, ...]


class Fourier(ABC):
    """A group's transform up to a band, on D real numbers for a function. Nothing is checked."""

    nodes: Array
    weights: Array

    def __init__(self, group: Group, band: float, lean: bool, size: Footprint) -> None:
        self.group, self.band, self.lean, self.size = group, band, lean, size

    @cached_property
    def spectrum(self) -> Spectrum:
        return self.group.spectrum(self.band)

    @cached_property
    def neighbours(self) -> Array:
        """The nodes one spacing behind and ahead of each, along each axis: shape (dim, 2, J)."""
        spacing = 2 * np.pi / (self.band + 2 if self.lean else 2 * self.band + 2)
        steps = spacing * np.eye(self.group.dim)
        return np.array(
            [[self.nearest(self.group.retract(self.nodes, v)) for v in (-s, s)] for s in steps]
        )

    def minimum(self, data: Array, shifts: Array, costs: Costs) -> Minimum:
        """At each node g, the least of cost + f(gh) over the `shifts` h (c, size)."""
        best = Minimum.start(len(self.nodes))
        for part in chunks(len(shifts), 2**16 // len(self.nodes)):
            values = self.inverse(np.stack([self.translate(data, h) for h in shifts[part]]))
            values += costs(np.arange(len(shifts))[part]).T
            best = best.beside(Minimum(values.min(axis=0), part.start + values.argmin(axis=0)))
        return best

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.group, self.band, self.lean)  # tables are quicker made than sent

    @cached_property
    @abstractmethod
    def owners(self) -> Array:
        """For each of the D stored numbers, the index of its representation."""

    @abstractmethod
    def forward(self, values: Array) -> Array:
        """(..., J) → (..., D)."""

    @abstractmethod
    def inverse(self, data: Array) -> Array:
        """(..., D) → (..., J)."""

    @abstractmethod
    def translate(self, data: Array, h: Array) -> Array:
        """(..., D) → (..., D)."""

    @abstractmethod
    def differentiate(self, data: Array, axis: int) -> Array:
        """(..., D) → (..., D)."""

    @abstractmethod
    def blocks(self, data: Array) -> list[Array]:
        """(..., D) → one array (..., d, d) a representation."""

    @abstractmethod
    def basis(self, g: Array) -> Array:
        """The functions that the stored numbers multiply: (n, size) → (n, D)."""

    @abstractmethod
    def reader(self, data: Array) -> Reader:
        """Prepare one function (D,) to be read many times."""

    @abstractmethod
    def chart(self, g: Array) -> Array:
        """Coordinates from zero up to the footprint's `spans`: (n, size) → (n, dim)."""

    @abstractmethod
    def nearest(self, g: Array) -> Array:
        """The index of the nearest node, or of one that is nearly as near: (n, size) → (n,)."""

    @abstractmethod
    def spline(self, data: Array, cells: tuple[int, ...]) -> Array:
        """The coefficients of `transforms.spline`, flat: (..., D) → (..., Π (cells + 3))."""


def spline_cells(size: Footprint, band: float) -> tuple[int, ...] | None:
    """Four cells to the shortest wave, or more if that is cheap; None if too many."""
    least = np.array(size.spans) * 2 * band / np.pi
    cheap = 2 ** (13 + len(least))  # in three dimensions, what a core's cache holds
    finer = np.clip((cheap / least.prod()) ** (1 / len(least)), 1, 8)
    cells = np.ceil(finer * least)
    return tuple(map(int, cells)) if (cells + 3).prod() <= max(2**21, 400 * size.nodes) else None


def unsmoothing(frequencies: Array, spacing: Array | float) -> Array:
    """One over the Fourier transform of the cubic B-spline on a grid of this spacing."""
    return np.sinc(frequencies * spacing / (2 * np.pi)) ** -4


def as_complex(data: Array) -> Array:
    """Read neighbouring reals on the last axis as real and imaginary parts."""
    return np.ascontiguousarray(data).view(complex)


def as_real(data: Array) -> Array:
    """Undo `as_complex`."""
    return np.ascontiguousarray(data).view(float)
