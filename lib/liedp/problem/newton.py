"""Newton's method within a ball or a box, for a smooth cost whose every digit matters."""

import itertools

import numpy as np

from liedp._support.checks import Array
from liedp.problem.refinement import TrialCost
from liedp.problem.sets import ControlSet

_MOST_ROUNDS = 30


def newton_search(
    cost: TrialCost, controls: ControlSet, value: Array, u: Array, tolerance: float
) -> tuple[Array, Array]:
    """Improve the controls `u` (n, m), whose costs are `value` (n,). No cost ever rises.

    Each round fits a whole quadratic to nearby probes, and tries its minimum. A state drops out
    once that quadratic is right to the `tolerance`, so a quadratic cost takes one round. At a kink
    this is slower than `refinement.refine`.
    """
    from liedp.problem import search_kernels  # which starts Numba

    value, u, m = value.copy(), u.copy(), u.shape[1]
    pairs = list(itertools.combinations(range(m), 2))
    axes = np.eye(m)
    pattern = np.array([*axes, *-axes, *(axes[i] + axes[j] for i, j in pairs)])
    rows, reaches = np.arange(len(u)), np.full(len(u), 0.5)
    for turn in range(_MOST_ROUNDS):
        here, centre, each = u[rows], value[rows], np.arange(len(rows))
        compass = search_kernels.compass(controls._outline(), here, np.ones(len(here)))
        # Turning the pattern round lets the one-sided probes see both sides of a kink.
        compass = compass * ((-1) ** turn * reaches[:, None, None])
        wanted = here[:, None] + pattern @ compass
        probes = controls.project(wanted)
        costs = cost(rows, probes)
        cut = _squares(wanted - probes)[:, : 2 * m].T
        blocked = np.maximum(cut[:m], cut[m:]) > 0.05 * _squares(compass).T
        strides, gain, rest = _newton((costs - centre[:, None]).T.copy(), pairs, blocked)
        vertex = controls.project(here[:, None] + strides.T[:, None] @ compass)
        tried = cost(rows, vertex)[:, 0]

        best = costs.argmin(axis=1)
        lowest = np.minimum(tried, costs[each, best])
        found = np.where((tried <= lowest)[:, None], vertex[:, 0], probes[each, best])
        u[rows] = np.where((lowest < centre)[:, None], found, here)
        value[rows] = np.minimum(lowest, centre)
        # Keep the reach while the search travels, and shorten it as the search settles.
        travel = np.sqrt(_squares(u[rows] - here) / (_squares(compass).mean(axis=1) + 1e-300))
        misfit = np.abs(centre - gain - tried) + rest + (tried - value[rows])
        # A probe that the boundary stopped says little, until the reach is short.
        going = (misfit > tolerance) | (blocked.any(axis=0) & (reaches > 0.01))
        rows, reaches = rows[going], (reaches * np.clip(travel, 0.25, 1))[going]
        if not len(rows):
            break
    return value, u


def _newton(
    rises: Array, pairs: list[tuple[int, int]], blocked: Array
) -> tuple[Array, Array, Array]:
    """The strides (m, n) to the quadratic's minimum, what they gain, and what is left to gain.

    The `rises` (probes, n) are over the centre. Along a `blocked` direction, the cost has the kink
    of the boundary, so it is left to its own parabola, and to that only if it leads downhill.
    """
    m = len(blocked)
    ahead, behind = rises[:m], rises[m : 2 * m]
    slope = np.where(blocked & (np.minimum(ahead, behind) >= 0), 0, ahead - behind) / 2
    hessian = np.zeros((m, *slope.shape))
    diagonal = np.maximum(ahead + behind, np.abs(slope) / 2 + 1e-300)
    hessian[range(m), range(m)] = diagonal
    for (i, j), rise in zip(pairs, rises[2 * m :], strict=True):
        bound = 0.98 * np.sqrt(diagonal[i] * diagonal[j]) * ~(blocked[i] | blocked[j])
        hessian[i, j] = hessian[j, i] = np.clip(rise - ahead[i] - ahead[j], -bound, bound)
    # Gauss–Seidel within a box, which needs the quadratic to be convex only along the axes.
    strides, gradient = np.zeros_like(slope), slope.copy()
    for _, i in itertools.product(range(8 if pairs else 1), range(m)):
        change = np.clip(strides[i] - gradient[i] / diagonal[i], -2, 2) - strides[i]
        strides[i] += change
        gradient += hessian[i] * change
    gain = -(strides * (slope + gradient)).sum(axis=0) / 2
    return strides, gain, (gradient**2 / diagonal).sum(axis=0)


def _squares(vectors: Array) -> Array:
    return np.einsum("...i,...i->...", vectors, vectors)
