"""Filters: one multiplier for each representation, and the kernel that they make.

A filter acts as the convolution with its kernel K = Σ m(π) d_π χ_π. It is a Markov operator when
K ≥ 0 and m = 1 on the trivial representation. Everything here needs only a group's characters,
so it serves `SU3` too.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from numpy.typing import ArrayLike

from liedp import _checks
from liedp._checks import Array
from liedp._resources import chunks
from liedp.groups import CompactGroup, Spectrum
from liedp.groups.base import require_elements
from liedp.groups.weyl import ClassGrid, highest_frequency

__all__ = [
    "Filter",
    "de_la_vallee_poussin",
    "fejer",
    "fejer_scale",
    "heat",
    "heat_tail",
    "optimal",
    "oversampled_band",
    "projection",
    "resolvent",
    "square",
    "window",
]

OfCasimir = Callable[[Array], ArrayLike]


@dataclass(frozen=True, eq=False, init=False)
class Filter:
    """A central filter, cut at a band. Solve with it through `liedp.Filtered`.

    Parameters
    ----------
    group : Group or SU3
    band : float
    multipliers : array (R,), or function of the Casimir values (R,) → (R,)
        In the order of ``group.spectrum(band)``.
    name : str

    Attributes
    ----------
    markov : bool
        Whether the kernel is a probability density by construction. A filter made from bare
        multipliers never claims it; `minimum` and `sup_norm` measure how far it is from one.
    """

    group: CompactGroup
    band: float
    name: str
    markov: bool
    multipliers: Array = field(repr=False)
    spectrum: Spectrum = field(repr=False)

    def __init__(
        self,
        group: CompactGroup,
        band: float,
        multipliers: ArrayLike | OfCasimir,
        name: str = "custom",
    ) -> None:
        band = _band(group, band)
        spectrum = group.spectrum(band)
        values = _per_representation("multipliers", multipliers, spectrum)
        if np.abs(values - values[spectrum.conjugates()]).max() > 1e-12 * np.abs(values).max():
            raise ValueError(
                "multipliers must agree on each representation and its conjugate (on a torus, "
                "on k and −k), or the kernel is not real"
            )
        vars(self).update(group=group, band=band, name=name, markov=False, spectrum=spectrum)
        vars(self).update(multipliers=_checks.frozen(values))

    def kernel(self, g: ArrayLike) -> Array:
        """The kernel at group elements: (..., size) → (...)."""
        group = require_elements(self.group)
        g = group.element(g)
        points = g.reshape(-1, group.size)
        values = np.empty(len(points))
        for part in chunks(len(points), 2**18 // len(self.spectrum)):
            values[part] = (group.characters(points[part], self.band) @ self._amplitudes).real
        return values.reshape(g.shape[:-1])[()]

    def on_classes(self) -> tuple[Array, Array, Array]:
        """The distance from the identity, the Haar weight and the kernel on a fine class grid.

        The grid covers the maximal torus, and each array has one axis for each of its angles.
        The norms and moments below are sums over it.
        """
        grid, kernel = self._sampled
        return grid.distances, grid.weights, kernel

    def sup_norm(self) -> float:
        """The norm as an operator on bounded functions, ∫ ``|K|``: the Lebesgue constant."""
        grid, kernel = self._sampled
        return float((grid.weights * np.abs(kernel)).sum())

    def minimum(self) -> float:
        """The kernel's lowest value on the class grid."""
        return float(self._sampled[1].min())

    def moment(self, order: float) -> float:
        """The mean of the distance from the identity, to the power `order`, against ``|K|``."""
        distances, weights, kernel = self.on_classes()
        return float(
            (distances ** _checks.non_negative("order", order) * weights * abs(kernel)).sum()
        )

    def tail(self, radius: float) -> float:
        """The mass of ``|K|`` farther than `radius` from the identity."""
        distances, weights, kernel = self.on_classes()
        return float(
            (weights * abs(kernel))[distances > _checks.non_negative("radius", radius)].sum()
        )

    @property
    def bias(self) -> float:
        """(1 − m)/c on the lowest non-trivial representation: the paper's ν₁.

        A smooth function loses about this times its Laplacian. On a product it is the largest of
        the factors' figures.
        """
        multipliers, casimir = self._lowest()
        return float(((1 - multipliers) / casimir).max())

    def _lowest(self) -> tuple[Array, Array]:
        """The multiplier and the Casimir value of each factor's lowest non-trivial mode."""
        shares = self.spectrum.factor_casimir
        alone = np.where((shares > 0) & (shares == self.spectrum.casimir[:, None]), shares, np.inf)
        return self.multipliers[alone.argmin(axis=0)], alone.min(axis=0)

    def _scaled(self, factors: Array) -> "Filter":
        """This filter followed by a Markov operator with the multipliers `factors`."""
        result = Filter(self.group, self.band, self.multipliers * factors, self.name)
        vars(result).update(markov=self.markov)
        return result

    @property
    def _amplitudes(self) -> Array:
        return self.multipliers * self.spectrum.dimensions

    @functools.cached_property
    def _sampled(self) -> tuple[ClassGrid, Array]:
        # |K| has corners, so the grid is as fine as a million points allow.
        frequency, rank = highest_frequency(self.spectrum), self.spectrum.labels.shape[1]
        size = max(4 * frequency, min(4096 + 512 * frequency, round(2 ** (20 / rank))))
        grid = ClassGrid(self.group, size)
        return grid, grid.synthesise(self.spectrum, self._amplitudes).real


