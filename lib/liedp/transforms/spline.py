"""A quick, approximate reading of a band-limited function, for searches.

Every group here has a chart in which the function is a Fourier series. Dividing each mode by the
transform of the cubic B-spline, and summing on a fine grid, gives coefficients c with

    f(x) ≈ Σᵢ cᵢ Π B(x/h + 1 − i)    over the 4 nearest i along each axis.

That is a non-uniform FFT whose grid is kept, so each later point costs only its 4ᵈ terms.
"""

from functools import cached_property
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import lower_builtin, type_callable

from liedp._support.checks import Array
from liedp._support.compiled import kernel
from liedp.transforms.base import Fourier


class Spline:
    """The function `data` of a `transform`, on a grid with so many `cells` along each axis."""

    def __init__(self, transform: Fourier, data: Array, cells: tuple[int, ...]) -> None:
        self._transform, self._shape = transform, tuple(count + 3 for count in cells)
        self._scale = tuple(np.divide(cells, transform.size.spans))
        self._grid = transform.spline(data, cells)

    @cached_property
    def error_bound(self) -> float:
        """How far a reading may be from the function."""
        # A mode's error is at most 1/400 of its fourth differences. Every other line is enough.
        grid, dim = self._grid.reshape(self._shape), len(self._shape)
        every_other = [slice(None, None, 2)] * (dim - 1)
        lines = (np.moveaxis(grid, axis, 0)[:, *every_other] for axis in range(dim))
        roughness = sum(np.abs(np.diff(line, 4, axis=0)).max() for line in lines)
        return float(roughness / 100 + 1e-12 * max(grid.max(), -grid.min()))

    def __call__(self, g: Array) -> Array:
        """(n, size) → (n,)."""
        return _read(self._grid, self._shape, self._scale, self._transform.chart(g))


Four = tuple[float, float, float, float]


@njit(inline="always")
def _place(x: float, length: int) -> tuple[int, Four]:
    """The first of the four coefficients that x reads along an axis, and their weights."""
    cell = max(0, min(int(x), length - 4))
    t = x - cell
    s = 1 - t
    a, e = s * s * s * (1 / 6), t * t * t * (1 / 6)
    return cell, (a, 2 / 3 - t * t + 3 * e, 2 / 3 - s * s + 3 * a, e)


def _add_line(sums: Any, weight: float, grid: Array, at: int) -> Any:
    """Compiled, this is one operation on a vector of four, which Numba would not find itself."""
    return tuple(sums + weight * grid[at : at + 4])


@type_callable(_add_line)
def _type_of_sums(_: Any) -> Any:
    return lambda sums, weight, grid, at: sums if grid == types.float64[::1] else None


@lower_builtin(_add_line, types.UniTuple, types.float64, types.Array, types.intp)
def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    sums, weight, grid, at = arguments
    vector, places = ir.VectorType(ir.DoubleType(), 4), [*map(ir.IntType(32), range(4))]
    totals = weights = vector(None)
    for k, place in enumerate(places):
        totals = builder.insert_element(totals, builder.extract_value(sums, k), place)
        weights = builder.insert_element(weights, weight, place)
    data = context.make_array(signature.args[2])(context, builder, grid).data
    line = builder.load(builder.bitcast(builder.gep(data, [at]), vector.as_pointer()), align=8)
    totals = builder.fadd(totals, builder.fmul(weights, line))
    found = [builder.extract_element(totals, place) for place in places]
    return context.make_tuple(builder, signature.return_type, found)


@kernel(fastmath={"contract", "reassoc"})
def _read(grid: Array, shape: tuple[int, ...], scale: tuple[float, ...], x: Array) -> Array:
    """The tuples' length d is known to the compiler, which unrolls the last three axes."""
    d, values = len(shape), np.empty(len(x))
    inner, middle, outer = d - 1, max(d - 2, 0), max(d - 3, 0)
    row, plane = shape[inner], shape[inner] * shape[middle]
    for point in range(len(x)):
        k, along = _place(x[point, inner] * scale[inner], row)
        j, across = _place(x[point, middle] * scale[middle], shape[middle])
        i, above = _place(x[point, outer] * scale[outer], shape[outer])
        sums = 0.0, 0.0, 0.0, 0.0
        for cube in range(1 << 2 * outer):  # its digits in base 4 are its place on any other axes
            corner, weight = 0, 1.0
            for axis in range(outer):
                cell, weights = _place(x[point, axis] * scale[axis], shape[axis])
                digit = cube >> 2 * axis & 3
                corner, weight = corner * shape[axis] + cell + digit, weight * weights[digit]
            corner = (corner * shape[outer] + i) * plane if d > 2 else 0
            corner += k + (j * row if d > 1 else 0)
            for a in range(4 if d > 2 else 1):
                for b in range(4 if d > 1 else 1):
                    w = weight * (above[a] if d > 2 else 1.0) * (across[b] if d > 1 else 1.0)
                    sums = _add_line(sums, w, grid, corner + a * plane + b * row)
        p, q, r, s = sums
        values[point] = along[0] * p + along[1] * q + along[2] * r + along[3] * s
    return values
