"""The step of `Collocation`: in the time left τ, ∂V/∂τ = εΔV + H(g, ∇V). Not from the paper.

H is the least of ℓ + ξ·∇V over the controls. The Laplacian multiplies each block by −c, so Cox and
Matthews's exponential Runge–Kutta method takes it exactly, and only H limits the step.
"""

import math
from collections.abc import Callable

import numpy as np

from liedp._support.checks import Array
from liedp._support.resources import chunks
from liedp.problem import ControlSet
from liedp.problem.newton import newton_search
from liedp.problem.sets import support
from liedp.schemes.bandlimited import BandLimited, SpectralSpace
from liedp.schemes.collocation import disturbance_speed
from liedp.schemes.functions import Continuation
from liedp.solver.step import Step
from liedp.transforms import choice

_UNRESOLVED = 0.005
# A cost is projected from a finer cubature, if that has no more nodes than this.
_SAMPLES = 2**14


class Diffusion(Step):
    """Nothing is evaluated off the grid, so a velocity that depends on the state needs no flow."""

    looks_ahead = False
    includes_disturbance = True

    def continuation(self, values: Array, step: float, terminal: bool) -> Continuation:
        return self.space.store(values)

    def at_nodes(self, z: Continuation, step: float) -> Array:
        assert isinstance(z, BandLimited)
        fourier, v, viscosity = z.transform, z.coefficients, self.model.noise**2 / 2
        nodes, casimir, time = self.space.nodes, fourier.spectrum.casimir, self.now + step
        if math.isclose(time, self.model.horizon):
            v = fourier.forward(self._sampled(self.model.terminal_cost))

        def forcing(data: Array, t: float) -> tuple[Array, Array]:
            """H, and the velocities that attain it."""
            here = self.at(t)
            derivatives = [fourier.differentiate(data, axis) for axis in range(fourier.group.dim)]
            slopes = fourier.inverse(np.stack(derivatives)).T.copy()
            rates, u = here.hamiltonian(nodes, slopes)
            if disturbance := self.model.disturbance:
                rates += support(disturbance, -slopes if self.model.inverted else slopes)
            return fourier.forward(rates + here._state_costs), here.model.velocity(nodes, u)

        while step > 0:
            first, velocities = forcing(v, time)
            speed = np.linalg.norm(velocities, axis=-1).max() + disturbance_speed(self.model)
            # Stable if no wave moves by more than two radians, or if those that do are damped.
            rate = min(speed * math.sqrt(casimir.max()), speed**2 / viscosity) / 2
            h = step / max(1, math.ceil(step * rate))
            half, push, early, middle, late = _weights(
                -h * (viscosity * casimir + self.model.discount)
            )[:, fourier.owners]
            a = half * v + h * push * first
            second = forcing(a, time - h / 2)[0]
            third = forcing(half * v + h * push * second, time - h / 2)[0]
            fourth = forcing(half * a + h * push * (2 * third - first), time - h)[0]
            v = half**2 * v + h * (early * first + middle * (second + third) + late * fourth)
            step, time = step - h, time - h
        return fourier.inverse(v)

    def at_points(
        self, z: Continuation, g: Array, step: float, refined: bool = True
    ) -> tuple[Array, Array]:
        return z(g), self.hamiltonian(g, z.gradient(g))[1]

    @property
    def _state_costs(self) -> Array:
        if self.model.timed:
            return self.state_cost(self.space.nodes)
        return self.memo.recall("state costs", None, lambda: self._sampled(self.state_cost))

    def _sampled(self, cost: Callable[[Array], Array]) -> Array:
        """The cost at the nodes. They would misplace a jump, so a rough one is projected first."""
        assert isinstance(self.space, SpectralSpace)
        own = self.space.transform
        plain, finer = cost(own.nodes), int((_SAMPLES / len(own.nodes)) ** (1 / own.group.dim))
        if finer < 2:
            return plain
        fine = choice.fourier(own.group, finer * own.band, lean=False)
        kept = (fine.spectrum.factor_casimir <= own.spectrum.factor_casimir.max(axis=0)).all(axis=1)
        projected = BandLimited(fine, fine.forward(cost(fine.nodes)) * kept[fine.owners])(own.nodes)
        return projected if np.abs(projected - plain).max() > 0.02 * np.ptp(plain) else plain

    def hamiltonian(self, g: Array, slopes: Array) -> tuple[Array, Array]:
        """The least of `running_cost` + ξ·slope, and its control: (n, size), (n, dim)."""
        model, mesh = self.model, self.model.mesh

        def rates(rows: Array | slice, u: Array) -> Array:
            at = g[rows, None]
            velocity = model.velocity(at, u)
            if len(velocity) == 1:
                return model.running_cost(at, u) + slopes[rows] @ velocity[0].T
            return model.running_cost(at, u) + np.einsum("nci,ni->nc", velocity, slopes[rows])

        values, best = np.empty(len(g)), np.empty((len(g), mesh.shape[1]))
        for part in chunks(len(g), 2**16 // len(mesh)):
            table = rates(part, mesh[None])
            choices = table.argmin(axis=1)
            values[part], best[part] = table[np.arange(len(table)), choices], mesh[choices]
        if isinstance(controls := model.controls, ControlSet):
            tolerance = 1e-12 * max(np.abs(values).max(initial=0), np.abs(slopes).max(initial=0))
            for part in chunks(len(g), 2**12):

                def cost(rows: Array, u: Array, first: int = part.start) -> Array:
                    return np.broadcast_to(rates(first + rows, u), u.shape[:2])

                values[part], best[part] = newton_search(
                    cost, controls, values[part], best[part], tolerance
                )
        return values, best


def _weights(x: Array) -> Array:
    """The method's five factors for the exponents x ≤ 0.

    Their formulas cancel badly near zero, so each is its mean over a circle round x.
    """
    z = x[:, None] + np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)
    e = np.exp(z)
    factors = [
        np.exp(z / 2),
        (np.exp(z / 2) - 1) / z,
        (e * (4 - 3 * z + z * z) - 4 - z) / z**3,
        2 * (e * (z - 2) + 2 + z) / z**3,
        (e * (4 - z) - 4 - 3 * z - z * z) / z**3,
    ]
    return np.mean(factors, axis=-1).real


def unresolved(z: BandLimited) -> float:
    """The size of the band's top quarter, as a share of the function's range."""
    fourier, casimir = z.transform, z.transform.spectrum.factor_casimir
    top = (casimir > 0.75**2 * casimir.max(axis=0)).any(axis=1)[fourier.owners]
    whole, part = fourier.inverse(np.stack([z.coefficients, z.coefficients * top]))
    return float(np.abs(part).max() / (np.ptp(whole) + 1e-9 * np.abs(whole).max() + 1e-300))


def unresolved_warning(z: Continuation, noise: float) -> str | None:
    """A warning, if the noise has not smoothed the value enough for its band."""
    assert isinstance(z, BandLimited)
    if (share := unresolved(z)) <= _UNRESOLVED:
        return None
    return (
        f"noise={noise:g} is too weak for Collocation at band {z.transform.band}: its top "
        f"quarter holds {share:.1%} of the value's range, so the value oscillates and may be far "
        "off. Raise the band until this warning goes, or solve with a tolerance"
    )
