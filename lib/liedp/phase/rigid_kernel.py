"""`fourth_order_moves` for a rigid body or a plain push, compiled: it halves planning's time."""

import numpy as np

from liedp._support.checks import Array
from liedp._support.compiled import kernel


@kernel()
def spin(form: Array, pushes: Array, steps: Array, bound: float, rates: Array) -> Array:
    """Follow dw/dt = push − w·form·w, for `pushes` (b, n, d) that are held for `steps` (b, n).

    It fills the `rates` (b, n + 1, d) from their first, and returns each step's two turns.
    """
    d = len(form)
    turns, w, k = np.empty((2, *pushes.shape)), np.empty((4, d)), np.empty((4, d))
    for b in range(len(pushes)):
        for n in range(pushes.shape[1]):
            h = steps[b, n]
            for stage in range(4):
                for i in range(d):
                    moved = (h if stage == 3 else h / 2) * k[stage - 1, i] if stage else 0.0
                    w[stage, i] = min(max(rates[b, n, i] + moved, -bound), bound)
                for i in range(d):
                    total = pushes[b, n, i]
                    for p in range(d):
                        for q in range(d):
                            total -= w[stage, p] * w[stage, q] * form[p, q, i]
                    k[stage, i] = total
            for i in range(d):
                rates[b, n + 1, i] = w[0, i] + h / 6 * (k[0, i] + k[3, i] + 2 * (k[1, i] + k[2, i]))
                middle, tilt = (w[0, i] + w[3, i]) / 2 + w[1, i] + w[2, i], w[0, i] - w[3, i]
                turns[0, b, n, i], turns[1, b, n, i] = (
                    h / 6 * (middle + tilt),
                    h / 6 * (middle - tilt),
                )
    return turns
