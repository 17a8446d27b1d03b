"""Interpolation on the Euler grid, compiled.

A point is a cell (ring, γ, α) and three fractions within it, which are zero for a nearest node:

    f = Σ over the cell's 8 corners of value × Π (fraction or 1 − fraction).

A right translation commutes with a shift in α, which is a left one. So a control moves a whole
line of nodes, at one (β, γ), by one stencil, and the sweep is a weighted sum of 8 shifted lines.
Lines are stored twice over, so that a shift never wraps.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numba import njit

from liedp._support import checks
from liedp._support.checks import Array
from liedp._support.compiled import kernel
from liedp._support.resources import chunks
from liedp._support.threads import in_threads
from liedp.groups import SO3
from liedp.schemes.functions import FunctionSpace, Stored
from liedp.transforms.base import Costs, Minimum
from liedp.transforms.wigner.grid import EulerGrid, euler_angles


class EulerSpace(FunctionSpace):
    """The nodes of the paper's grid for a `band`."""

    def __init__(self, band: float) -> None:
        self.grid = EulerGrid.for_band(band)

    @cached_property
    def nodes(self) -> Array:
        return checks.frozen(self.grid.nodes())

    @cached_property
    def weights(self) -> Array:
        return checks.frozen(self.grid.weights())


class ChartSpace(EulerSpace):
    """Nodal values, kept as they are."""

    def __init__(self, band: float, rule: str) -> None:
        super().__init__(band)
        self.rule = rule
        self._stencils: tuple[bytes, Array, Array] | None = None

    def store(self, values: Array, terminal: bool = False) -> "Interpolant":
        return Interpolant(self, values)

    def locate(self, g: Array) -> tuple[Array, Array]:
        """The cells and the fractions of points: (n, 4) → (n, 3), (n, 3)."""
        alpha, beta, gamma = angles = euler_angles(g)
        side = self.grid.shape[1]
        if self.rule == "geodesic":
            return _closest(alpha, beta, gamma, self.grid.beta, side), np.zeros((len(g), 3))
        if self.rule == "beta":
            height, heights = beta, self.grid.beta
        else:
            height = (
                1 - 2 * (g[:, 2] ** 2 + g[:, 3] ** 2) if self.rule == "trilinear" else -np.cos(beta)
            )
            heights = -np.cos(self.grid.beta)
        return _cells(height, heights, angles, side, self.rule == "trilinear")

    def stencils(self, shifts: Array) -> tuple[Array, Array]:
        """`locate` for the first node of each line after each shift: twice (shifts, lines, 3)."""
        kept = self._stencils
        if kept is None or kept[0] != shifts.tobytes():  # every step of a solve asks for the same
            firsts = self.nodes[:: self.grid.shape[2]]
            cells = np.empty((len(shifts), len(firsts), 3), np.int32)
            fractions = np.empty(cells.shape)
            for part in chunks(len(shifts), 2**15 // len(firsts)):
                found = self.locate(SO3().multiply(firsts, shifts[part, None]).reshape(-1, 4))
                cells[part], fractions[part] = (x.reshape(-1, len(firsts), 3) for x in found)
            kept = self._stencils = shifts.tobytes(), cells, fractions
        return kept[1:]


class Interpolant(Stored):
    """Nodal values, read by the space's rule."""

    def __init__(self, space: ChartSpace, values: Array) -> None:
        self.state_space, self._space = SO3(), space
        self._lines = np.tile(values.reshape(space.grid.shape), 2)
        self.nbytes = self._lines.nbytes

    def __call__(self, g: Array) -> Array:
        values = np.empty(g.shape[:-1])
        _read(self._lines, *self._space.locate(g.reshape(-1, 4)), values.reshape(-1))
        return values

    def gradient(self, g: Array) -> Array:
        if self._space.rule != "trilinear":
            raise ValueError("NearestNode stores a step function, which has no gradient to offer")
        return super().gradient(g)

    def minimum(self, shifts: Array, costs: Costs) -> Minimum:
        cells, fractions = self._space.stencils(shifts)
        least = Minimum.start(len(self._space.nodes))
        best = Minimum(*(array.reshape(cells.shape[1], -1) for array in least))
        blend = self._space.rule == "trilinear"
        for part in chunks(len(shifts), 32):
            cost = np.array(costs(np.arange(len(shifts))[part]).T, order="C")

            def sweep(spans: Sequence[slice], part: slice = part, cost: Array = cost) -> None:
                for s in spans:
                    _sweep(
                        self._lines,
                        cells[part],
                        fractions[part],
                        cost,
                        blend,
                        s.start,
                        s.stop,
                        part.start,
                        best,
                    )

            in_threads(sweep, list(chunks(cells.shape[1], 1024)))
        return least


@kernel(error_model="numpy")
def _cells(
    height: Array, heights: Array, angles: Array, side: int, blend: bool
) -> tuple[Array, Array]:
    """`locate`, for points at a `height` (n,) among rings at the rising `heights`."""
    cells, fractions = np.empty((len(height), 3), np.int32), np.empty((len(height), 3))
    per_radian, last = side / (2 * math.pi), len(heights) - 1
    for i in range(len(height)):
        # Bruns's inequalities put the ring k between the angles (k + ½) and (k + 1)·π/(rings + ½).
        k = int(angles[1, i] * ((last + 1.5) / math.pi) - 0.5)
        k = min(max(k - (height[i] < heights[min(k, last)]), 0), last - 1)
        ring = k + min(max((height[i] - heights[k]) / (heights[k + 1] - heights[k]), 0.0), 1.0)
        for axis, x in enumerate((ring, angles[2, i] * per_radian, angles[0, i] * per_radian)):
            whole = math.floor(x if blend else x + 0.5)
            cells[i, axis] = whole + side * ((whole < 0) + (whole < -side) - (whole >= side))
            fractions[i, axis] = x - whole if blend else 0.0
    return cells, fractions


@kernel()
def _closest(alpha: Array, beta: Array, gamma: Array, rings: Array, side: int) -> Array:
    """The nodes at the least distance.

    The quaternions' dot product is C cos(Δ₊/2) + S cos(Δ₋/2), with Δ± the differences in α ± γ.
    For each α on the nearby rings, the best γ has a closed form.
    """
    cells = np.empty((len(alpha), 3), np.int32)
    spacing = 2 * math.pi / side
    for i in range(len(alpha)):
        best = -1.0
        above = np.searchsorted(rings, beta[i])
        for ring in range(max(above - 2, 0), min(above + 2, len(rings))):
            c = math.cos(beta[i] / 2) * math.cos(rings[ring] / 2)
            s = math.sin(beta[i] / 2) * math.sin(rings[ring] / 2)
            centre = round(alpha[i] / spacing)
            reach = min(side // 2, int(2 / math.sin(rings[ring])) + 1)
            for a in range(centre - reach, centre + reach + 1):
                half = (a * spacing - alpha[i]) / 2
                x, y = (c + s) * math.cos(half), (s - c) * math.sin(half)
                g = round((gamma[i] + 2 * math.atan2(y, x)) / spacing)
                turn = (g * spacing - gamma[i]) / 2
                dot = abs(x * math.cos(turn) + y * math.sin(turn))
                if dot > best:
                    best = dot
                    cells[i, 0], cells[i, 1], cells[i, 2] = ring, g % side, a % side
    return cells


@njit(inline="always")
def _corners(
    lines: Array, cell: Array, fraction: Array
) -> tuple[tuple[Array, ...], tuple[float, ...]]:
    """The four lines around a point, from its α on, and their weights."""
    ring, gamma, alpha = cell[0], cell[1], cell[2]
    lower, later = min(ring + 1, len(lines) - 1), gamma + 1 if gamma + 1 < lines.shape[1] else 0
    s, t = fraction[0], fraction[1]
    return (
        lines[ring, gamma, alpha:],
        lines[ring, later, alpha:],
        lines[lower, gamma, alpha:],
        lines[lower, later, alpha:],
    ), ((1 - s) * (1 - t), (1 - s) * t, s * (1 - t), s * t)


@kernel(fastmath={"contract"}, _nrt=False)
def _read(lines: Array, cells: Array, fractions: Array, values: Array) -> None:
    for i in range(len(cells)):
        (a, b, c, d), (p, q, r, s) = _corners(lines, cells[i], fractions[i])
        near = p * a[0] + q * b[0] + r * c[0] + s * d[0]
        far = p * a[1] + q * b[1] + r * c[1] + s * d[1]
        values[i] = near + fractions[i, 2] * (far - near)


@kernel(fastmath={"contract", "nnan", "nsz"}, _nrt=False)
def _sweep(
    lines: Array,
    cells: Array,
    fractions: Array,
    cost: Array,
    blend: bool,
    first: int,
    last: int,
    offset: int,
    best: Minimum,
) -> None:
    side = best.values.shape[1]
    for line in range(first, last):
        out, choices = best.values[line], best.choices[line]
        for control in range(len(cells)):
            (a, b, c, d), (p, q, r, s) = _corners(
                lines, cells[control, line], fractions[control, line]
            )
            t, flat = fractions[control, line, 2], cost[control, 0]
            varying = cost[control, line * side :] if cost.shape[1] > 1 else cost[control, :0]
            for i in range(side):
                value = a[i]
                if blend:
                    near = p * a[i] + q * b[i] + r * c[i] + s * d[i]
                    far = p * a[i + 1] + q * b[i + 1] + r * c[i + 1] + s * d[i + 1]
                    value = near + t * (far - near)
                value += varying[i] if len(varying) else flat
                choices[i] = offset + control if value < out[i] else choices[i]
                out[i] = min(out[i], value)
