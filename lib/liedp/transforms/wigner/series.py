"""Reading a function off the grid, as a Fourier series in the three Euler angles.

With Δ the quarter turn, dˡₘₙ(β) = iⁿ⁻ᵐ Σₖ Δₘₖ Δₙₖ exp(−ikβ), so

    f = Re Σ Fₘₙₖ exp(−i(mα + nγ + kβ)),    Fₘₙₖ = iⁿ⁻ᵐ Σ_ℓ cˡₘₙ Δₘₖ Δₙₖ,

and changing the sign of k multiplies F by (−1)^(m−n). On SU(2) the whole spins and the half spins
make one series each.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from liedp._support.checks import Array
from liedp._support.compiled import kernel
from liedp._support.lanes import WIDTH, load, splat, store
from liedp._support.resources import chunks
from liedp._support.threads import in_threads
from liedp.transforms.base import as_real, unsmoothing
from liedp.transforms.nufft import read_series
from liedp.transforms.wigner.matrices import quarter_turn
from liedp.transforms.wigner.tiles import ROWS, add_column, zero_sums


class EulerSeries:
    """The series of the stored `blocks`, whose spins rise in steps of one from 0 or from ½."""

    def __init__(self, blocks: list[Array]) -> None:
        rows, width = blocks[-1].shape
        self._spin = (width - 1) / 2
        self._half = np.zeros((rows, width, rows), complex)  # [m ≥ 0, n, k ≥ 0]
        for block in blocks:
            _add_block(self._half, block, quarter_turn((block.shape[1] - 1) / 2))
        self._difference = np.arange(width) - (width - rows) - np.arange(rows)[:, None]  # n − m
        self._half *= np.array([1, 1j, -1, -1j])[self._difference % 4, None]

    @cached_property
    def modes(self) -> Array:
        rows, width, _ = self._half.shape
        mirrored = self._half[..., ::-1] * (1 - 2 * (self._difference[..., None] % 2))
        return np.concatenate([mirrored[..., : width - rows], self._half], axis=-1)

    @cached_property
    def _tiles(self) -> Array:
        """The half as tiles over k, each for the orders n, n + 2 and n + 4, which share a parity.

        The layout is [m][n // 6][n % 2][k][(n % 6) // 2, Re or Im].
        """
        rows, width, _ = self._half.shape
        padded = np.pad(self._half, ((0, 0), (0, -width % ROWS), (0, 0)))
        tiles = padded.reshape(rows, -1, ROWS // 2, 2, rows).transpose(0, 1, 3, 4, 2)
        return np.ascontiguousarray(tiles).view(float).reshape(-1, ROWS)

    def spline(self, spans: tuple[float, ...], cells: tuple[int, ...]) -> Array:
        """The coefficients of `transforms.spline`, as a matrix [(β, γ), α]."""
        rows, width, _ = self._half.shape
        orders = np.arange(width) - self._spin
        beta, gamma, alpha = (
            np.exp(-1j * np.outer(h * np.arange(-1, count + 2), orders)) * unsmoothing(orders, h)
            for h, count in zip(np.divide(spans, cells), cells, strict=True)
        )
        lines = gamma @ np.tensordot(beta, self.modes.T, 1)
        return as_real(lines).reshape(-1, 2 * rows) @ as_real(alpha[:, -rows:].conj()).T

    def __call__(self, angles: Array, accuracy: float) -> Array:
        """The values at the Euler angles (3, n)."""
        count = angles.shape[1]
        # The FFT costs about as much as 4,000 direct sums, and each point a cube of grid values.
        if (count - 4000) * self._half.size > 10 * (1 - math.log10(accuracy)) ** 3 * count:
            lowest = (self._spin % 1, -self._spin, -self._spin)
            return read_series(self.modes, lowest, angles[[0, 2, 1]], accuracy)
        values, tiles = np.empty(count), self._tiles

        def read(parts: Sequence[slice]) -> None:
            for part in parts:
                values[part] = _sum_directly(tiles, *self._half.shape[:2], angles[:, part].copy())

        in_threads(read, list(chunks(count, WIDTH * (1 + 2**22 // self._half.size))))
        return values


@kernel()
def _add_block(half: Array, block: Array, turn: Array) -> None:
    rows, width = block.shape
    zero, margin = width - rows, (half.shape[1] - width) // 2
    for m in range(rows):
        for n in range(width):
            for k in range(rows):
                half[m, margin + n, k] += block[m, n] * (
                    turn[zero + m, zero + k] * turn[n, zero + k]
                )


@kernel(lanes=True)
def _sum_directly(tiles: Array, rows: int, width: int, angles: Array) -> Array:
    """The series term by term, at eight points at a time, one in each lane."""
    zero, count = width - rows, angles.shape[1]
    lowest = 0.5 * (1 - width % 2)
    values = np.empty((-(-count // WIDTH), WIDTH))
    waves = np.empty((3, 2, rows, WIDTH))  # cos and sin of the orders ≥ 0 times α, β and γ
    for batch in range(len(values)):
        for axis in range(3):
            for lane in range(WIDTH):
                angle = angles[axis, min(batch * WIDTH + lane, count - 1)]
                wave = complex(math.cos(lowest * angle), math.sin(lowest * angle))
                step = complex(math.cos(angle), math.sin(angle))
                for k in range(rows):
                    # In β, a term stands for both k and −k.
                    twice = 2 if axis == 1 and k + lowest > 0 else 1
                    waves[axis, 0, k, lane] = twice * wave.real
                    waves[axis, 1, k, lane] = twice * wave.imag
                    wave *= step
        total, column = splat(0.0), 0
        for m in range(rows):
            row_re = row_im = splat(0.0)
            for tile in range(2 * -(-width // ROWS)):
                first = tile // 2 * ROWS + tile % 2
                odd = (first - zero - m) % 2
                sums = zero_sums()
                for k in range(rows):
                    sums = add_column(sums, tiles, column + k, load(waves, (2 + odd) * rows + k))
                column += rows
                for j in range(0, ROWS, 2):
                    # The pair ±k gives 2 cos kβ, or −2i sin kβ.
                    re, im = (sums[j + 1], splat(0.0) - sums[j]) if odd else (sums[j], sums[j + 1])
                    n = min(first + j, width - 1)  # past the end, the sums are zero
                    order, sign = (n - zero, 1.0) if n >= zero else (rows - 1 - n, -1.0)
                    cos = load(waves, 4 * rows + order)
                    sin = splat(sign) * load(waves, 5 * rows + order)
                    row_re = row_re + (re * cos + im * sin)
                    row_im = row_im + (im * cos - re * sin)
            total = total + row_re * load(waves, m) + row_im * load(waves, rows + m)
        store(values, batch, total)
    return values.ravel()[:count]
