"""What keeps the correction of `Sharpened` within bounds. Not from the paper.

With F the Markov filter, the stored function is Z = F(U + c), where c nearly solves F(U + c) = U at
the nodes. Two things limit it.

- A cap on c bounds the distance from the Markov scheme, and so keeps its proven rate.
- Beside a steep rise Z undershoots. A minimum over the controls would settle in that trough, and
  each step would dig it deeper. So Z has a floor: the least U at the nodes nearby. That makes the
  scheme quasi-monotone. The floor gives way at a smooth minimum, which may lie between the nodes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp.transforms.base import Fourier

# With the spacing h, a smooth minimum lies at most h²/8 times the Laplacian below the nodes. The
# filter adds about h²/6 times the Laplacian, so this is their ratio.
_DIP = 3 / 4


@dataclass(frozen=True)
class Floor:
    """The least that Z may be near each node, from the `values` (J, ...) of U.

    Attributes
    ----------
    gained : array (J, ...)
        FU − U, which is in proportion to the Laplacian.
    neighbours : array (dim, 2, J)
    most : float
        No value is raised by more.
    share : float
        Of a smooth minimum's dip, the share that a step of the loop may use. The loop builds on its
        own results, so without this it could sink by one more dip in every step.
    """

    values: Array
    gained: Array
    neighbours: Array
    most: float
    share: float

    def raised(self, z: Array, nearest: Array, in_loop: bool) -> Array:
        """The values z (n, ...) of Z at points, with the indices of their `nearest` nodes."""
        heights = self._in_loop if in_loop else self._at_points
        return np.maximum(z, np.minimum(np.take_along_axis(heights, nearest, 0), z + self.most))

    @cached_property
    def _in_loop(self) -> Array:
        return self._least_nearby(self.values - self.share * self._dips())

    @cached_property
    def _at_points(self) -> Array:
        return self._least_nearby(self.values - self._dips())

    def _dips(self) -> Array:
        """How far U may dip below each node. A minimum is smooth if the Laplacian is even."""
        low = high = self.gained
        for nodes in self.neighbours.reshape(-1, len(low)):
            low, high = np.minimum(low, self.gained[nodes]), np.maximum(high, self.gained[nodes])
        return _DIP * low * np.divide(low, high, np.zeros_like(low), where=low > 0)

    def _least_nearby(self, values: Array) -> Array:
        """The least in the block of three nodes a side."""
        for behind, ahead in self.neighbours:
            values = np.minimum(np.minimum(values[behind], values[ahead]), values)
        return values


class Corrected(NamedTuple):
    """U + c at the nodes, and how far that and the `floor` can move a step from the Markov one."""

    values: Array
    size: float
    floor: Floor | None


@dataclass(frozen=True)
class Limiter:
    """No step moves by more than `cap` from the Markov scheme's."""

    cap: float
    #: How often c is replaced by clip(c + U − F(U + c)), starting from zero.
    passes: int
    #: See `Floor`.
    share: float

    def correct(
        self, values: Array, markov: Callable[[Array], Array], transform: Fourier
    ) -> Corrected:
        """Correct the `values` (J, ...) at the nodes of a `transform`, where `markov` is F."""
        lost = values - markov(values)
        c = self._capped(values, lost, markov)
        up, down = max(float(c.max()), 0), max(-float(c.min()), 0)
        most = min(down, self.cap - up)
        floor = Floor(values, -lost, transform.neighbours, most, self.share)
        return Corrected(values + c, max(down, up + most), floor)

    def _capped(self, values: Array, lost: Array, markov: Callable[[Array], Array]) -> Array:
        # The floor raises values too, so half of the room above is kept for it.
        return _correction(values, lost, markov, -self.cap, self.cap / 2, self.passes)


@dataclass(frozen=True)
class PlainLimiter:
    """|c| is at most `limit` times the largest ``|U − FU|``, and at most `cap`. There is no floor.

    It serves a `limit` that the user has set, and files of the formats 2 and 3.
    """

    limit: float
    cap: float
    passes: int
    #: Whether |c| is also at most the median ``|U − FU|``, as on a `Phase` with an obstacle.
    median: bool = False

    def correct(
        self, values: Array, markov: Callable[[Array], Array], transform: Fourier
    ) -> Corrected:
        lost = values - markov(values)
        bound: Array | float = min(self.limit * float(np.abs(lost).max()), self.cap)
        if self.median:
            bound = np.minimum(np.median(np.abs(lost), axis=0), bound)
        c = _correction(values, lost, markov, -bound, bound, self.passes)
        return Corrected(values + c, float(np.abs(c).max()), None)


@dataclass(frozen=True)
class FeedbackLimiter(Limiter):
    """For choosing controls: Z is lowered only by as much as its smoothest neighbour needs.

    At the foot of a cliff the floor leaves a shallow trough. That hardly changes the value. But a
    feedback that settled there would stay, since the next step always seems to lead downhill.
    """

    def correct(
        self, values: Array, markov: Callable[[Array], Array], transform: Fourier
    ) -> Corrected:
        lost = values - markov(values)
        c = self._capped(values, lost, markov)
        smoothest = size = np.abs(lost)
        for nodes in transform.neighbours.reshape(-1, len(values)):
            smoothest = np.minimum(smoothest, size[nodes])
        c = np.maximum(c, -2 * smoothest)
        return Corrected(values + c, float(np.abs(c).max()), None)


@dataclass(frozen=True)
class Envelope:
    """For erring upwards: c ≥ 0, and Z reaches the top of a kink that lies between the nodes."""

    def correct(
        self, values: Array, markov: Callable[[Array], Array], transform: Fourier
    ) -> Corrected:
        # F lowers a kink, and would flatten a correction of that size to about a third.
        c = 3 * np.maximum(values - markov(values), 0)
        return Corrected(values + c, float(c.max()), None)


AnyLimiter = Limiter | PlainLimiter | Envelope


def _correction(
    values: Array,
    lost: Array,
    markov: Callable[[Array], Array],
    low: Array | float,
    high: Array | float,
    passes: int,
) -> Array:
    c = np.clip(lost, low, high)
    for _ in range(passes - 1):
        c = np.clip(c + values - markov(values + c), low, high)
    return c
