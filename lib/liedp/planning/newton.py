"""Newton's equations for a `Transcription`: derivatives by differences, and a banded matrix.

All intervals of all routes are differenced in one call. An interval touches only the next, so the
work of a step grows like the number of intervals.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from liedp._support.checks import Array
from liedp.planning.transcription import Terms


class Linearised(NamedTuple):
    """Terms (r, n, ·), their slopes (r, n, ·, unknowns), and the Lagrangian's Hessian.

    The `nudged` zeros (p, r, n, ·) are those at each point of the stencil, over its length squared.
    """

    values: Terms
    slopes: Terms
    hessian: Array
    nudged: Array

    def second_order(self, step: Array) -> Array:
        """What their curvature adds to the zeros, in a step (r, n, unknowns)."""
        products = (step[..., :, None] * step[..., None, :]).reshape(*step.shape[:-1], -1)
        return np.einsum("prni,rnp->rni", self.nudged, products @ _stencil(step.shape[-1])[1].T) / 2


def linearise(
    terms: Callable[[Array], Terms], count: int, step: float, multipliers: Terms
) -> Linearised:
    """The `terms`, which take nudges of `count` unknowns, by differences over so long a `step`."""
    nudges, weights = _stencil(count)
    found = terms(step * nudges)
    ahead, behind = slice(1, count + 1), slice(count + 1, 2 * count + 1)
    slopes = (np.moveaxis(part[ahead] - part[behind], 0, -1) / (2 * step) for part in found)
    pairs = zip(found, multipliers, strict=True)
    rises = np.sum([np.einsum("prni,rni->rnp", *pair) for pair in pairs], axis=0)
    rises = (rises - rises[..., :1]) / step**2
    hessian = (rises @ weights).reshape(*rises.shape[:-1], count, count)
    values = Terms(*(part[0] for part in found))
    return Linearised(values, Terms(*slopes), hessian, (found.zeros - values.zeros) / step**2)


def kink_curvature(terms: Callable[[Array], Terms], count: int, step: float) -> Array:
    """A diagonal (r, n, count, count) that keeps steps from jumping a kink in the cost, or zero.

    The largest second difference of |x|, over all lengths, is 1/(2|x|). With twice that curvature
    a step leads to the kink itself, as in iteratively reweighted least squares.
    """
    lengths, axes = np.geomspace(step, 0.3, 6), np.eye(count)
    nudges = np.kron(lengths[:, None], axes)
    costs = terms(np.vstack([np.zeros(count), nudges, -nudges])).cost[..., 0]
    bends = np.add(*np.split(costs[1:] - costs[0], 2)).reshape(len(lengths), count, -1)
    bends /= lengths[:, None, None] ** 2
    kinked = np.ptp(bends, axis=0).max(axis=1) > 0.2 * abs(bends).max(axis=(0, 2)) + 1e-6
    hidden = kinked * (bends.max(axis=0) - bends[0]).T
    return 2 * hidden.reshape(*costs.shape[1:], count, 1) * axes


@functools.cache
def _stencil(count: int) -> tuple[Array, Array]:
    """Nudges (p, count), and the weights (p, count²) of the rises there in a Hessian."""
    axes, (i, j) = np.eye(count), np.triu_indices(count, 1)
    nudges = np.vstack([np.zeros(count), axes, -axes, axes[i] + axes[j]])
    rises, weights = np.eye(len(nudges)), np.zeros((len(nudges), count, count))
    ahead, behind, both = np.split(rises[:, 1:], [count, 2 * count], axis=1)
    weights[:, range(count), range(count)] = ahead + behind
    weights[:, i, j] = weights[:, j, i] = both - ahead[:, i] - ahead[:, j]
    return nudges, weights.reshape(len(nudges), -1)


class NewtonSystem:
    """For r routes, the Hessian with a penalty on the defects and the miss, factorised.

    Steps have the shape (r, n + 1, width). Of a row, the first `carried` entries move the state.

    Parameters
    ----------
    inner, last : Linearised
        Of the intervals, and of the last state.
    weights : pair of floats
        Of the squared defects, and of the squared miss.
    damping : array (r,)
        It is added to the diagonal, and is raised until the matrix is positive definite.
    """

    def __init__(
        self, inner: Linearised, last: Linearised, weights: tuple[float, float], damping: Array
    ) -> None:
        self.inner, self.last, self.weights, self.damping = inner, last, weights, damping.copy()
        _, self.n, self.carried, self.width = inner.slopes.zeros.shape
        self._factors = [self._factorise(i, band) for i, band in enumerate(self._bands())]

    def solve(self, right: Array, which: Array) -> Array:
        """The steps of some routes, for the `right` sides of all. The start does not move."""
        right = right[which]
        right[:, 0, : self.carried] = 0
        for side, i in zip(right, which, strict=True):
            side.flat = lapack.dpbtrs(self._factors[i], side.ravel(), lower=1)[0]
        return right

    def pull(self, defects: Array, miss: Array) -> Array:
        """The penalty's gradient, if these were the defects and the miss."""
        defects, miss = self.weights[0] * defects, self.weights[1] * miss
        pull = np.zeros((len(defects), self.n + 1, self.width))
        pull[:, :-1] = combined(self.inner.slopes.zeros, defects)
        pull[:, 1:, : self.carried] -= defects
        pull[:, -1:, : self.carried] += combined(self.last.slopes.zeros, miss)
        return pull

    def changes(self, step: Array) -> list[Array]:
        """What a step does to the defects and to the miss, to first order."""
        moves = step[..., : self.carried]
        defects = along(self.inner.slopes.zeros, step[:, :-1]) - moves[:, 1:]
        return [defects, along(self.last.slopes.zeros, moves[:, -1:])]

    def second_order(self, step: Array) -> list[Array]:
        """What it does to them beyond that, to second order."""
        ends = step[:, -1:, : self.carried]
        return [self.inner.second_order(step[:, :-1]), self.last.second_order(ends)]

    def _bands(self) -> Array:
        """Each route's matrix, as the entries from the diagonal down in each column."""
        inner, last, carried, width = self.inner, self.last, self.carried, self.width
        defect, miss = self.weights
        columns = np.zeros((len(inner.hessian), self.n + 1, 2 * width + carried, width))
        own = columns[:, :, :width]
        own[:, :-1] = inner.hessian + gram(inner.slopes.zeros, defect)
        own[:, -1:, :carried, :carried] = last.hessian + gram(last.slopes.zeros, miss)
        own[:, 1:, :carried, :carried] += defect * np.eye(carried)
        columns[:, :-1, width : width + carried] = -defect * inner.slopes.zeros
        # The start cannot move, and the last state has no control.
        columns[:, 0, :, :carried] = 0
        own[:, 0, :carried, :carried] = np.eye(carried)
        own[:, -1, carried:, carried:] = np.eye(width - carried)
        j, below = np.arange(width)[:, None], np.arange(width + carried)
        return np.nan_to_num(columns[:, :, j + below, j].reshape(len(own), -1, len(below)))

    def _factorise(self, i: int, band: Array) -> Array:
        while True:
            damped = band.copy()
            damped[:, 0] += self.damping[i] / self.n
            factor, failed = lapack.dpbtrf(damped.T, lower=1, overwrite_ab=1)
            if not failed:
                return factor
            self.damping[i] = max(4 * self.damping[i], 0.1 / self.weights[1])


def along(slopes: Array, step: Array) -> Array:
    """How terms change with a step: (..., k, width), (..., width) → (..., k)."""
    return (slopes @ step[..., None])[..., 0]


def combined(slopes: Array, weights: Array) -> Array:
    """The gradient of a weighted sum of terms: (..., k, width), (..., k) → (..., width)."""
    return (weights[..., None, :] @ slopes)[..., 0, :]


def gram(slopes: Array, weights: Array | float) -> Array:
    """The Hessian of half a weighted sum of their squares, by Gauss and Newton."""
    return slopes.swapaxes(-1, -2) @ (np.asarray(weights)[..., None] * slopes)
