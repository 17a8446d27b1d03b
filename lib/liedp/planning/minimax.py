"""Minimise f(x) + Σⱼ wⱼ maxₖ cⱼₖ(x) within bounds, by SciPy's SLSQP.

Every hard part of a trajectory problem has this form: a kinked terminal cost, and the exact
penalties for missing a goal and for entering an obstacle. Each maximum becomes one more variable,
held above its terms. The linearised constraints can then always be met, so a redundant goal or a
direction that the controls cannot move does not stop the method.
"""

import contextlib
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from scipy.optimize import Bounds, minimize

from liedp._support import checks
from liedp._support.checks import Array

#: Takes points (b, n), all close to the first; gives f (b,) and each maximum's terms (b, kⱼ).
Terms = Callable[[Array], tuple[Array, list[Array]]]

T = TypeVar("T")

_STEP = 2e-8
_FUTILE = 9
# SLSQP's statuses for a subproblem that it could not solve. The others mean that it has converged,
# has met a kink, or has used the iterations that it was given.
_BREAKDOWNS = range(2, 8)
#: Added to the objective, it makes the line search step back.
VETO = 10.0


def minimax(
    terms: Terms,
    weights: Sequence[float],
    x: Array,
    bounds: tuple[Array, Array],
    tolerance: float,
    iterations: int,
    stride: float = np.inf,
) -> tuple[Array, Array]:
    """Descend from x (n,), of order one. Returns the best point that was met, and the last.

    No step is longer than `stride`.
    """
    n, (low, high) = len(x), bounds
    f, groups = terms(x[None])
    tops = np.array([group.max() for group in groups])
    membership = np.repeat(np.eye(len(groups)), [group.shape[1] for group in groups], axis=0)
    best, last = [f[0] + tops @ weights, x], x.copy()

    def table(points: Array) -> Array:
        f, groups = terms(points)
        merit = f[0] + np.dot([group[0].max() for group in groups], weights)
        if merit < best[0] and np.linalg.norm(points[0] - base) <= stride:
            best[:] = merit, points[0]
        return np.hstack([f[:, None], *groups])

    @remember_last
    def linearised(point: Array) -> tuple[Array, Array]:
        # Away from the bound, since a callback need not be defined beyond it.
        steps = np.where(point + _STEP > high, -_STEP, _STEP)
        rows = table(np.vstack([point, point + np.diag(steps)]))
        return rows[0], (rows[1:] - rows[0]).T / steps

    @remember_last
    def values(point: Array) -> Array:
        return table(point[None])[0]

    def inside(z: Array) -> Array:
        return np.clip(z[:n], low, high)

    trials, base = [0], x.copy()  # the points tried in each line search, and its origin

    def objective(z: Array) -> float:
        trials[-1] += 1
        if np.linalg.norm(inside(z) - base) > stride:
            return VETO + float(best[0])
        last[:] = inside(z)
        return values(inside(z))[0] + z[n:] @ weights

    def gradient(z: Array) -> Array:
        # At a kink, or once the differences' digits are used up, SLSQP repeats futile searches.
        if sum(count >= _FUTILE for count in trials[-4:]) >= 2:
            raise _Stalled
        trials.append(0)
        base[:] = inside(z)
        return np.concatenate([linearised(inside(z))[1][0], weights])

    free = np.full(len(groups), np.inf)
    with contextlib.suppress(_Stalled):
        result = minimize(
            objective,
            np.concatenate([x, tops]),
            jac=gradient,
            method="SLSQP",
            bounds=Bounds(np.concatenate([low, -free]), np.concatenate([high, free])),
            constraints={
                "type": "ineq",
                "fun": lambda z: membership @ z[n:] - values(inside(z))[1:],
                "jac": lambda z: np.hstack([-linearised(inside(z))[1][1:], membership]),
            },
            options={"ftol": tolerance, "maxiter": iterations},
        )
        if result.status in _BREAKDOWNS:
            if result.nit > 1:  # its estimate of the Hessian has gone bad, so it starts afresh
                left = iterations - result.nit
                return minimax(terms, weights, best[1], bounds, tolerance, left, stride)
            checks.warn(
                f"the optimiser broke down ({result.message}), so a better path may exist; "
                "check that the costs and keep_out are continuous, and of moderate size"
            )
    return best[1], last


class _Stalled(Exception):
    """The line search no longer finds a way down."""


def remember_last(function: Callable[[Array], T]) -> Callable[[Array], T]:
    """Keep the latest result, since SciPy asks several times about each point."""
    last: dict[bytes, T] = {}

    def remembered(point: Array) -> T:
        key = point.tobytes()
        if key not in last:
            last.clear()
            last[key] = function(point)
        return last[key]

    return remembered
