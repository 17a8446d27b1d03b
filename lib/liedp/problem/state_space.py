"""What the solver and the planner ask of a set of states. Every `Group` offers it."""

from typing import Protocol

from numpy.typing import ArrayLike

from liedp._support.checks import Array
from liedp.groups.base import Group, Seed


class StateSpace(Protocol):
    """A manifold whose points are arrays (..., size), and whose tangent vectors are (..., dim)."""

    @property
    def dim(self) -> int: ...

    @property
    def size(self) -> int: ...

    @property
    def group(self) -> Group:
        """The compact group that moves the states, and on which functions are filtered."""

    @property
    def origin(self) -> Array:
        """A reference point, shape (size,)."""

    def element(self, x: ArrayLike, /, name: str = "g") -> Array:
        """Check and normalise a user's states."""

    def sample(self, n: int, seed: Seed = None) -> Array:
        """`n` states, uniformly at random."""

    def retract(self, x: ArrayLike, v: ArrayLike, /) -> Array:
        """The state that the tangent vector v leads to from x."""

    def difference(self, x: ArrayLike, y: ArrayLike, /) -> Array:
        """The tangent vector that leads from x to y."""

    def distance(self, x: ArrayLike, y: ArrayLike, /) -> Array:
        """The length of their `difference`."""
