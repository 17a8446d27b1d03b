"""With noise, the value is smooth and a plain Fourier series holds it. Not from the paper."""

import math
from dataclasses import dataclass

import numpy as np

from liedp.problem import Model, Problem
from liedp.schemes.bandlimited import SpectralSpace
from liedp.schemes.base import steps_for_data
from liedp.schemes.spectral import Galerkin
from liedp.transforms.choice import footprint, fourier


@dataclass(frozen=True)
class Collocation(Galerkin):
    """Solve the Hamilton–Jacobi–Bellman equation of a problem with noise at the paper's nodes.

    The gradient comes from the coefficients, the Hamiltonian is minimised at each node, and an
    exponential Runge–Kutta method of order four treats the Laplacian exactly. If the data and the
    Hamiltonian are smooth, convergence is spectral. It is not monotone, and has no `error_bound`.

    A step that would be unstable is cut into shorter ones. A problem without noise is refused, and
    a solve warns if the noise is too weak for the band. `keep_out` is a running cost here. A cost
    with a jump is projected onto the band from a finer cubature, where that is cheap.

    Parameters
    ----------
    band : float
    """

    def default_steps(self, problem: Problem) -> int:
        """Enough steps for stability, and to match the time and space errors on smooth data."""
        return super().default_steps(problem)

    def _steps(self, model: Model) -> int:
        return math.ceil(self._estimated_steps(model, self._band_on(model.group)))

    def _estimated_steps(self, model: Model, band: float) -> float:
        smoothing = min(model.span * model.noise**2 / 2, 0.4) * min(band, 24) / 2.5
        return max(
            4, band * max(model.span * useful_speed(model), smoothing), steps_for_data(model)
        )

    def _working_bytes(self, model: Model, band: float) -> float:
        if not model.noise:
            raise ValueError(
                "Collocation needs a problem with noise: without it the value has kinks, at which "
                "a plain series oscillates; use Sharpened, or give the problem its noise"
            )
        if model.can_stop:
            raise ValueError(
                "Collocation takes no stop_cost, since the value is not smooth where one stops; "
                "use Sharpened"
            )
        size = footprint(model.group, band, lean=False)
        stages = 120 * size.coefficients + 32 * model.group.dim * size.nodes
        return size.table_bytes + stages + 2**25

    def _space(self, model: Model, steps: int) -> SpectralSpace:
        plain = self.filter(model.group)
        return SpectralSpace(fourier(model.group, plain.band, lean=False), plain, plain)


def useful_speed(model: Model) -> float:
    """Roughly the greatest speed that the data's slope makes worth its cost."""
    g, u = model.probes[0], model.mesh[None]
    slopes = np.random.default_rng(0).normal(size=(16, 1, model.group.dim, 1))
    slopes *= model.scales.lipschitz_constant / np.linalg.norm(slopes, axis=2, keepdims=True)
    velocity = model.scales.velocities
    rates = model.over_horizon(g).running_cost(g, u) + (velocity @ slopes)[..., 0]
    speeds = np.broadcast_to(np.linalg.norm(velocity, axis=-1), rates.shape)
    chosen = np.take_along_axis(speeds, rates.argmin(axis=-1)[..., None], -1)
    return float(chosen.max()) + disturbance_speed(model)


def disturbance_speed(model: Model) -> float:
    """The greatest speed that the disturbance adds."""
    disturbance = model.disturbance
    return float(np.linalg.norm(disturbance.mesh, axis=1).max()) if disturbance else 0.0
