"""Cubic interpolation on the Euler grid, limited to the values of its cell. Not from the paper.

A point takes Lagrange's cubic through the four nearest nodes along each angle. The angles
(α, −β, γ) and (α + π, β, γ + π) are one rotation, so the rings continue across both poles.
A spline would be no more accurate once it is limited, and over many steps it ripples at the poles.
"""

import math
from collections.abc import Sequence

import numpy as np
from numba import njit, uintp

from liedp._support.checks import Array
from liedp._support.compiled import kernel
from liedp._support.resources import chunks
from liedp._support.threads import in_threads
from liedp.groups import SO3
from liedp.schemes.functions import Stored
from liedp.schemes.interpolation import EulerSpace
from liedp.transforms.base import Costs, Minimum
from liedp.transforms.wigner.grid import EulerGrid, chart


class CubicSpace(EulerSpace):
    def store(self, values: Array, terminal: bool = False) -> "LimitedCubic":
        return LimitedCubic(self.grid, self.nodes, values)


class LimitedCubic(Stored):
    """The interpolant of the `values` (J,) at the `nodes` of a `grid`."""

    def __init__(self, grid: EulerGrid, nodes: Array, values: Array) -> None:
        self.state_space, self._nodes = SO3(), nodes
        near, half_turn = values.reshape(grid.shape), grid.shape[1] // 2
        far = np.roll(near[::-1], (half_turn, half_turn), axis=(1, 2))
        # Two more rings beyond each pole, and enough of each ring again that no index wraps.
        rings = np.concatenate([far[-2:], near, far[:2]])
        self._values = np.pad(rings, ((0, 0), (1, 2), (1, 2)), "wrap")
        self._beta = np.concatenate([-grid.beta[1::-1], grid.beta, 2 * np.pi - grid.beta[:-3:-1]])
        self.nbytes = self._values.nbytes

    def __call__(self, g: Array) -> Array:
        angles = chart(g.reshape(-1, 4), sheets=1)
        return _evaluate(self._beta, self._values, angles).reshape(g.shape[:-1])

    def minimum(self, shifts: Array, costs: Costs) -> Minimum:
        best = Minimum.start(len(self._nodes))
        for part in chunks(len(shifts), 2**19 // len(self._nodes)):
            values = np.empty((len(self._nodes), part.stop - part.start))

            def shifted(spans: Sequence[slice], part: slice = part, out: Array = values) -> None:
                for span in spans:
                    out[span] = self(SO3().multiply(self._nodes[span, None], shifts[part]))

            in_threads(shifted, list(chunks(len(values), self.batch // values.shape[1])))
            values += costs(np.arange(len(shifts))[part])
            best = best.beside(Minimum(values.min(axis=1), part.start + values.argmin(axis=1)))
        return best


@njit(inline="always")
def _lagrange(x: float, a: float, b: float, c: float, d: float) -> tuple[float, ...]:
    """The weights at x of the values at a, b, c and d."""
    return (
        (x - b) * (x - c) * (x - d) / ((a - b) * (a - c) * (a - d)),
        (x - a) * (x - c) * (x - d) / ((b - a) * (b - c) * (b - d)),
        (x - a) * (x - b) * (x - d) / ((c - a) * (c - b) * (c - d)),
        (x - a) * (x - b) * (x - c) / ((d - a) * (d - b) * (d - c)),
    )


@kernel(fastmath={"contract", "reassoc", "arcp", "nnan"}, error_model="numpy")
def _evaluate(beta: Array, nodal: Array, angles: Array) -> Array:
    values, flat, side = np.empty(len(angles)), nodal.reshape(-1), nodal.shape[1] - 3
    row, plane = uintp(nodal.shape[2]), uintp(nodal.shape[1] * nodal.shape[2])
    for point in range(len(angles)):
        x = angles[point, 0]
        y, z = angles[point, 1] * side / (2 * math.pi), angles[point, 2] * side / (2 * math.pi)
        # Each of Gauss's rings lies in its own equal share of the angle, so no search is needed.
        i = min(int(x * (len(beta) - 4) / math.pi), len(beta) - 5)
        i, j, k = i + (beta[i + 2] < x), min(int(y), side - 1), min(int(z), side - 1)
        down = _lagrange(x, beta[i], beta[i + 1], beta[i + 2], beta[i + 3])
        across, along = _lagrange(y - j, -1.0, 0.0, 1.0, 2.0), _lagrange(z - k, -1.0, 0.0, 1.0, 2.0)
        total, least, most = 0.0, math.inf, -math.inf
        for a in range(4):
            for b in range(4):
                at = uintp(i + a) * plane + uintp(j + b) * row + uintp(k)
                p, q, r, s = flat[at], flat[at + uintp(1)], flat[at + uintp(2)], flat[at + uintp(3)]
                line = along[0] * p + along[1] * q + along[2] * r + along[3] * s
                total += down[a] * across[b] * line
                if 0 < a < 3 and 0 < b < 3:
                    least, most = min(least, q, r), max(most, q, r)
        values[point] = min(max(total, least), most)
    return values
