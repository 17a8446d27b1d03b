"""A group's irreducible representations: what filters, transforms and bounds ask of it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from liedp._support import checks
from liedp._support.checks import Array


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
    frequencies : array (R, W, rank)
        The numerator of Weyl's character formula: at the angles x of the maximal torus it is the
        sum of ``signs * exp(i frequencies · x)`` over the W elements of the Weyl group.
    signs : array (W,)
        Those of that sum.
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


@dataclass(frozen=True)
class Dual(ABC):
    """The representation theory of a `group`. Get one from `liedp.groups.base.dual`."""

    group: Any

    @abstractmethod
    def spectrum(self, band: float) -> Spectrum:
        """The representations within `band`."""

    @abstractmethod
    def spectrum_bytes(self, band: float) -> float:
        """About how much memory it takes to list the spectrum."""

    @abstractmethod
    def class_distance(self, angles: Array) -> Array:
        """Distance from the identity of the points (..., rank) of the maximal torus."""

    @property
    def factors(self) -> tuple[Any, ...]:
        """The groups of which this one is the product."""
        return (self.group,)

    def check_band(self, band: float) -> float:
        """Return `band` if a transform or a filter on the group can have it."""
        return checks.count(f"band on {self.group!r}", band)

    def square_roots(self, band: float) -> list[Spectrum]:
        """Sets of characters, of this group or of a cover, whose products lie within `band`."""
        return [self.spectrum(band / 2)]

    def embedding_weights(self) -> Array:
        """The frequencies (n, rank) in the character of a real faithful representation ρ."""
        raise ValueError(f"the best positive kernel has not been derived for {self.group!r}")

    def mean_distance_bound(self, multiplier: Array) -> Array:
        """A bound on E dist(z, e) for any random z with E ρ(z) = multiplier · I."""
        raise ValueError(
            f"the error bound's formula has not been derived for the group {self.group!r}"
        )


def mean_angle_bound(versine: Array) -> Array:
    """The largest mean of an angle θ in [0, π] with E[1 − cos θ] = `versine`.

    By Jensen's inequality this is the concave envelope of arccos(1 − x) on [0, 2]: the function
    itself, and from the point where its tangent passes through (2, π), that tangent.
    """
    touch = scipy.optimize.brentq(lambda a: (np.pi - a) * np.sin(a) - 1 - np.cos(a), 0.1, 2.0)
    x = np.clip(versine, 0, 2)
    return np.where(x <= 1 - np.cos(touch), np.arccos(1 - x), np.pi - (2 - x) / np.sin(touch))
