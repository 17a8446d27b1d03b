"""Minimise f(x) + Σⱼ wⱼ maxₖ cⱼₖ(x) within bounds, by SciPy's SLSQP.

Every hard part of a trajectory problem has this form: a kinked terminal cost, and the exact
penalties for missing a goal and for entering an obstacle. Each maximum becomes one more variable,
held above its terms. The linearised constraints can then always be met, so a redundant goal or a
direction that the controls cannot move does not stop the method.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import Bounds, minimize

from liedp._checks import Array

#: Takes points (b, n), all close to the first; gives f (b,) and each maximum's terms (b, kⱼ).
Terms = Callable[[Array], tuple[Array, list[Array]]]

_STEP = 2e-8


def minimax(
    terms: Terms,
    weights: Sequence[float],
    x: Array,
    bounds: tuple[Array, Array],
    tolerance: float,
    iterations: int,
) -> Array:
    """The best point met on the way down from x (n,), whose entries should be of order one."""
    n, (low, high) = len(x), bounds
    f, groups = terms(x[None])
    tops = np.array([group.max() for group in groups])
    membership = np.repeat(np.eye(len(groups)), [group.shape[1] for group in groups], axis=0)
    best = [f[0] + tops @ weights, x]

    @_remember_last
    def values(point: Array) -> Array:
        f, groups = terms(point[None])
        merit = f[0] + np.dot([group.max() for group in groups], weights)
        if merit < best[0]:
            best[:] = merit, point
        return np.hstack([f[:, None], *groups])[0]

    @_remember_last
    def slopes(point: Array) -> Array:
        # Away from the bound, since a callback need not be defined beyond it.
        steps = np.where(point + _STEP > high, -_STEP, _STEP)
        f, groups = terms(np.vstack([point, point + np.diag(steps)]))
        table = np.hstack([f[:, None], *groups])
        return (table[1:] - table[0]).T / steps

    def inside(z: Array) -> Array:
        return np.clip(z[:n], low, high)

    free = np.full(len(groups), np.inf)
    minimize(
        lambda z: values(inside(z))[0] + z[n:] @ weights,
        np.concatenate([x, tops]),
        jac=lambda z: np.concatenate([slopes(inside(z))[0], weights]),
        method="SLSQP",
        bounds=Bounds(np.concatenate([low, -free]), np.concatenate([high, free])),
        constraints={
            "type": "ineq",
            "fun": lambda z: membership @ z[n:] - values(inside(z))[1:],
            "jac": lambda z: np.hstack([-slopes(inside(z))[1:], membership]),
        },
        options={"ftol": tolerance, "maxiter": iterations},
    )
    return best[1]


def _remember_last(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """SciPy asks for the objective and the constraints apart; one simulation gives both."""
    last: dict[bytes, Array] = {}

    def remembered(point: Array) -> Array:
        key = point.tobytes()
        if key not in last:
            last.clear()
            last[key] = function(point)
        return last[key]

    return remembered
