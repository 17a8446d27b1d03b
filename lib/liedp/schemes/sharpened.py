"""A Markov filter F, with a limited correction of its numerical diffusion. Not from the paper.

    Z = F(U + c),    where F(U + c) ≈ U at the nodes.

With c = U − FU, the multiplier m becomes 1 − (1 − m)², and the error falls from second order to
fourth. `schemes.limiters` bounds c. So this is the Markov scheme with one more state cost, of known
size, and it stays within the sum of those sizes of that scheme.
"""

import dataclasses
import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from liedp._support import checks
from liedp._support.archive import Archive
from liedp._support.checks import Array
from liedp.filters import Filter
from liedp.filters.base import followed_by, width
from liedp.filters.positive import optimal, tapered
from liedp.groups import Group
from liedp.groups.base import require_elements
from liedp.problem import ControlSet, Model, Problem
from liedp.schemes.bandlimited import BandLimited, SpectralSpace, saved_filter
from liedp.schemes.base import steps_for_data
from liedp.schemes.limiters import AnyLimiter, Limiter, PlainLimiter
from liedp.schemes.optimal import Lean
from liedp.transforms.base import Fourier
from liedp.transforms.choice import fourier

_PASSES = 4
# Over a whole solve, the floor gives way by at most so many dips of a smooth minimum.
_DIPS = 12


@dataclass(frozen=True)
class Sharpened(Lean):
    """A Markov scheme with a correction for its numerical diffusion. More accurate; not monotone.

    The corrected filter is of fourth order where the value is smooth. Where the value is steep, a
    limiter bounds the correction to prevent undershoots.

    Parameters
    ----------
    band : float, optional
        As for `OptimalMarkov`.
    limit : float, optional
        Leave it out for the default limiter. A number selects a simpler one, of second order, which
        bounds the correction by this fraction of the largest change that the optimal filter can
        make to a value. So zero gives `OptimalMarkov`.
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

    def filter(self, group: Group) -> Filter:
        return (tapered if self.limit is None else optimal)(group, self._band_on(group))

    def default_steps(self, problem: Problem) -> int:
        """The number of steps, at least three, that balances the time error and that at a kink.

        Storing a kink causes an error of about h/2, where h is the node spacing in radians. A step
        of distance s has an error like s² with a `Ball` or `Box`, and like s with an array of
        controls or a disturbance. That error is set to h/2. If no running cost depends on the state
        it is set to 2h, or to h with `keep_out` and no `stop_cost`. With noise, its stride σ√δ
        counts as a distance too, and is at most h if a path may stop. There is a step for each
        radian of data that vary with the time. A `limit` gives the steps of `OptimalMarkov`.
        """
        return super().default_steps(problem)

    def _estimated_steps(self, model: Model, band: float) -> float:
        if self.limit is not None:
            return super()._estimated_steps(model, band)
        spacing = 2 * math.pi / (band + 2)
        # Where a path may stop, shorter steps mostly let the value sink beside the goal.
        error = spacing if model.obstacles and not model.can_stop else 2 * spacing
        if "state_cost" in model.declared or not model.invariant_running_cost:
            error = spacing / 2
        second_order = isinstance(model.controls, ControlSet) and not model.disturbance
        length = math.sqrt(error) if second_order else error
        # The noise's own stride counts too. Stopping sees it only between steps, to first order.
        stride = spacing if model.can_stop else math.sqrt(error)
        rate = max(model.scales.top_speed / length, (model.noise / stride) ** 2)
        return max(3, model.span * rate, steps_for_data(model))

    def _space(self, model: Model, steps: int) -> SpectralSpace:
        markov = self.filter(model.group)
        # A function of slope s moves by at most s times the kernel's root mean square width.
        most = width(markov) * model.scales.lipschitz_constant
        limiter: Limiter | PlainLimiter
        if self.limit is None:
            limiter = Limiter(2 * most / math.sqrt(steps), _PASSES, min(1, _DIPS / steps))
        else:
            limiter = PlainLimiter(self.limit, self.limit * most, _PASSES)
        # The filter's own smoothing is taken back, so it pays for none of the noise.
        noise = np.exp(-model.span / steps * model.noise**2 / 2 * markov.spectrum.casimir)
        transform = fourier(model.group, markov.band, lean=True)
        return SharpenedSpace(transform, followed_by(markov, noise), markov, limiter)

    def _saved_space(self, model: Model, steps: int, archive: Archive) -> SpectralSpace:
        plain, saved = super()._saved_space(model, steps, archive), archive.header["correction"]
        cap, passes = checks.number("cap", saved["cap"]), checks.count("passes", saved["passes"])
        limiter: Limiter | PlainLimiter
        if "share" in saved:
            limiter = Limiter(cap, passes, checks.non_negative("share", saved["share"]))
        else:
            limiter = PlainLimiter(checks.number("limit", saved["limit"]), cap, passes)
        markov = saved_filter(archive, model.group, "corrected_multipliers")
        return SharpenedSpace(plain.transform, plain.filter, markov, limiter)


class SharpenedSpace(SpectralSpace):
    """Storing corrects the values for the filter `markov`, and then filters them with the noise."""

    limiter: AnyLimiter

    def __init__(
        self, transform: Fourier, filter: Filter, markov: Filter, limiter: AnyLimiter
    ) -> None:
        super().__init__(transform, filter, filter)
        self.markov, self.limiter = markov, limiter

    def store(self, values: Array, terminal: bool = False) -> BandLimited:
        transform = self.transform
        multipliers = self.markov.multipliers[transform.owners]
        corrected, size, floor = self.limiter.correct(
            values, lambda x: transform.inverse(multipliers * transform.forward(x)), transform
        )
        stored = super().store(corrected)
        stored.correction_size = size
        if floor is not None:
            stored.limiter = lambda z, g, in_loop: floor.raised(z, transform.nearest(g), in_loop)
            stored.nbytes += 4 * values.nbytes
        return stored

    def record(self) -> Archive:
        correction = dataclasses.asdict(self.limiter)
        correction.pop("median", None)  # which follows from the problem
        header = {
            "version": 4 if isinstance(self.limiter, Limiter) else 2,
            "correction": correction,
        }
        arrays = {"corrected_multipliers": self.markov.multipliers}
        return super().record() | Archive(header, arrays)


def unlimited_space(markov: Filter, passes: int = _PASSES) -> SharpenedSpace:
    """A space whose correction has a floor and no cap, for functions that are not costs."""
    transform = fourier(require_elements(markov.group), markov.band, lean=True)
    return SharpenedSpace(transform, markov, markov, Limiter(math.inf, passes, 0.0))
