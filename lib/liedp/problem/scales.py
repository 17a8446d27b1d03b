"""A problem's typical speeds, times and slopes, found by sampling. Defaults are set from them."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from liedp._support.checks import Array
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
    def drift(self) -> float:
        """The speed that no control can cancel, at the worst of the probes."""
        middle = np.linalg.norm(self.velocities.mean(axis=1), axis=-1)
        return float(np.minimum(np.linalg.norm(self.velocities, axis=-1).min(axis=1), middle).max())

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