def window(x: ArrayLike) -> Array:
    """The paper's ϑ: smooth, one up to x = 1 and zero from x = 2 on. The shape is that of x."""
    x = _checks.finite_array("x", x)
    falling, rising = (np.exp(-1 / np.maximum(t, 1e-300)) for t in (2 - x, x - 1))
    return falling / (falling + rising)


def projection(group: CompactGroup, band: float) -> Filter:
    """The orthogonal projection: every multiplier is one."""
    return Filter(group, band, np.ones_like, "projection")


def heat(group: CompactGroup, band: float, scale: float | None = None) -> Filter:
    """exp(−c/N²) at the `scale` N, by default the band. The cut costs it its positivity."""
    time = _time(_band(group, band), scale)
    return Filter(group, band, lambda c: np.exp(-time * c), "heat")


def resolvent(group: CompactGroup, band: float, scale: float | None = None) -> Filter:
    """1/(1 + c/N²) at the `scale` N, by default the band: one implicit step of the heat flow."""
    time = _time(_band(group, band), scale)
    return Filter(group, band, lambda c: 1 / (1 + time * c), "resolvent")


def de_la_vallee_poussin(group: CompactGroup, band: float) -> Filter:
    """ϑ(√c/N), with N half of the band's highest √c: it leaves the lower half untouched."""
    shares = group.spectrum(_band(group, band)).factor_casimir
    highest = np.maximum(shares.max(axis=0), 1e-300)
    multipliers = window(2 * np.sqrt(shares / highest)).prod(axis=1)
    return Filter(group, band, multipliers, "de la Vallée-Poussin")


def square(group: CompactGroup, band: float, root: OfCasimir, name: str = "square") -> Filter:
    """The Markov filter whose kernel is (Σ root(c) d χ)², scaled to unit mass.

    The sum runs over half the band, and `root` maps its Casimir values (R,) to weights (R,). On a
    product, the kernel is the product of the factors' kernels.
    """

    def of_factor(factor: CompactGroup) -> tuple[Spectrum, Array]:
        half = factor.spectrum(band / 2)
        return half, _per_representation("root", root, half) * half.dimensions

    return _squared(group, band, of_factor, name)


def fejer_scale(group: CompactGroup, band: float) -> float:
    """The paper's N: half of the highest √c within half the band."""
    return math.sqrt(sum(f.spectrum(_band(f, band) / 2).casimir.max() for f in group._factors)) / 2


def fejer(group: CompactGroup, band: float) -> Filter:
    """The paper's Fejér-type filter: the `square` of the window ϑ(√c/N), at `fejer_scale`."""
    return square(group, band, lambda c: window(2 * np.sqrt(c / max(c.max(), 1e-300))), "Fejér")


def optimal(group: CompactGroup, band: float) -> Filter:
    """The square of a sum of characters with the least `Filter.bias`; not from the paper.

    The mean of the character of a faithful representation against (Σ a χ)² is a Rayleigh quotient
    in a, and this takes its top eigenvector. On SO(3) that is a = sin((2ℓ + 1)π/(band + 3)).
    """

    def of_factor(factor: CompactGroup) -> tuple[Spectrum, Array]:
        roots = factor._square_roots(band)
        pairs = [_top_eigenpair(_fusion(root, factor._embedding_weights())) for root in roots]
        best = int(np.argmax([value for value, _ in pairs]))
        return roots[best], pairs[best][1]

    return _squared(group, band, of_factor, "optimal")


