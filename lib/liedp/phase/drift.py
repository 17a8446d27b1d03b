"""The drift: for every rate w at once, g ↦ (F f_w)(g · exp(τw)).

Values are (nodes, rates). Each lane holds one rate, so the transform, the filter, the quarter turns
and the inverse are matrices that all lanes share, and only the angles of the turns differ.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, sparse

from liedp._support.checks import Array
from liedp._support.compiled import kernel
from liedp._support.lanes import load, store
from liedp._support.memo import Memo
from liedp._support.resources import chunks
from liedp._support.threads import in_threads
from liedp.phase import rows
from liedp.phase.rows import VECTORS, weighted
from liedp.phase.stages import Turn, stages
from liedp.transforms.base import Fourier


class _Matrix(NamedTuple):
    starts: Array
    indices: Array
    weights: Array


class _Turn(NamedTuple):
    orders: Array  # the distinct ones
    which: Array  # for each complex coefficient
    angle: int


class Drift:
    """The drift of a `transform`'s functions, one for each of the `rates` (R, dim)."""

    def __init__(self, transform: Fourier, rates: Array, dtype: Any) -> None:
        self._transform, self._rates, self._dtype = transform, rates, dtype
        synthesis, self._norms, translation, self._angles = stages(transform)
        analysis = [matrix.T for matrix in reversed(synthesis)]
        analysis[0] = analysis[0] @ sparse.diags_array(transform.weights)
        self._analysis, self._translation, self._synthesis = (
            list(map(self._packed, part)) for part in (analysis, translation, synthesis)
        )
        self._longest = max(max(matrix.shape) for matrix in synthesis)

    def at_nodes(self, values: Array, multipliers: Array, time: float) -> Array:
        """Filter by the `multipliers` of the representations, and drift: (J, R) → (J, R)."""
        return self._run(values, multipliers, time, self._synthesis, len(values))

    def coefficients(self, values: Array, multipliers: Array, time: float) -> Array:
        """The same functions' coefficients: (J, R) → (D, R)."""
        return self._run(values, multipliers, time, [], len(self._norms))

    def _run(
        self, values: Array, multipliers: Array, time: float, last: list[Any], length: int
    ) -> Array:
        transform, dtype = self._transform, self._dtype
        factors = (self._norms * multipliers[transform.owners]).astype(dtype)[:, None]
        angles = self._angles(transform.group.exp(time * self._rates))
        program = [*self._analysis, factors, *(self._translation if time else []), *last]
        result = np.empty((length, len(self._rates)), dtype)

        def run(parts: Sequence[slice]) -> None:
            x, y = (rows.empty(self._longest, dtype) for _ in range(2))
            for part in parts:
                width = part.stop - part.start
                x[: len(values), :width] = values[:, part]
                x[: len(values), width:] = 0
                for stage in program:
                    if isinstance(stage, _Matrix):
                        _multiply(*stage, x, y)
                        x, y = y, x
                    elif isinstance(stage, _Turn):
                        turns = np.outer(stage.orders, angles[stage.angle, part])
                        waves = np.zeros((len(turns), 2, x.shape[1]), dtype)
                        waves[:, 0, :width], waves[:, 1, :width] = np.cos(turns), np.sin(turns)
                        _turn(stage.which, waves, x)
                    else:
                        x[: len(stage)] *= stage
                result[:, part] = x[:length, :width]

        in_threads(run, list(chunks(len(self._rates), rows.empty(1, dtype).shape[1])))
        return result

    def _packed(self, stage: Any) -> _Matrix | _Turn:
        if isinstance(stage, Turn):
            return _Turn(*np.unique(stage.orders, return_inverse=True), stage.angle)
        matrix = sparse.csr_array(stage)
        matrix.data[np.abs(matrix.data) < 1e-18] = 0  # products of these would be subnormal
        matrix.eliminate_zeros()
        return _Matrix(
            matrix.indptr.astype(np.int64),
            matrix.indices.astype(np.int32),
            matrix.data.astype(self._dtype),
        )


class CircleDrift(Drift):
    """On a circle the bands are high, and an FFT is quicker than the matrices."""

    def __init__(self, transform: Fourier, rates: Array, dtype: Any) -> None:
        super().__init__(transform, rates, dtype)
        self._memo = Memo()

    def at_nodes(self, values: Array, multipliers: Array, time: float) -> Array:
        def eigenvalues() -> Array:
            """Frequencies that agree at the nodes share one."""
            k = self._transform.spectrum.labels.astype(int)
            found = np.zeros(values.shape, np.result_type(self._dtype, 1j))
            waves = multipliers[:, None] * np.exp(1j * time * k * self._rates.T)
            np.add.at(found, k[:, 0] % len(values), waves)
            return found[: len(values) // 2 + 1]

        key = time, multipliers.tobytes()
        factors = self._memo.recall("moving" if time else "still", key, eigenvalues)
        modes = fft.rfft(values.astype(self._dtype, copy=False), axis=0)
        return fft.irfft(modes * factors, len(values), axis=0)


@kernel(lanes=True, _nrt=False)
def _multiply(starts: Array, indices: Array, weights: Array, x: Array, out: Array) -> None:
    zero = weights[0] - weights[0]
    for row in range(len(starts) - 1):
        sums = weighted(x, 0, indices, weights, starts[row], starts[row + 1], zero)
        for i in range(VECTORS):
            store(out, VECTORS * row + i, sums[i])


@kernel(lanes=True, _nrt=False)
def _turn(which: Array, waves: Array, x: Array) -> None:
    for pair in range(len(which)):
        for i in range(VECTORS):
            at, wave = 2 * VECTORS * pair + i, 2 * VECTORS * which[pair] + i
            re, im = load(x, at), load(x, at + VECTORS)
            cos, sin = load(waves, wave), load(waves, wave + VECTORS)
            store(x, at, re * cos + im * sin)
            store(x, at + VECTORS, im * cos - re * sin)
