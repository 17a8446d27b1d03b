"""The arithmetic of `refinement.refine`, compiled. Controls are u (n, m), and trials (n, c, m)."""

import math

import numpy as np
from numba import njit

from liedp._support.checks import Array
from liedp._support.compiled import kernel
from liedp.problem.sets import Outline


@kernel(error_model="numpy")
def compass(outline: Outline, u: Array, reach: Array) -> Array:
    """Search directions as rows (n, m, m), each `reach` (n,) mesh cells long.

    In a box they are the axes. In a ball they are reflected, so that the first lies along u.
    So at the boundary they run along it and across it, and a search slides freely.
    """
    n, m = len(u), len(outline.cell)
    directions, mirror = np.empty((n, m, m)), np.zeros(m)
    for i in range(n):
        weight = 0.0
        if outline.radius < math.inf:
            square = 0.0
            for k in range(m):
                mirror[k] = u[i, k]
                square += u[i, k] ** 2
            length = math.sqrt(square) if square > 1e-300 else 1.0
            mirror[0] += -length if mirror[0] < 0 else length
            weight = 2 / (square - u[i, 0] ** 2 + mirror[0] ** 2)
        for j in range(m):
            for k in range(m):
                entry = (1.0 if j == k else 0.0) - weight * mirror[j] * mirror[k]
                directions[i, j, k] = entry * outline.cell[j] * reach[i]
    return directions


@njit(inline="always")
def _project(outline: Outline, trials: Array, i: int, c: int) -> None:
    square = 0.0
    for k in range(len(outline.cell)):
        trials[i, c, k] = min(max(trials[i, c, k], outline.low[k]), outline.high[k])
        square += trials[i, c, k] ** 2
    if square > outline.radius**2:
        shrink = outline.radius / math.sqrt(square)
        for k in range(len(outline.cell)):
            trials[i, c, k] *= shrink


@kernel(error_model="numpy")
def probes(outline: Outline, u: Array, directions: Array) -> Array:
    """A stride ahead along each direction, and then one back along each: (n, 2m, m)."""
    n, m = len(u), len(outline.cell)
    trials = np.empty((n, 2 * m, m))
    for i in range(n):
        for c in range(2 * m):
            j, sign = (c, 1.0) if c < m else (c - m, -1.0)
            for k in range(m):
                trials[i, c, k] = u[i, k] + sign * directions[i, j, k]
            _project(outline, trials, i, c)
    return trials


@kernel(error_model="numpy")
def vertex(outline: Outline, u: Array, directions: Array, value: Array, costs: Array) -> Array:
    """The lowest point of the parabolas through the probes, at most two strides off: (n, 1, m)."""
    n, m = len(u), len(outline.cell)
    trials = np.zeros((n, 1, m))
    for i in range(n):
        for j in range(m):
            ahead, behind = costs[i, j], costs[i, m + j]
            slope, curvature = (ahead - behind) / 2, ahead + behind - 2 * value[i]
            stride = -slope / max(curvature, abs(slope) / 2 + 1e-300)
            for k in range(m):
                trials[i, 0, k] += stride * directions[i, j, k]
        for k in range(m):
            trials[i, 0, k] += u[i, k]
        _project(outline, trials, i, 0)
    return trials


@kernel(error_model="numpy")
def unsettled(value: Array, reach: Array, probed: Array, at_vertex: Array) -> Array:
    """Whether a search goes on (n,), from the costs at its centre, its probes and its vertex.

    It has settled if the probes all rise, and the vertex changes the cost by next to nothing beside
    that. At a kink the two are of one size. Long probes could hide a dip next to the boundary.
    """
    going = np.empty(len(value), np.bool_)
    for i in range(len(value)):
        lowest, rise = at_vertex[i, 0], 0.0
        for c in range(probed.shape[1]):
            lowest, rise = min(lowest, probed[i, c]), max(rise, probed[i, c] - value[i])
        change = max(value[i] - lowest, at_vertex[i, 0] - value[i])
        going[i] = reach[i] > 0.05 or change > 0.002 * rise
    return going


@kernel(error_model="numpy")
def keep_best(
    outline: Outline,
    value: Array,
    u: Array,
    reach: Array,
    directions: Array,
    tried: tuple[tuple[Array, Array], ...],
) -> None:
    """Move to the best of what was `tried`, as pairs of trials and their costs, in place."""
    n, m = len(u), len(outline.cell)
    for i in range(n):
        lowest, pair, column = value[i], -1, 0
        for p in range(len(tried)):
            costs = tried[p][1]
            for c in range(costs.shape[1]):
                if costs[i, c] < lowest:
                    lowest, pair, column = costs[i, c], p, c
        moved, stride = 0.0, 1e-300
        if pair >= 0:
            trials = tried[pair][0]
            for k in range(m):
                moved += abs(trials[i, column, k] - u[i, k])
                u[i, k] = trials[i, column, k]
                for j in range(m):
                    stride += abs(directions[i, j, k])
        # Keep the stride while the search travels, and shorten it as the search settles.
        reach[i] *= min(max(moved * m / stride, 0.25), 1.0)
        value[i] = lowest
