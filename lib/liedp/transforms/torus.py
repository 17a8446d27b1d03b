"""The FFT on a torus, cut to a ball of frequencies.

A real function is stored as f(x) = Re Σ cₖ exp(i k·x), over zero and one of each pair ±k.
"""

import math
from functools import cached_property

import numpy as np
import scipy.fft
import scipy.sparse

from liedp._support import checks
from liedp._support.checks import Array
from liedp._support.resources import chunks
from liedp.groups.base import dual
from liedp.groups.torus import Torus
from liedp.transforms.base import Footprint, Fourier, Reader, as_complex, as_real, unsmoothing
from liedp.transforms.nufft import read_series


class TorusFourier(Fourier):
    """Equal weights on a regular grid from −π: 2·band + 2 nodes an angle, or band + 2 if lean."""

    def __init__(self, group: Torus, band: float, lean: bool) -> None:
        super().__init__(group, band, lean, self.footprint(group, band, lean))
        side = _side(band, lean)
        self._shape = (side,) * group.d
        self._axes = tuple(range(-group.d, 0))
        steps = np.indices(self._shape).reshape(group.d, -1).T
        self.nodes = checks.frozen(np.ascontiguousarray(2 * np.pi * steps / side - np.pi))
        self.weights = checks.frozen(np.full(len(steps), 1 / len(steps)))

        k = self.spectrum.labels.astype(int)
        leading = k[np.arange(len(k)), (k != 0).argmax(axis=1)]
        self._kept = np.flatnonzero(leading >= 0)
        self._k = k[self._kept]
        self._doubling = np.where(self._k.any(axis=1), 2.0, 1.0)
        # Where each frequency lands on the grid; on a lean one, several share a cell.
        cells = np.ravel_multi_index(tuple(self._k.T), self._shape, mode="wrap")
        signs = (-1.0) ** self._k.sum(axis=1)
        self._scatter = scipy.sparse.csr_array(
            (signs, (cells, np.arange(len(cells)))), shape=(len(steps), len(cells))
        )

    @staticmethod
    def footprint(group: Torus, band: float, lean: bool) -> Footprint:
        nodes, cube = float(_side(band, lean)) ** group.d, (2.0 * band + 1) ** group.d
        ball = math.pi ** (group.d / 2) / math.gamma(group.d / 2 + 1) * (band + 0.5) ** group.d
        modes = 16 * cube if group.d <= 3 else 0
        tables = dual(group).spectrum_bytes(band) + 40 * nodes
        return Footprint(nodes, ball, tables, 0, modes, 2**group.d * modes, (2 * np.pi,) * group.d)

    @cached_property
    def owners(self) -> Array:
        return np.repeat(self._kept, 2)

    def forward(self, values: Array) -> Array:
        grid = values.reshape(-1, *self._shape)
        modes = scipy.fft.fftn(grid, axes=self._axes, norm="forward").reshape(len(grid), -1)
        return as_real(modes @ self._scatter * self._doubling).reshape(*values.shape[:-1], -1)

    def inverse(self, data: Array) -> Array:
        modes = self._scatter @ as_complex(data).reshape(-1, len(self._k)).T
        grid = scipy.fft.ifftn(modes.T.reshape(-1, *self._shape), axes=self._axes, norm="forward")
        return np.ascontiguousarray(grid.real).reshape(*data.shape[:-1], -1)

    def translate(self, data: Array, h: Array) -> Array:
        band = int(self.band)  # exponentials are dear, so each axis has a table of them
        tables = np.exp(1j * np.outer(h, np.r_[: band + 1, -band:0]))
        return as_real(as_complex(data) * math.prod(map(np.take, tables, self._k.T)))

    def differentiate(self, data: Array, axis: int) -> Array:
        return as_real(as_complex(data) * (1j * self._k[:, axis]))

    def blocks(self, data: Array) -> list[Array]:
        halves = np.moveaxis(as_complex(data) / self._doubling, -1, 0)[..., None, None]
        blocks = dict(zip(map(tuple, -self._k), halves.conj(), strict=True))
        blocks.update(zip(map(tuple, self._k), halves, strict=True))
        return [blocks[tuple(k)] for k in self.spectrum.labels.astype(int)]

    def basis(self, g: Array) -> Array:
        return as_real(np.exp(-1j * (g @ self._k.T)))

    def reader(self, data: Array) -> Reader:
        band, d = int(self.band), self.group.dim

        def read(g: Array, accuracy: float) -> Array:
            if d <= 3 and len(g) * len(self._k) > 20_000 + 4 * (2 * band + 1) ** d:
                modes = np.zeros((band + 1,) + (2 * band + 1,) * (d - 1), complex)
                lowest = [0] + [-band] * (d - 1)
                modes[tuple((self._k - lowest).T)] = as_complex(data).conj()
                return read_series(modes, lowest, g.T, accuracy)
            values = np.empty(len(g))
            for part in chunks(len(g), 2**18 // len(data)):
                values[part] = self.basis(g[part]) @ data
            return values

        return read

    def chart(self, g: Array) -> Array:
        return g % (2 * np.pi)

    def nearest(self, g: Array) -> Array:
        steps = np.rint((g + np.pi) * (self._shape[0] / (2 * np.pi))).astype(int)
        return np.ravel_multi_index(tuple(steps.T), self._shape, mode="wrap")

    def spline(self, data: Array, cells: tuple[int, ...]) -> Array:
        waves = as_complex(data).reshape(-1, len(self._k))
        modes = np.zeros((len(waves), *cells), complex)
        modes[:, *self._k.T] = waves * unsmoothing(self._k, 2 * np.pi / np.array(cells)).prod(
            axis=1
        )
        grid = scipy.fft.ifftn(modes, axes=self._axes, norm="forward", overwrite_x=True).real
        return np.pad(grid, [(0, 0)] + [(1, 2)] * len(cells), "wrap").reshape(*data.shape[:-1], -1)


def _side(band: float, lean: bool) -> int:
    return int(band) + 2 if lean else 2 * int(band) + 2
