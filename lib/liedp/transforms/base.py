"""What every transform provides.

Inside, a function's coefficients are one real vector, and each operation is a real-linear map on
the last axis of a batch. That is all a product of groups needs from its factors.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from liedp import _checks
from liedp._checks import Array
from liedp._resources import chunks, require_memory
from liedp.groups import Group, Spectrum

#: Reads one function at points, to a relative accuracy: (n, size) → (n,).
Reader = Callable[[Array, float], Array]
#: The step's cost for the controls with the given indices (c,): shape (1, c), or (nodes, c).
Costs = Callable[[Array], Array]

ACCURACY = 1e-12


class Footprint(NamedTuple):
    """A transform's size, known before it is built."""

    nodes: float
    coefficients: float
    #: Bytes held by the tables, and needed in passing by one transform.
    table_bytes: float
    #: Bytes that each thread needs to minimise over translates.
    sweep_bytes: float
    #: Bytes needed to read a function at many points off the grid.
    reader_bytes: float


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients:
    """The Fourier coefficients of a real function, as `Transform.forward` returns them."""

    _transform: "Transform"
    _data: Array

    def blocks(self) -> list[Array]:
        """One complex matrix for each representation π of the transform's `spectrum`.

        Entry (i, j) is √d times the Haar mean of f · conj(πᵢⱼ), as in the paper, so that the
        squared entries sum to the mean of f². For a spin ℓ, rows and columns run from −ℓ to ℓ.
        """
        return self._transform._blocks(self._data)

    def filtered(self, multipliers: ArrayLike) -> "Coefficients":
        """The coefficients with each representation's block scaled by `multipliers` (R,)."""
        size = len(self._transform.spectrum)
        factors = _flat("multipliers", multipliers, size, "a representation")
        return Coefficients(self._transform, self._data * factors[self._transform._owners])

    def __repr__(self) -> str:
        return f"<Coefficients on {self._transform.group!r} at band {self._transform.band}>"


class Transform(ABC):
    """A group's Fourier transform up to a band. Make one with ``group.transform(band)``.

    Attributes
    ----------
    group : Group
    band : float
    lean : bool
    nodes : array (J, size)
    weights : array (J,)
        Positive, with sum one.
    """

    nodes: Array
    weights: Array

    def __init__(self, group: Group, band: float, lean: bool) -> None:
        self.group, self.band, self.lean = group, band, lean

    @classmethod
    def create(cls, group: Group, band: float, lean: bool) -> "Transform":
        """Build the transform, unless it would not fit in memory."""

        def estimate(trial: float) -> float:
            size = cls._footprint(group, trial, lean)
            return size.table_bytes + 16 * (group.size + 1) * size.nodes

        require_memory(f"the transform on {group!r}", band, estimate)
        return cls(group, band, lean)

    @cached_property
    def spectrum(self) -> Spectrum:
        """The representations within the band, in the order of `Coefficients.blocks`."""
        return self.group.spectrum(self.band)

    def forward(self, values: ArrayLike) -> Coefficients:
        """The coefficients, by the cubature, of a real function with `values` (J,) at the nodes."""
        return Coefficients(self, self._forward(_flat("values", values, len(self.nodes), "a node")))

    def inverse(self, coefficients: Coefficients) -> Array:
        """The function's values at the nodes, shape (J,)."""
        return self._inverse(self._unwrap(coefficients))

    def evaluate(
        self, coefficients: Coefficients, g: ArrayLike, accuracy: float = ACCURACY
    ) -> Array:
        """The function at any points: (..., size) → (...).

        Few points are summed directly. Many go through a non-uniform FFT, whose relative error is
        about `accuracy`.
        """
        if not 1e-14 <= _checks.number("accuracy", accuracy) <= 0.1:
            raise ValueError(f"accuracy must lie between 1e-14 and 0.1, got {accuracy}")
        g = self.group.element(g)
        read = self._reader(self._unwrap(coefficients))
        return read(g.reshape(-1, self.group.size), accuracy).reshape(g.shape[:-1])[()]

    def translate(self, coefficients: Coefficients, h: ArrayLike) -> Coefficients:
        """The exact coefficients of g ↦ f(gh), for one element `h` of shape (size,)."""
        h = self.group.element(h, "h")
        if h.ndim != 1:
            raise ValueError(f"h must be one element, of shape ({h.shape[-1]},), got {h.shape}")
        return Coefficients(self, self._translate(self._unwrap(coefficients), h))

    def differentiate(self, coefficients: Coefficients, axis: int) -> Coefficients:
        """The exact coefficients of the derivative along the body frame's `axis`, from 0."""
        _checks.choice("axis", axis, tuple(range(self.group.dim)))
        return Coefficients(self, self._differentiate(self._unwrap(coefficients), int(axis)))

    def _unwrap(self, coefficients: Coefficients) -> Array:
        if not isinstance(coefficients, Coefficients):
            raise TypeError(
                f"coefficients must come from a transform's forward, got {type(coefficients)}"
            )
        source = coefficients._transform
        if (source.group, source.band) != (self.group, self.band):
            raise ValueError(
                f"coefficients must be for {self.group!r} at band {self.band}, got {coefficients}"
            )
        return coefficients._data

    def _minimum(self, data: Array, shifts: Array, costs: Costs) -> Array:
        """At each node g, the least of cost + f(gh) over the `shifts` h (c, size)."""
        best = np.full(len(self.nodes), np.inf)
        for part in chunks(len(shifts), 2**16 // len(best)):
            values = self._inverse(np.stack([self._translate(data, h) for h in shifts[part]]))
            values += costs(np.arange(len(shifts))[part]).T
            np.minimum(best, values.min(axis=0), out=best)
        return best

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.group, self.band, self.lean)  # tables are quicker made than sent

    def __repr__(self) -> str:
        return f"<Transform on {self.group!r} at band {self.band}, {len(self.nodes):,} nodes>"

    @staticmethod
    @abstractmethod
    def _footprint(group: Any, band: float, lean: bool) -> Footprint: ...

    @property
    @abstractmethod
    def _owners(self) -> Array:
        """For each of the D stored numbers, the index of its representation."""

    @abstractmethod
    def _forward(self, values: Array) -> Array:
        """(..., J) → (..., D)."""

    @abstractmethod
    def _inverse(self, data: Array) -> Array:
        """(..., D) → (..., J)."""

    @abstractmethod
    def _translate(self, data: Array, h: Array) -> Array:
        """(..., D) → (..., D)."""

    @abstractmethod
    def _differentiate(self, data: Array, axis: int) -> Array:
        """(..., D) → (..., D)."""

    @abstractmethod
    def _blocks(self, data: Array) -> list[Array]:
        """(..., D) → one array (..., d, d) a representation."""

    @abstractmethod
    def _basis(self, g: Array) -> Array:
        """The functions that the stored numbers multiply: (n, size) → (n, D)."""

    @abstractmethod
    def _reader(self, data: Array) -> Reader:
        """Prepare one function (D,) to be read many times."""


def as_complex(data: Array) -> Array:
    """Read neighbouring reals on the last axis as real and imaginary parts."""
    return np.ascontiguousarray(data).view(complex)


def as_real(data: Array) -> Array:
    """Undo `as_complex`."""
    return np.ascontiguousarray(data).view(float)


def _flat(name: str, value: ArrayLike, length: int, unit: str) -> Array:
    array = _checks.finite_array(name, value)
    if array.shape != (length,):
        raise ValueError(f"{name} must have shape ({length},), one entry {unit}, got {array.shape}")
    return array
