"""The best positive kernel, on the fewest nodes that keep it Markov. Not from the paper."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from liedp import filters
from liedp._support import checks
from liedp.filters import Filter
from liedp.filters.positive import tapered
from liedp.groups import Group
from liedp.problem import ControlSet, Model, Problem
from liedp.schemes.base import StepOptions, steps_for_data
from liedp.schemes.spectral import Spectral
from liedp.transforms.choice import highest_band

_DEFAULT_NODES = 20_000


class Lean(Spectral):
    """What `OptimalMarkov` and `Sharpened` share: a default band, default steps and options."""

    def __post_init__(self) -> None:
        if self.band is not None:
            super().__post_init__()
        self._check_options()

    def _steps(self, model: Model) -> int:
        return round(self._estimated_steps(model, self._band_on(model.group)))

    def _estimated_steps(self, model: Model, band: float) -> float:
        # The ratio b/a, by experiment. A finite set of controls needs some steps to mix them.
        ratio = 12.0 if isinstance(model.controls, ControlSet) else 6.0
        if model.costs_on_the_way:
            ratio = 6.0 if self._options(model).exact_state_cost else 2.7
        if model.timed or model.disturbance or model.can_stop:
            ratio = min(ratio, 5.0)
        if model.discount:
            ratio = min(ratio, 4.0)
        if not model.invariant_velocity:
            ratio = 2.7
        balanced = (model.span * model.scales.top_speed * band / ratio) ** (2 / 3)
        return max(3, balanced, steps_for_data(model))

    @property
    def _lean(self) -> bool:
        return True

    def _options(self, model: Model) -> StepOptions:
        options = super()._options(model)
        return options._replace(exact_first_step=options.exact_first_step and not model.noise)

    def _band_on(self, group: Group) -> float:
        if self.band is not None:
            return super()._band_on(group)
        return highest_band(group, self._lean, _DEFAULT_NODES, most=256)


@dataclass(frozen=True)
class OptimalMarkov(Lean):
    """The default: monotone like `FejerMarkov`, and far more accurate. Not from the paper.

    Parameters
    ----------
    band : float, optional
        By default the highest, up to 256, with at most 20,000 nodes: 32 on SO(3).
    kernel : "optimal", "fejer" or "tapered"
        The positive kernel with the least numerical diffusion, the paper's, or that of `Sharpened`.
    lean : bool
        Use reduced quadrature: the smallest cubature that keeps the filter Markov. On SO(3), band
        2L then has the nodes that the paper uses for band L.
    exact_first_step : bool
        In the first backward step, evaluate the terminal cost itself, without filtering it. This
        is ignored if the problem has noise, whose diffusion must act in that step too.
    exact_state_cost : bool
        Evaluate state costs and `keep_out` along each step, unfiltered, which is second order in
        time. If False they are evaluated where the step starts, as in the paper.
    """

    band: float | None = None
    _: KW_ONLY
    kernel: Literal["optimal", "fejer", "tapered"] = "optimal"
    lean: bool = True
    exact_first_step: bool = True
    exact_state_cost: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("kernel", self.kernel, ("optimal", "fejer", "tapered"))
        object.__setattr__(self, "lean", checks.flag("lean", self.lean))

    @property
    def monotone(self) -> bool:
        return True

    def filter(self, group: Group) -> Filter:
        kernels = {"optimal": filters.optimal, "fejer": filters.fejer, "tapered": tapered}
        return kernels[self.kernel](group, self._band_on(group))

    def default_steps(self, problem: Problem) -> int:
        """The number K of steps that balances time error, a/K, and numerical diffusion, b√K/band.

        That gives K ∝ (band × the farthest that the state can travel)^(2/3), and at least three.
        K is smaller with `exact_state_cost`, and when only the terminal cost depends on the state,
        since long steps then lose little. With noise, K is at least the number of filterings whose
        diffusion adds up to the noise's, or the band if that is less. This is a rule of thumb: try
        half and twice as many.
        """
        return super().default_steps(problem)

    def _estimated_steps(self, model: Model, band: float) -> float:
        # One filter smooths by a heat time of at most about 7/band², on every group.
        within_the_noise = model.span * model.noise**2 / 2 * band**2 / 7
        return max(super()._estimated_steps(model, band), min(within_the_noise, band))

    @property
    def _lean(self) -> bool:
        return self.lean
