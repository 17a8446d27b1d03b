"""A spectral scheme as it applies to a problem on a `Phase`: its defaults, size and space."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from liedp._support import checks
from liedp._support.archive import Archive
from liedp._support.checks import Array
from liedp._support.memo import TABLE_BYTES
from liedp._support.threads import threads
from liedp.filters import Filter
from liedp.filters.positive import tapered
from liedp.phase.model import DEFAULT_LAYERS, PhaseModel
from liedp.phase.rates import RateGrid
from liedp.phase.space import TensorSpace
from liedp.phase.states import described, excess, join
from liedp.problem import Ball, Box, Model
from liedp.problem.sets import bounding_box, layers
from liedp.schemes import Collocation, Sharpened
from liedp.schemes.bandlimited import SpectralSpace
from liedp.schemes.base import Scheme, StepOptions, steps_for_data
from liedp.schemes.discretisation import Discretisation
from liedp.schemes.limiters import Limiter, PlainLimiter
from liedp.schemes.sharpened import SharpenedSpace, unlimited_space
from liedp.schemes.spectral import Spectral
from liedp.solver.penalties import Penalty
from liedp.transforms.choice import footprint, highest_band

# The default number of attitudes: if all are kicked alike, and if not.
_NODES, _FEWER_NODES = 1500, 1000
# Further passes of the correction gain little, beside the errors of the rates and the controls.
_PASSES = 2


@dataclass(frozen=True)
class PhaseDiscretisation(Discretisation):
    """The scheme's filter serves the attitude. `Sharpened` corrects between the rates too."""

    model: PhaseModel

    default_scheme: ClassVar[Scheme] = Sharpened()
    coarse_nodes: ClassVar[int] = 600

    def __post_init__(self) -> None:
        if not isinstance(self.scheme, Spectral) or isinstance(self.scheme, Collocation):
            raise ValueError(
                f"{type(self.scheme).__name__} does not serve a Phase, whose step translates "
                "coefficients; use Sharpened(), or OptimalMarkov() for a monotone scheme"
            )

    @cached_property
    def band(self) -> float:
        if self.scheme.band is not None:
            return super().band
        nodes = _NODES if self.model.kicks_alike else _FEWER_NODES
        return highest_band(self.model.group, self.lean, nodes, most=190)  # 192 nodes suit the FFT

    @property
    def options(self) -> StepOptions:
        return super().options._replace(exact_state_cost=False)

    @property
    def keeps_safe(self) -> bool:
        return self.lean and super().options.exact_state_cost

    @property
    def cells(self) -> Array:
        return np.append(super().cells, np.full(self.model.group.dim, 1 / self.model.grid_layers))

    def safety_space(self, steps: int, markov: Filter | None = None) -> TensorSpace:
        """Past its edge the grid adds the excess, which is the limit's own depth."""
        model = self.model
        # Where nothing depends on the attitude, the fewest attitudes will do.
        alike = not (model.depends("keep_out")[0] or model.depends("acceleration")[0] or model.miss)
        markov = markov or tapered(model.group, 1 if alike else self.lean_band)
        grid = RateGrid(Box(*bounding_box(model.rates)), model.grid_layers, 1.0, corrected=True)
        attitudes, dtype = unlimited_space(markov, _PASSES), self._dtype(markov.band)
        return TensorSpace(model.state_space, attitudes, grid, model.span / steps, dtype)

    def nodes(self, band: float) -> float:
        return super().nodes(band) * self._rates

    def balanced_grid(self, band: float) -> int:
        default = PhaseDiscretisation(self.model, self.default_scheme).band
        return max(2, round(DEFAULT_LAYERS[self.model.group.dim] * band / default))

    def default_steps(self) -> int:
        return self.estimated_steps(self.band)

    def estimated_steps(self, band: float) -> int:
        """As on a group, and enough to follow the motion, see an obstacle and use each control."""
        model = self.model
        turning = model.span * model.scales.turning_speed
        wanted = [4, (turning * band / 6) ** (2 / 3), model.span * self._frequency / 0.6]
        wanted.append(2 * model.span * self._weakest_acceleration)
        if model.costs_on_the_way or model.timed or model.can_stop:
            wanted.append(turning / 0.8)
        return math.ceil(max(*wanted, steps_for_data(model)))

    def peak_bytes(self, steps: float | None, band: float) -> float:
        model, rates, d = self.model, self._rates, self.model.group.dim
        size = footprint(model.group, band, self.lean)
        states, item = size.nodes * rates, np.dtype(self._dtype(band)).itemsize
        levels = self.levels(steps, band)
        # The sparse matrices, while they are made; the drift's and the kick's tiles.
        matrices = 150 * size.nodes * (band + 2) * d
        tiles = threads() * (600 * max(size.coefficients, size.nodes) + 2000 * (2 + d) * rates)
        moves = 100.0 * d * rates * len(model.mesh)
        if not model.kicks_alike:
            moves = min(item * states * (d + 1) * min(len(model.mesh), 4 * d), TABLE_BYTES) + 5e7
        functions = item * (states * (levels + 13) + 2 * size.coefficients * rates)
        return functions + matrices + tiles + moves

    def space(self, steps: int) -> TensorSpace:
        attitudes = Discretisation(self.model, self.explicit_scheme).space(steps)
        assert isinstance(attitudes, SpectralSpace)
        corrected = False
        if isinstance(attitudes, SharpenedSpace):
            assert isinstance(attitudes.limiter, Limiter | PlainLimiter)
            attitudes.limiter = dataclasses.replace(attitudes.limiter, passes=_PASSES)
            corrected = isinstance(attitudes.limiter, Limiter) or attitudes.limiter.limit > 0
        model = self.model
        weight = Penalty.for_model(model).height * model.span
        grid = RateGrid(model.rates, model.grid_layers, weight, corrected)
        return self._tensor_space(attitudes, grid, steps, self._dtype(self.band))

    def restore(self, steps: int, archive: Archive) -> tuple[Model, TensorSpace]:
        attitudes, saved = super().restore(steps, archive)[1], archive.header["rates"]
        assert isinstance(attitudes, SpectralSpace)
        model = self.model.with_grid(checks.count("layers", saved["layers"]))
        # The values vouch for the grid's size, before any of it is made.
        count = len(attitudes) * (2 * model.grid_layers + 1) ** model.group.dim
        dtype = np.float32 if checks.flag("single", saved["single"]) else np.float64
        archive.array("values", None, count, dtype=dtype)
        weight = checks.non_negative("price", saved["price"])
        corrected = checks.flag("corrected", saved["corrected"])
        grid = RateGrid(model.rates, model.grid_layers, weight, corrected)
        return model, self._tensor_space(attitudes, grid, steps, dtype)

    def _tensor_space(
        self, attitudes: SpectralSpace, grid: RateGrid, steps: int, dtype: Any
    ) -> TensorSpace:
        model = self.model
        if isinstance(attitudes.limiter, PlainLimiter):
            attitudes.limiter = dataclasses.replace(attitudes.limiter, median=bool(model.obstacles))
        return TensorSpace(model.state_space, attitudes, grid, model.span / steps, dtype)

    def warning(self, steps: int) -> str | None:
        model, step = self.model, self.model.span / steps
        limit = described(model.rates)
        if step * self._weakest_acceleration > 1.01:
            return (
                f"in one step even the weakest control carries a rate past the limit {limit}, so "
                f"the value may be far too high; take {self.default_steps()} steps or more"
            )
        if step * self._frequency > 1.5:
            return (
                "the acceleration changes too much within a step for the value to be trusted; "
                f"take {self.default_steps()} steps or more"
            )
        if (share := self._overrun(steps)) > 0.1:
            return (
                f"the limit {limit} is too tight for this motion: from rest at {share:.0%} of the "
                "attitudes, even braking as hard as the controls allow passes it. No path "
                "from there keeps to it; widen the rates of the Phase"
            )
        return None

    def _overrun(self, steps: int) -> float:
        """The share of attitudes from which a greedy brake fails to keep within the limit."""
        model, step, rows = self.model, self.model.span / steps, np.arange(64)
        x = join(model.group.sample(64, seed=0), model.rates.mesh.mean(axis=0))
        passed = np.zeros(64, bool)
        for k in range(min(steps, 200)):
            ends = model.at(k * step).flow(x[:, None], model.mesh[None], step)
            beyond = excess(model.rates, model.arguments(ends)[1]).max(axis=-1)
            x = ends[rows, beyond.argmin(axis=1)]
            passed |= beyond.min(axis=1) > 0
        return float(passed.mean())

    @cached_property
    def _frequency(self) -> float:
        """How fast the acceleration answers a change of state, in radians a unit of time."""
        model, d = self.model, self.model.group.dim
        x, u = model.state_space.sample(64, seed=0)[:, None, None], model.probes[1][:, None]
        moved = model.state_space.retract(x, 1e-3 * np.eye(2 * d)[:, None])
        timed = model.over_horizon(x)
        change = timed.callback("acceleration", moved, u) - timed.callback("acceleration", x, u)
        slopes = np.broadcast_to(np.linalg.norm(change, axis=-1), (64, 2 * d, u.shape[2])) / 1e-3
        stiffness, damping = slopes[:, :d], slopes[:, d:] / model.state_space._half_widths[:, None]
        # A quantile, so that neither a jump, as of dry friction, nor the grid's corners count.
        return float(max(np.quantile(stiffness, 0.8) ** 0.5, np.quantile(damping, 0.8)))

    @cached_property
    def _weakest_acceleration(self) -> float:
        """The half widths of the limit that a rate crosses in unit time, under a weak control."""
        pushes = self.model.scales.velocities[..., self.model.group.dim :]
        controls = self.model.controls
        if isinstance(controls, Ball | Box):
            return self.model.scales.control_acceleration / layers(controls)
        mildest = np.abs(pushes[0] - pushes[0].mean(axis=0)).max(axis=1).argmin()
        gaps = np.abs(pushes[0] - pushes[0, mildest]).max(axis=1)
        return float(min(gaps[gaps > 0], default=0))

    def _dtype(self, band: float) -> Any:
        """Single, unless the grid is too small to gain, or its digits or range would not do."""
        if self.nodes(band) < 2**18 or self.model.discount * self.model.span > 20:
            return np.float64
        model, x = self.model, self.model.state_space.sample(256, seed=0)[:, None]
        timed = model.over_horizon(x)
        costs = model.terminal_cost(x) + model.span * timed.state_cost(x)
        costs = costs + model.span * timed.running_cost(x, model.probes[1])
        size = np.abs(costs).max()
        return np.float32 if size < 100 * np.ptp(costs) and 1e-12 < size < 1e12 else np.float64

    @property
    def _rates(self) -> int:
        return (2 * self.model.grid_layers + 1) ** self.model.group.dim
