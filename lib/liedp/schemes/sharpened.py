"""A Markov filter F with a clipped correction of its bias. Not from the paper.

    Z = F(U + c),    c = clip(U − FU, −ε, ε) at the nodes.

Unclipped, the multiplier m becomes 1 − (1 − m)², and the bias falls from second order to fourth.
Clipped, this is the Markov scheme with one more state cost, c, of known size. So it stays within
the sum of the ε of the Markov scheme, whatever c is and however often it is improved.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from liedp._support import checks
from liedp._support.archive import Archive
from liedp._support.checks import Array
from liedp.filters import Filter
from liedp.filters.base import followed_by, width
from liedp.problem import Model
from liedp.schemes.bandlimited import BandLimited, SpectralSpace, saved_filter
from liedp.schemes.optimal import Lean
from liedp.transforms.base import Fourier
from liedp.transforms.choice import fourier

_PASSES = 4


@dataclass(frozen=True)
class Sharpened(Lean):
    """`OptimalMarkov` with a clipped correction of its bias. More accurate, and not monotone.

    Parameters
    ----------
    band : float, optional
        As for `OptimalMarkov`.
    limit : float, optional
        The correction is clipped at this share of the most that the filter moves a value; by
        default 1/√steps, which keeps the proven rate. Zero leaves the Markov filter as it is.
    exact_first_step, exact_state_cost : bool
        As for `OptimalMarkov`.
    refine_controls : bool
        Search a `Ball` or `Box` between the points of its mesh in every step, and not just the
        first and the last.
    """

    band: float | None = None
    _: KW_ONLY
    limit: float | None = None
    exact_first_step: bool = True
    exact_state_cost: bool = True
    refine_controls: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.limit is not None:
            object.__setattr__(self, "limit", checks.non_negative("limit", self.limit))

    @property
    def monotone(self) -> bool:
        return self.limit == 0 and not self.refine_controls

    def _space(self, model: Model, steps: int) -> SpectralSpace:
        markov, limit = self.filter(model.group), steps**-0.5 if self.limit is None else self.limit
        # A function of slope s moves by at most s times the kernel's root mean square width.
        limiter = Limiter(limit, limit * width(markov) * model.scales.lipschitz_constant, _PASSES)
        # The filter's own smoothing is taken back, so it pays for none of the noise.
        noise = np.exp(-model.span / steps * model.noise**2 / 2 * markov.spectrum.casimir)
        transform = fourier(model.group, markov.band, lean=True)
        return SharpenedSpace(transform, followed_by(markov, noise), markov, limiter)

    def _saved_space(self, model: Model, steps: int, archive: Archive) -> SpectralSpace:
        plain, saved = super()._saved_space(model, steps, archive), archive.header["correction"]
        limiter = Limiter(
            checks.number("limit", saved["limit"]),
            checks.number("cap", saved["cap"]),
            checks.count("passes", saved["passes"]),
        )
        markov = saved_filter(archive, model.group, "corrected_multipliers")
        return SharpenedSpace(plain.transform, plain.filter, markov, limiter)


class Limiter(NamedTuple):
    """ε is `limit` times the largest ``|U − FU|``, and at most `cap`."""

    limit: float
    cap: float
    #: How often c is replaced by clip(c + U − F(U + c)), starting from zero.
    passes: int

    def correction(
        self, values: Array, markov: Callable[[Array], Array], jumps: bool = False
    ) -> Array:
        """c for the `values` (J, ...) at the nodes, where `markov` is F there.

        A correction oscillates at a jump, and a minimum settles in the trough. If the values have
        `jumps`, ε is also at most the median ``|U − FU|``, which is what the smooth part needs.
        """
        missed = values - markov(values)
        bound: Any = min(self.limit * float(np.abs(missed).max()), self.cap)
        if jumps:
            bound = np.minimum(np.median(np.abs(missed), axis=0), bound)
        correction = np.clip(missed, -bound, bound)
        for _ in range(self.passes - 1):
            correction = np.clip(correction + values - markov(values + correction), -bound, bound)
        return correction


class SharpenedSpace(SpectralSpace):
    """Storing corrects the values for the filter `markov`, and then filters them with the noise."""

    def __init__(
        self, transform: Fourier, filter: Filter, markov: Filter, limiter: Limiter
    ) -> None:
        super().__init__(transform, filter, filter)
        self.markov, self.limiter = markov, limiter

    def store(self, values: Array, terminal: bool = False) -> BandLimited:
        transform = self.transform
        multipliers = self.markov.multipliers[transform.owners]
        correction = self.limiter.correction(
            values, lambda x: transform.inverse(multipliers * transform.forward(x))
        )
        stored = super().store(values + correction)
        stored.correction_size = float(np.abs(correction).max())
        return stored

    def record(self) -> Archive:
        header = {"correction": self.limiter._asdict()}
        arrays = {"corrected_multipliers": self.markov.multipliers}
        return super().record() | Archive(header, arrays)
