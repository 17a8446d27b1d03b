"""What every group provides."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from liedp import _checks
from liedp._checks import Array
from liedp._resources import require_memory

Seed = int | np.random.Generator | None


@dataclass(frozen=True, eq=False)
class Spectrum:
    """R irreducible representations of a group, the trivial one first.

    Attributes
    ----------
    labels : array (R, rank)
        The spin, the frequency or the highest weight; on a product, the factors' side by side.
    dimensions : array (R,)
        The size d of each representation's matrices.
    factor_casimir : array (R, factors)
        Each factor's share of the Casimir value.
    frequencies, signs : arrays (R, W, rank) and (W,)
        The numerator of Weyl's character formula: at the angles x of the maximal torus it is the
        sum of ``signs * exp(i frequencies · x)`` over the W elements of the Weyl group.
    """

    labels: Array
    dimensions: Array
    factor_casimir: Array
    frequencies: Array
    signs: Array

    @property
    def casimir(self) -> Array:
        """The eigenvalue c of minus the Laplacian on each representation, shape (R,)."""
        return self.factor_casimir.sum(axis=1)

    def conjugates(self) -> Array:
        """The index of each representation's complex conjugate, shape (R,)."""
        # Conjugation negates the frequencies, and one corner of an orbit identifies it.
        direction = np.pi ** -np.arange(self.labels.shape[1])
        heights, rows = self.frequencies @ direction, np.arange(len(self))
        own = np.lexsort(self.frequencies[rows, heights.argmax(axis=1)].T)
        negated = np.lexsort(-self.frequencies[rows, heights.argmin(axis=1)].T)
        return own[np.argsort(negated)]

    def __len__(self) -> int:
        return len(self.dimensions)


class CompactGroup(ABC):
    """A connected compact group, known by its characters: enough to study filters on it."""

    @property
    @abstractmethod
    def dim(self) -> int:
        """The dimension d of the group."""

    def spectrum(self, band: float) -> Spectrum:
        """The representations within `band`, which may be any number from zero up."""
        band = _checks.non_negative("band", band)
        require_memory(f"the spectrum of {self!r}", band, self._spectrum_bytes)
        return self._spectrum(band)

    @abstractmethod
    def _spectrum(self, band: float) -> Spectrum: ...

    @abstractmethod
    def _spectrum_bytes(self, band: float) -> float:
        """About how much memory it takes to list the spectrum."""

    @abstractmethod
    def _class_distance(self, angles: Array) -> Array:
        """Distance from the identity of the points (..., rank) of the maximal torus."""

    @property
    def _factors(self) -> tuple["CompactGroup", ...]:
        return (self,)

    def _check_band(self, band: float) -> float:
        return _checks.count(f"band on {self!r}", band)

    def _square_roots(self, band: float) -> list[Spectrum]:
        """Sets of characters, of this group or of a cover, whose products lie within `band`."""
        return [self.spectrum(band / 2)]

    def _embedding_weights(self) -> Array:
        """The frequencies (n, rank) in the character of a real faithful representation ρ."""
        raise ValueError(f"the best positive kernel has not been derived for {self!r}")

    def _mean_distance_bound(self, multiplier: Array) -> Array:
        """A bound on E dist(z, e) for any random z with E ρ(z) = multiplier · I."""
        raise ValueError(f"the error bound's formula has not been derived for the group {self!r}")


class Group(CompactGroup):
    """A compact group whose elements are plain arrays; leading axes broadcast everywhere."""

    @property
    @abstractmethod
    def identity(self) -> Array:
        """The neutral element, shape (size,)."""

    @property
    def size(self) -> int:
        """The length of an element's last axis."""
        return len(self.identity)

    @abstractmethod
    def element(self, g: ArrayLike, name: str = "g") -> Array:
        """Check `g` and return it as a normalised array (..., size). Errors call it `name`."""

    @abstractmethod
    def multiply(self, g: ArrayLike, h: ArrayLike) -> Array:
        """The product gh: (..., size), (..., size) → (..., size)."""

    @abstractmethod
    def inverse(self, g: ArrayLike) -> Array:
        """The inverse: (..., size) → (..., size)."""

    @abstractmethod
    def exp(self, v: ArrayLike) -> Array:
        """The exponential: (..., dim) → (..., size)."""

    @abstractmethod
    def log(self, g: ArrayLike) -> Array:
        """A shortest v with exp(v) = g: (..., size) → (..., dim)."""

    def distance(self, g: ArrayLike, h: ArrayLike) -> Array:
        """The bi-invariant geodesic distance: (..., size), (..., size) → (...)."""
        return np.linalg.norm(self.log(self.multiply(self.inverse(g), h)), axis=-1)

    def sample(self, n: int, seed: Seed = None) -> Array:
        """`n` independent draws from the Haar measure, shape (n, size)."""
        return self._sample(_checks.count("n", n, least=0), np.random.default_rng(seed))

    def characters(self, g: ArrayLike, band: float) -> Array:
        """The traces of the R representations of ``spectrum(band)``: (..., size) → (..., R)."""
        return self._characters(self.element(g), _checks.non_negative("band", band))

    def transform(self, band: float, *, lean: bool = False) -> Any:
        """The Fourier transform up to `band`, on a positive cubature.

        The cubature integrates the product of any two functions within the band, so forward
        after inverse is the identity. With `lean`, it integrates only such a function times an
        entry of the group's own matrices: far fewer nodes, and still enough for a Markov filter.

        Returns
        -------
        Transform
        """
        return transform_class(self).create(
            self, self._check_band(band), _checks.flag("lean", lean)
        )

    def _tangent(self, v: ArrayLike) -> Array:
        return _checks.vectors("v", v, self.dim, f"a tangent vector of {self!r}")

    @abstractmethod
    def _sample(self, n: int, generator: np.random.Generator) -> Array: ...

    @abstractmethod
    def _characters(self, g: Array, band: float) -> Array: ...


@functools.singledispatch
def transform_class(group: CompactGroup) -> Any:
    """The group's transform class. Transforms register here, so that no group imports one."""
    raise TypeError(f"{group!r} has no Fourier transform")


def require_elements(group: object, name: str = "group") -> Group:
    """Return `group` if it is one that can be computed on."""
    if isinstance(group, Group):
        return group
    if isinstance(group, CompactGroup):
        raise TypeError(
            f"{name} {group!r} has characters only, which serve liedp.filters; "
            "use SO3(), SU2(), Torus(d), Circle() or a Product of them"
        )
    raise TypeError(f"{name} must be a group such as liedp.SO3(), with brackets, got {group!r}")


def mean_angle_bound(versine: Array) -> Array:
    """The largest mean of an angle θ in [0, π] with E[1 − cos θ] = `versine`.

    By Jensen's inequality this is the concave envelope of arccos(1 − x) on [0, 2]: the function
    itself, and from the point where its tangent passes through (2, π), that tangent.
    """
    touch = brentq(lambda angle: (np.pi - angle) * np.sin(angle) - 1 - np.cos(angle), 0.1, 2.0)
    x = np.clip(versine, 0, 2)
    return np.where(x <= 1 - np.cos(touch), np.arccos(1 - x), np.pi - (2 - x) / np.sin(touch))