def heat_tail(group: CompactGroup, band: float, scale: float | None = None) -> float:
    """The sup norm η of the part of the heat filter that the band cuts off (Proposition 4.7).

    The cut filter is within η of a Markov operator, so K steps amplify by at most (1 + η)ᴷ.
    """
    band = _band(group, band)
    time = _time(band, scale)
    # Past this, the multipliers are below 1e-12 of the first one that is cut.
    outer = math.ceil(math.sqrt((band + 1) ** 2 + 28 / time))
    spectrum, highest = group.spectrum(outer), group.spectrum(band).factor_casimir.max(axis=0)
    beyond = (spectrum.factor_casimir > highest).any(axis=1)
    return Filter(group, outer, np.exp(-time * spectrum.casimir) * beyond).sup_norm()


def oversampled_band(group: CompactGroup, scale: float, steps: int, rate: float = 1.0) -> int:
    """The band M of Remark 4.8, which makes steps · η = O(N^(−rate)) at the `scale` N."""
    if _checks.number("scale", scale) < 2:
        raise ValueError(f"scale must be at least 2 for the oversampling rule, got {scale}")
    power = group.dim + 2 * _checks.positive("rate", rate)
    exponent = 2 * math.log(_checks.count("steps", steps)) + power * math.log(scale)
    return math.ceil(scale * math.sqrt(max(exponent, 1)))


def _band(group: CompactGroup, band: float) -> float:
    if not isinstance(group, CompactGroup):
        raise TypeError(f"group must be a group such as liedp.SO3(), with brackets, got {group!r}")
    return group._check_band(band)


def _time(band: float, scale: float | None) -> float:
    return (band if scale is None else _checks.positive("scale", scale)) ** -2.0


def _per_representation(name: str, given: ArrayLike | OfCasimir, spectrum: Spectrum) -> Array:
    values = _checks.finite_array(name, given(spectrum.casimir) if callable(given) else given)
    if values.shape != (len(spectrum),):
        raise ValueError(
            f"{name} must have one entry for each of the {len(spectrum)} representations, "
            f"got shape {values.shape}"
        )
    return values


def _squared(
    group: CompactGroup,
    band: float,
    root: Callable[[CompactGroup], tuple[Spectrum, Array]],
    name: str,
) -> Filter:
    """The filter with the kernel |Σ a χ|² on each factor, where `root` gives the χ and the a."""
    band = _band(group, band)
    multipliers = np.ones(1)
    for factor in group._factors:
        (half, amplitudes), spectrum = root(factor), factor.spectrum(band)
        if not amplitudes.any():
            raise ValueError("root must not vanish on every representation within half the band")
        # The grid integrates these products exactly, so this is Remark 5.3's sum of multiplicities.
        grid = ClassGrid(factor, 2 * highest_frequency(spectrum) + 2)
        means = grid.analyse(spectrum, np.abs(grid.synthesise(half, amplitudes)) ** 2)
        multipliers = np.outer(multipliers, means / spectrum.dimensions / means[0]).ravel()
    result = Filter(group, band, multipliers, name)
    vars(result).update(markov=True)
    return result


def _fusion(spectrum: Spectrum, weights: Array) -> scipy.sparse.coo_array:
    """How often each representation occurs in another one times the one with these `weights`.

    Multiplying by a character shifts the frequencies of Weyl's numerators by its weights.
    """
    place = {
        tuple(frequency): (index, sign)
        for index, orbit in enumerate(spectrum.frequencies.tolist())
        for frequency, sign in zip(orbit, spectrum.signs, strict=True)
    }
    entries = [(0.0, 0, 0)]
    for column, shifted in enumerate((spectrum.frequencies[:, :1] + weights).tolist()):
        found = filter(None, (place.get(tuple(frequency)) for frequency in shifted))
        entries += [(sign, row, column) for row, sign in found]
    counts, rows, columns = zip(*entries, strict=True)
    return scipy.sparse.coo_array((counts, (rows, columns)), shape=(len(spectrum),) * 2)


def _top_eigenpair(matrix: scipy.sparse.coo_array) -> tuple[float, Array]:
    size = matrix.shape[0]
    if size <= 600:
        values, vectors = scipy.linalg.eigh(matrix.toarray(), subset_by_index=(size - 1, size - 1))
    else:
        values, vectors = scipy.sparse.linalg.eigsh(matrix.tocsr(), 1, which="LA", v0=np.ones(size))
    return values[0], np.abs(vectors[:, 0])
