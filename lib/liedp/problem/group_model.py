"""The model of a problem on a group: dg/dt = g ξ(g, u)."""

from functools import cached_property

import numpy as np

from liedp._support.checks import Array
from liedp.groups.base import Group, aliases
from liedp.problem.integrators import FOURTH_ORDER, Integrator, LieEuler, step_in_time
from liedp.problem.model import Model


class GroupModel(Model):
    """If ξ depends on the control alone, the flow is exact: g ↦ g exp(δ ξ(u))."""

    def velocity(self, g: Array, u: Array) -> Array:
        if "velocity" in self.declared:
            u = self.call("velocity", self.functions["velocity"], g, u, trailing=(self.group.dim,))
        return -u if self.inverted else u

    @cached_property
    def invariant_velocity(self) -> bool:
        return self.at(0).velocity(*self.probes).shape[0] == 1

    def flow(
        self, g: Array, u: Array, duration: Array | float, integrator: Integrator = FOURTH_ORDER
    ) -> Array:
        step = np.asarray(duration)[..., None] if np.ndim(duration) else duration
        if "velocity" not in self.timed:
            method = LieEuler() if self.invariant_velocity else integrator
            return method.step(self.group, lambda at: self.velocity(at, u), g, step)

        def velocity(at: Array, fraction: Array) -> Array:
            return step * self.later(fraction * duration).velocity(at, u)

        if not self.invariant_velocity:
            return step_in_time(integrator, self.group, velocity, g)
        origin = np.broadcast_to(self.group.identity, (*[1] * (g.ndim - 1), self.group.size))
        return self.group.multiply(g, step_in_time(FOURTH_ORDER, self.group, velocity, origin))

    def march(self, start: Array, controls: Array, durations: Array, times: Array) -> Array:
        if not self.invariant_velocity:
            return super().march(start, controls, durations, times)
        shape = np.broadcast_shapes(controls.shape[:-1], durations.shape)
        origin = np.broadcast_to(self.group.identity, (*[1] * len(shape), self.group.size))
        shifts = self.at(times).flow(origin, controls, durations)
        return running_products(self.group, start, shifts, shape)

    def aliases(self, g: Array) -> list[Array]:
        return aliases(self.group, g)


def running_products(group: Group, start: Array, h: Array, shape: tuple[int, ...]) -> Array:
    """g, gh₁, gh₁h₂, … (..., n + 1, size), for factors whose leading axes have the shape (..., n).

    By doubling, that takes log n products of arrays and not n.
    """
    g = np.empty((*shape[:-1], shape[-1] + 1, group.size))
    g[..., 0, :], g[..., 1:, :] = start, h
    for reach in 2 ** np.arange(shape[-1].bit_length()):
        g[..., reach:, :] = group.multiply(g[..., :-reach, :], g[..., reach:, :])
    return g
