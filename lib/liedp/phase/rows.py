"""The one inner loop of the drift and of the kick: a weighted sum of rows of lanes.

A row is `VECTORS` vectors long, which is 64 singles or 32 doubles, and its sums stay in registers.
"""

from typing import Any

from numba import uintp

from liedp._support import lanes
from liedp._support.checks import Array
from liedp._support.compiled import inlined
from liedp._support.lanes import load, splat

VECTORS = 4

#: The options of the kick's kernels, and of the functions that they are built from.
FAST: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "nsz", "arcp", "nnan"},
    "error_model": "numpy",
}
part = inlined(**FAST)


def empty(count: int, dtype: Any) -> Array:
    """So many aligned rows, shape (count, lanes)."""
    return lanes.zeros(VECTORS * count, dtype).reshape(count, -1)


@part
def weighted(
    x: Array, first: int, indices: Array, weights: Array, start: int, stop: int, constant: Any
) -> Any:
    """constant + Σ weights[k] · x[first + indices[k]], for k from `start` to `stop`."""
    a = b = c = d = splat(constant)
    for k in range(start, stop):
        at, weight = VECTORS * (first + indices[uintp(k)]), splat(weights[uintp(k)])
        a = a + weight * load(x, at)
        b = b + weight * load(x, at + 1)
        c = c + weight * load(x, at + 2)
        d = d + weight * load(x, at + 3)
    return a, b, c, d
