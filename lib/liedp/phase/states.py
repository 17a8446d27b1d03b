"""The states of a body that is driven by torques: an element, followed by its rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp.groups import SO3, SU2, Group, Torus
from liedp.groups.base import Seed, require_elements
from liedp.problem import Ball, Box
from liedp.problem.sets import bounding_box

# The share of its limit by which a rate may pass it, as it may after a user's own integration.
_SLACK = 1e-3


@dataclass(frozen=True, eq=False)
class Phase:
    """The elements of a group, each with a body rate w. `Problem` takes it in place of a group.

    A state is the element's entries followed by the rate's. It moves by dg/dt = g w and
    dw/dt = ``acceleration(g, w, u)``, and every other callback takes ``g, w`` for g.

    A tangent vector is one of the group, followed by a change of rate in units of half the limit's
    width. So distances do not depend on the unit of time.

    Parameters
    ----------
    group : SO3, SU2, Torus or Circle
    rates : Ball or Box
        A hard limit on w. Its `resolution` n sets the grid, of 2n + 1 rates along each axis; by
        default n is 96, 12 and 5 in one, two and three dimensions. The grid spans the limit, so a
        limit far beyond the rates that are used wastes it.
    """

    group: Group
    rates: Ball | Box

    def __post_init__(self) -> None:
        group, rates = require_elements(self.group), self.rates
        if not isinstance(group, SO3 | SU2 | Torus) or group.dim > 3:
            raise ValueError(
                f"a Phase takes SO3(), SU2(), or a Torus of up to three angles, got {group!r}; "
                "for two angles write Torus(2)"
            )
        if not isinstance(rates, Ball | Box):
            raise TypeError(f"rates must be a Ball or a Box, got {rates!r}")
        if rates.dim != group.dim:
            raise ValueError(
                f"rates has {rates.dim} components and {group!r} has dimension {group.dim}; match "
                f"them, as in Ball(radius, {group.dim}) or Box([-limit] * {group.dim}, limit)"
            )
        if isinstance(rates, Box) and (rates.low == rates.high).any():
            raise ValueError(
                f"rates must leave room along every axis, got low={rates.low} and high={rates.high}"
            )

    @property
    def size(self) -> int:
        """The length of a state's last axis."""
        return self.group.size + self.group.dim

    @property
    def dim(self) -> int:
        """The length of a tangent vector, which is twice the group's dimension."""
        return 2 * self.group.dim

    @property
    def origin(self) -> Array:
        """The identity at rest, shape (size,)."""
        return np.append(self.group.identity, np.zeros(self.group.dim))

    def state(self, g: ArrayLike, w: ArrayLike | None = None) -> Array:
        """The states of elements g (..., size) with rates w (..., dim), by default at rest."""
        dim = self.group.dim
        w = np.zeros(dim) if w is None else checks.vectors("w", w, dim, "a body rate")
        g = self.group.element(g)
        try:
            return join(g, w)
        except ValueError:
            raise ValueError(f"g and w must broadcast, got shapes {g.shape}, {w.shape}") from None

    def split(self, x: ArrayLike) -> tuple[Array, Array]:
        """The elements and the rates of states (..., size)."""
        return self._split(x, "x")

    def element(self, x: ArrayLike, name: str = "g") -> Array:
        """Check states, and that their rates are within the limit. Errors call them `name`."""
        x = self._normalised(x, name)
        w = x[..., self.group.size :].reshape(-1, self.group.dim)
        beyond = excess(self.rates, w).max(axis=-1)
        if (beyond > _SLACK).any():
            raise ValueError(outside(self.rates, name, w[beyond.argmax()]))
        return x

    def sample(self, n: int, seed: Seed = None) -> Array:
        """`n` states, uniform over the group and over the rates, shape (n, size)."""
        generator, dim = np.random.default_rng(seed), self.group.dim
        g = self.group.sample(n, generator)
        if isinstance(self.rates, Box):
            return join(g, generator.uniform(self.rates.low, self.rates.high, (n, dim)))
        # Dropping two coordinates of a point of a sphere leaves a uniform point of the ball.
        w = generator.standard_normal((n, dim + 2))
        return join(g, self.rates.radius * w[:, :dim] / np.linalg.norm(w, axis=1, keepdims=True))

    def retract(self, x: ArrayLike, v: ArrayLike) -> Array:
        """The states that tangent vectors v (..., dim) lead to from x (..., size)."""
        g, w = self.split(x)
        turn, change = np.split(checks.vectors("v", v, self.dim, "a tangent vector"), 2, axis=-1)
        return join(self.group.retract(g, turn), w + change * self._half_widths)

    def difference(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The tangent vectors (..., dim) that lead from x to y."""
        (g, v), (h, w) = self.split(x), self._split(y, "y")
        return join(self.group.difference(g, h), (w - v) / self._half_widths)

    def distance(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The length (...) of their `difference`."""
        (g, v), (h, w) = self.split(x), self._split(y, "y")
        gap = (v - w) / self._half_widths
        return np.sqrt(self.group.distance(g, h) ** 2 + np.einsum("...i,...i->...", gap, gap))

    def _split(self, x: ArrayLike, name: str) -> tuple[Array, Array]:
        what = "an element followed by its rate, as from space.state(g, w)"
        x = checks.vectors(name, x, self.size, what)
        return x[..., : self.group.size], x[..., self.group.size :]

    def _normalised(self, x: ArrayLike, name: str) -> Array:
        g, w = self._split(x, name)
        return join(self.group.element(g, name), w)

    @cached_property
    def _half_widths(self) -> Array:
        low, high = bounding_box(self.rates)
        return (high - low) / 2


def join(g: Array, w: Array) -> Array:
    """Two arrays side by side, with their leading axes broadcast."""
    cut = g.shape[-1]
    x = np.empty((*np.broadcast_shapes(g.shape[:-1], w.shape[:-1]), cut + w.shape[-1]))
    x[..., :cut], x[..., cut:] = g, w
    return x


def excess(rates: Ball | Box, w: Array) -> Array:
    """The share by which rates (..., dim) pass a ball (..., 1), or a box's faces (..., dim)."""
    if isinstance(rates, Ball):
        return np.linalg.norm(w, axis=-1, keepdims=True) / rates.radius - 1
    return np.abs(2 * w - rates.low - rates.high) / (rates.high - rates.low) - 1


def described(rates: Ball | Box) -> str:
    """The limit, for a message."""
    if isinstance(rates, Ball):
        return f"rates=Ball({rates.radius:.4g})"
    low, high = (", ".join(f"{x:.4g}" for x in end) for end in bounding_box(rates))
    return f"rates=Box([{low}], [{high}])"


def outside(rates: Ball | Box, name: str, w: Array) -> str:
    """The message for a state whose rate w (dim,) is past the limit."""
    return (
        f"{name} has the rate {w.round(6).tolist()}, which is outside the limit "
        f"{described(rates)}; widen the rates of the Phase"
    )
