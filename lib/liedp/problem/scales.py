"""A problem's typical speeds, times and slopes, found by sampling. Defaults are set from them."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from liedp._support.checks import Array
from liedp.problem.sets import Ball, ControlSet
from liedp.problem.system import System


class Scales:
    """The scales of a `system`. Each is measured when it is first needed."""

    def __init__(self, system: System) -> None:
        self.system = system

    @cached_property
    def velocities(self) -> Array:
        """ξ at the probe states, over time, for the whole mesh: (n or 1, controls, dim)."""
        system, g = self.system, self.system.probes[0]
        found = system.over_horizon(g).velocity(g, system.mesh[None])
        return np.broadcast_to(found, (len(found), len(system.mesh), system.state_space.dim))

    @cached_property
    def top_speed(self) -> float:
        """The largest of the `velocities`."""
        return float(np.linalg.norm(self.velocities, axis=-1).max())

    @cached_property
    def turning_speed(self) -> float:
        """The greatest speed of the state's part in the compact group."""
        return self.top_speed

    @cached_property
    def affine(self) -> bool:
        """Whether the velocity is affine in a `Ball` or `Box` of controls, at the probes."""
        system, g = self.system, self.system.probes[0]
        if not isinstance(system.controls, ControlSet):
            return False
        others = np.random.default_rng(0).permutation(len(system.mesh))
        between = 0.3 * system.mesh + 0.7 * system.mesh[others]
        found = system.over_horizon(g).velocity(g, between[None])
        expected = 0.3 * self.velocities + 0.7 * self.velocities[:, others]
        return bool(np.abs(found - expected).max() <= 1e-9 * self.top_speed)

    @property
    def speed_bound(self) -> float:
        """A speed on the group that no path can pass. It is infinite where samples cannot tell."""
        system, mesh = self.system, self.system.mesh
        if len(self.velocities) > 1 or "velocity" in system.timed:
            return math.inf
        if not isinstance(system.controls, ControlSet):
            return self.top_speed
        if not self.affine:
            return math.inf
        law = np.linalg.lstsq(np.insert(mesh, mesh.shape[1], 1, 1), self.velocities[0], None)[0]
        if isinstance(system.controls, Ball):
            return float(
                system.controls.radius * np.linalg.norm(law[:-1], 2) + np.linalg.norm(law[-1])
            )
        return self.top_speed  # an affine velocity is fastest at a corner

    @cached_property
    def authority(self) -> float:
        """How fast the choice of control can part a path from the mean motion."""
        spread = self.velocities - self.velocities.mean(axis=1, keepdims=True)
        return float(np.linalg.norm(spread, axis=-1).max())

    def slowest(self, drifting: bool = True) -> float:
        """The least speed that a path may have to make do with, by controls or by `drifting`."""
        middle = self.velocities.mean(axis=1, keepdims=True)
        spread = self.velocities - middle
        axes = np.linalg.svd(spread, full_matrices=False)[2]
        reaches = np.median(np.abs(spread @ axes.swapaxes(1, 2)).max(axis=1), axis=0)
        speeds = reaches[reaches > 1e-4 * self.top_speed].tolist()
        # Where the controls lack a direction, the drift may be all that leads along it.
        drift = float(np.median(np.linalg.norm(middle, axis=-1)))
        if drifting and len(speeds) < self.system.state_space.dim and drift > 1e-4 * self.top_speed:
            speeds.append(drift)
        return min(speeds, default=self.top_speed) or 1.0

    @cached_property
    def drift(self) -> float:
        """The speed that no control can cancel, at the worst of the probes."""
        middle = np.linalg.norm(self.velocities.mean(axis=1), axis=-1)
        return float(np.minimum(np.linalg.norm(self.velocities, axis=-1).min(axis=1), middle).max())

    @cached_property
    def natural_frequency(self) -> float:
        """How fast the linearised dynamics oscillate by themselves, at the worst of some states."""
        system, space, step = self.system, self.system.state_space, 1e-5
        g, u = space.sample(64, seed=0)[:, None], system.mesh[None, [len(system.mesh) // 2]]
        around = space.retract(g, step * np.eye(space.dim))
        there = system.over_horizon(g)
        jacobians = (there.velocity(around, u) - there.velocity(g, u)) / step
        jacobians = np.broadcast_to(jacobians, (len(g), space.dim, space.dim))
        return float(np.linalg.eigvals(jacobians).imag.max())

    @cached_property
    def frequency(self) -> float:
        """The highest `frequency_of` any callback."""
        return max(map(self.frequency_of, self.system.timed), default=0.0)

    def frequency_of(self, name: str) -> float:
        """How fast a callback varies with the time, in radians a unit of time.

        That is its change over a short lag, as a share of its standard deviation in time, divided
        by the lag. The lag is long enough to see jumps, which a derivative would miss.
        """
        system: Any = self.system
        if name not in system.timed:
            return 0.0
        times = np.random.default_rng(0).uniform(0, system.horizon, (512, 1, 1))
        g, u = np.tile(system.probes[0][:4], (512, 1, 1, 1)), system.probes[1][None]
        now = system.at(times).callback(name, g, u)
        spread = np.sqrt(now.var(axis=0).mean())
        if spread <= 0.01 * now.std() + 1e-9 * np.abs(now).max():  # a ripple does no harm
            return 0.0
        for lag in system.horizon * 2.0 ** np.arange(-24, 0):
            later = system.at(times + lag).callback(name, g, u)
            if (share := np.sqrt(np.mean((later - now) ** 2)) / spread) > 0.25:
                break
        return float(share / lag)

    @cached_property
    def diameter(self) -> float:
        space = self.system.state_space
        return float(space.distance(space.sample(256, seed=0), space.origin).max())

    @cached_property
    def time(self) -> float:
        """The horizon; for an infinite one, the time to cross the space, or 1/discount if less."""
        if math.isfinite(self.system.horizon):
            return self.system.horizon
        return 1 / (max(self.top_speed / self.diameter, self.system.discount) or 1)

    @cached_property
    def lipschitz_constant(self) -> float:
        """About that of a path's cost in its start, if nearby paths do not diverge."""
        system, u = self.system, self.system.probes[1]
        terminal = self.slope(lambda there, g: there.terminal_cost(g))
        stopping = self.slope(lambda there, g: there.of_state("stop_cost", g))
        running = self.slope(System.state_cost)
        running += self.slope(lambda there, g: there.running_cost(g, u))
        duration = system.discounted_time(system.horizon if system.discount else self.time)
        return max(terminal, stopping) + float(running and duration * running)

    def slope(self, function: Callable[[Any, Array], Array], apart: float = 0.05) -> float:
        """The steepest rise of ``function(system, g)``, between states about so far `apart`."""
        space = self.system.state_space
        g = space.sample(512, seed=0)[:, None]
        h = space.retract(g, apart * np.random.default_rng(1).normal(size=(512, 1, space.dim)))
        system = self.system.over_horizon(g)
        here, there = function(system, g), function(system, h)
        rises = np.abs(here - there) - 1e-12 * np.abs(here).max()
        return max(0.0, float((rises / space.distance(g, h)).max()))
