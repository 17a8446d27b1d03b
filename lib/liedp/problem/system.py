"""The dynamics and the costs as their user declared them, with every call checked."""

import copy
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from liedp._support.checks import Array
from liedp.problem.callbacks import CALLBACKS, OF_STATE, call, with_time
from liedp.problem.state_space import StateSpace


class System(ABC):
    """The functions of a `Problem`, in the body's frame and with their defaults filled in.

    States g are (..., size) and controls u (..., m). A function of both keeps length one on an axis
    along which it does not vary.

    Attributes
    ----------
    declared, timed : tuples of str
        The callbacks that the problem has, and those that take the time. An absent cost is zero.
    now : float or array (...)
        The time that they are given; see `at`.
    inverted : bool
        A problem in the space frame is one in the body's frame for the inverses of its states.
    """

    #: The letters of a state's parts, as callbacks take them.
    names: ClassVar[str] = "g"

    def __init__(self, problem: Any, state_space: StateSpace) -> None:
        self.problem, self.state_space, self.group = problem, state_space, state_space.group
        self.controls, self.mesh = problem.controls, problem.mesh
        self.horizon, self.noise, self.discount = problem.horizon, problem.noise, problem.discount
        self.inverted: bool = problem.frame == "space"
        self.declared = tuple(name for name in CALLBACKS if getattr(problem, name) is not None)
        self.functions = {name: getattr(problem, name) for name in self.declared}
        self.timed: tuple[str, ...] = ()
        for name, function in self.functions.items():
            if timed := with_time(function, len(self.names) + (name not in OF_STATE)):
                self.functions[name], self.timed = timed, (*self.timed, name)
        self.now: Array | float = 0.0

    @abstractmethod
    def velocity(self, g: Array, u: Array) -> Array:
        """ξ(g, u), shape (..., dim)."""

    def running_cost(self, g: Array, u: Array) -> Array:
        """The part of ℓ that was declared as `running_cost`."""
        if "running_cost" not in self.declared:
            return np.zeros((1,) * (max(g.ndim, u.ndim) - 1))
        return self.call("running_cost", self.functions["running_cost"], g, u)

    def state_cost(self, g: Array) -> Array:
        """The part of ℓ that depends on the state alone."""
        return self.of_state("state_cost", g)

    def terminal_cost(self, g: Array) -> Array:
        """φ(g)."""
        return self.at(self.horizon).of_state("terminal_cost", g)

    def discount_factor(self, delay: Array | float) -> Array:
        """What one unit of cost is worth if it is paid so much later."""
        return np.exp(np.maximum(-self.discount * delay, -100))

    def discounted_time(self, duration: Array | float) -> Array | float:
        """The integral of the `discount_factor` over a duration."""
        return -np.expm1(-self.discount * duration) / self.discount if self.discount else duration

    def at(self, t: Array | float) -> Self:
        """The system at a time, or at times that broadcast like the states' leading axes."""
        if not self.timed:
            return self
        system = copy.copy(self)
        system.now = t
        return system

    def later(self, duration: Array | float) -> Self:
        return self.at(self.now + duration)

    def over_horizon(self, g: Array) -> Self:
        """The system with the states g (n, ..., size) at n times, from zero to the horizon."""
        if not self.timed:
            return self
        return self.at(np.linspace(0, self.horizon, len(g)).reshape(-1, *[1] * (g.ndim - 2)))

    def switch_frame(self, g: Array) -> Array:
        """The user's state for the library's, and the library's for the user's."""
        return self.group.inverse(g) if self.inverted else g

    def arguments(self, g: Array) -> tuple[Array, ...]:
        """The user's state for the library's, in the parts that callbacks take."""
        return (self.switch_frame(g),)

    def state(self, *arguments: Array) -> Array:
        """Undo `arguments`."""
        return self.switch_frame(*arguments)

    @cached_property
    def probes(self) -> tuple[Array, Array]:
        """States (n, 1, size) and controls (1, c, m), with n and c unlike any other axis.

        So the shape of a callback's result tells what it depends on.
        """
        taken = {self.state_space.size, self.state_space.dim, self.mesh.shape[1]}
        c, n = [length for length in (5, 7, 11, 13, 17) if length not in taken][:2]
        picks = np.linspace(0, len(self.mesh) - 1, c).round().astype(int)
        return self.state_space.sample(n, seed=0)[:, None], self.mesh[picks][None]

    def of_state(self, name: str, g: Array) -> Array:
        """The callback `name`, a function of the state alone, at every state and time."""
        values = self.call(name, self.functions[name], g) if name in self.declared else 0.0
        return self.broadcast(values, g)

    def broadcast(self, values: Array | float, g: Array) -> Array:
        """The `values`, with an entry for each of the states g and each time."""
        shape = g.shape[:-1]
        if self.timed:
            shape = np.broadcast_shapes(shape, np.shape(self.now))
        return np.broadcast_to(values, shape)

    def call(
        self, name: str, function: Any, g: Array, *u: Array, trailing: tuple[int, ...] = ()
    ) -> Array:
        """Call a function as the callback `name` would be called, and check its result."""
        names, t = self.names + "u", self.time_for(name)
        return call(name, function, *self.arguments(g), *u, names=names, trailing=trailing, t=t)

    def time_for(self, name: str) -> Array | float | None:
        """The time that the callback `name` is given, if any."""
        # A sample just beyond the end of a step must not ask for a time that the problem lacks.
        return np.clip(self.now, 0, self.horizon) if name in self.timed else None
