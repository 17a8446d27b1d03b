"""The paper's schemes, which store a function by its filtered Fourier coefficients."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from liedp import filters
from liedp._support import checks
from liedp._support.archive import Archive
from liedp._support.checks import Array
from liedp._support.threads import threads
from liedp.filters import Filter
from liedp.filters.base import followed_by, lowest_modes
from liedp.groups import Group
from liedp.problem import Model
from liedp.schemes.bandlimited import SpectralSpace, saved_filter
from liedp.schemes.base import Scheme
from liedp.transforms.base import spline_cells
from liedp.transforms.choice import footprint, fourier


class Spectral(Scheme):
    """Transform, multiply each block, and read the result back.

    A problem's noise asks each step to smooth by the heat time δε. The filter already smooths by
    −ln(m)/c, with m its multiplier on the lowest mode, so only what is missing is added.
    """

    def __post_init__(self) -> None:
        object.__setattr__(self, "band", checks.half_integer("band", self.band))

    @abstractmethod
    def filter(self, group: Group) -> Filter:
        """The scheme's filter on `group`, before any viscosity or noise."""

    def _viscous(self, casimir: Array, step: float, terminal: bool) -> Array:
        """The multipliers of the artificial viscosity over one step."""
        return np.ones_like(casimir)

    def _working_bytes(self, model: Model, band: float) -> float:
        size = footprint(model.group, band, self._lean)
        workers = min(threads(), -(-len(model.mesh) // 8))
        working = workers * size.sweep_bytes if model.invariant_velocity else 0
        if not model.invariant_velocity or self._options(model).refine_controls:
            working += size.reader_bytes + threads() * size.fine_grid_bytes
            working += 24 * math.prod(spline_cells(size, band) or [0])
        return size.table_bytes + working

    def _space(self, model: Model, steps: int) -> SpectralSpace:
        base, step = self.filter(model.group), model.span / steps
        spectrum, (lowest, casimir) = base.spectrum, lowest_modes(base)
        smoothed = np.maximum(-np.log(np.maximum(lowest, 1e-300)) / casimir, 0)
        missing = np.maximum(step * model.noise**2 / 2 - smoothed, 0)
        noise = np.exp(-spectrum.factor_casimir @ missing)
        each, last = (self._viscous(spectrum.casimir, step, terminal) for terminal in (False, True))
        transform = fourier(model.group, base.band, self._lean)
        return SpectralSpace(transform, *(followed_by(base, noise * m) for m in (each, last)))

    def _saved_space(self, model: Model, steps: int, archive: Archive) -> SpectralSpace:
        each = saved_filter(archive, model.group, "multipliers")
        last = saved_filter(archive, model.group, "terminal_multipliers")
        lean = checks.flag("lean", archive.header["spectral"]["lean"])
        return SpectralSpace(fourier(model.group, each.band, lean), each, last)


@dataclass(frozen=True)
class Galerkin(Spectral):
    """Plain projection onto the `band`. It is not monotone, and short steps make it unstable."""

    band: float

    @property
    def monotone(self) -> bool:
        return False

    def filter(self, group: Group) -> Filter:
        return filters.projection(group, self.band)


@dataclass(frozen=True)
class HeatFiltered(Spectral):
    """The heat filter, truncated at a band. It is monotone only up to the truncation's `tail`.

    Parameters
    ----------
    band : float
        The paper's M.
    scale : float, optional
        The paper's N; by default the band, as in its experiments. For a band that makes the tail
        negligible, see `oversampled`.
    viscosity : float
        The artificial viscosity ε. It acts after every step, and not on the terminal cost.
    viscous_step : "exponential" or "resolvent"
        The multiplier exp(−δεc), or 1/(1 + δεc).
    """

    band: float
    scale: float | None = None
    viscosity: float = 0.0
    viscous_step: Literal["exponential", "resolvent"] = "exponential"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scale is not None:
            object.__setattr__(self, "scale", checks.positive("scale", self.scale))
        object.__setattr__(self, "viscosity", checks.non_negative("viscosity", self.viscosity))
        checks.choice("viscous_step", self.viscous_step, ("exponential", "resolvent"))

    @classmethod
    def oversampled(
        cls,
        group: Group,
        scale: float,
        steps: int,
        rate: float = 1.0,
        viscosity: float = 0.0,
        viscous_step: Literal["exponential", "resolvent"] = "exponential",
    ) -> "HeatFiltered":
        """The scheme at the band that Remark 4.8 asks for; see `filters.oversampled_band`."""
        band = filters.oversampled_band(group, scale, steps, rate)
        return cls(band, scale, viscosity, viscous_step)

    @property
    def monotone(self) -> bool:
        return False

    def filter(self, group: Group) -> Filter:
        return filters.heat(group, self.band, self.scale)

    def tail(self, group: Group) -> float:
        """How far the filter is from a Markov operator, in the sup norm: the paper's η."""
        return filters.heat_tail(group, self.band, self.scale)

    def _viscous(self, casimir: Array, step: float, terminal: bool) -> Array:
        damping = (0.0 if terminal else step * self.viscosity) * casimir
        return np.exp(-damping) if self.viscous_step == "exponential" else 1 / (1 + damping)


@dataclass(frozen=True)
class FejerMarkov(Spectral):
    """The paper's Algorithm 1: a monotone scheme that filters with the positive Fejér kernel.

    Parameters
    ----------
    band : float
        The paper's L.
    viscosity : float
        The artificial viscosity ε, which the scheme does not need.
    """

    band: float
    viscosity: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "viscosity", checks.non_negative("viscosity", self.viscosity))

    @property
    def monotone(self) -> bool:
        return True

    def filter(self, group: Group) -> Filter:
        return filters.fejer(group, self.band)

    def _viscous(self, casimir: Array, step: float, terminal: bool) -> Array:
        return np.exp(-step * self.viscosity * casimir)


@dataclass(frozen=True, init=False)
class Filtered(Spectral):
    """The paper's iteration with a `liedp.filters.Filter` of your own, on the paper's cubature.

    It is monotone if the filter is Markov by construction.
    """

    chosen: Filter

    def __init__(self, filter: Filter) -> None:
        if not isinstance(filter, Filter):
            raise TypeError(f"filter must be a liedp.filters.Filter, got {filter!r}")
        vars(self).update(chosen=filter, band=filter.band)

    @property
    def monotone(self) -> bool:
        return self.chosen.markov

    def filter(self, group: Group) -> Filter:
        if group != self.chosen.group:
            raise ValueError(f"the filter is for {self.chosen.group!r}, the problem on {group!r}")
        return self.chosen
