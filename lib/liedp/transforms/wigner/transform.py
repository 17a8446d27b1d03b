"""The transform itself, in plain NumPy around the compiled sums."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import cast

import numpy as np

from liedp._support import checks
from liedp._support.checks import Array
from liedp._support.compiled import kernel
from liedp._support.lanes import WIDTH
from liedp.groups.base import dual
from liedp.groups.quaternion import QuaternionGroup, Spins
from liedp.transforms.base import Costs, Footprint, Fourier, Minimum, Reader, as_complex, as_real
from liedp.transforms.wigner import sweep
from liedp.transforms.wigner.grid import EulerGrid, chart, euler_angles
from liedp.transforms.wigner.matrices import generator, orders, quarter_turn, small_d, z_turns
from liedp.transforms.wigner.plan import Plan, make_plan
from liedp.transforms.wigner.rings import Rings, entry, exchange, tabulate
from liedp.transforms.wigner.series import EulerSeries
from liedp.transforms.wigner.tiles import ROWS


class WignerFourier(Fourier):
    """The transform on SO(3) or SU(2), on an `EulerGrid`."""

    def __init__(self, group: QuaternionGroup, band: float, lean: bool) -> None:
        super().__init__(group, band, lean, self.footprint(group, band, lean))
        self._sheets = _sheets(group)
        self._grid = EulerGrid.for_band(band, self._sheets, lean)
        self.nodes = checks.frozen(self._grid.nodes())
        self.weights = checks.frozen(self._grid.weights())
        self._spins = self.spectrum.labels[:, 0].tolist()
        self._top = len(self._spins) - 1
        widths = self.spectrum.dimensions
        self._starts = np.append(0, np.cumsum(widths * ((widths + 1) // 2)))

    @staticmethod
    def footprint(group: QuaternionGroup, band: float, lean: bool) -> Footprint:
        sheets, spins = _sheets(group), band + 1.0
        rings, gammas, alphas = map(float, EulerGrid.for_band(band, sheets, lean).shape)
        nodes, coefficients = rings * gammas * alphas, 4 / 3 * sheets * spins**3
        table = 2 * coefficients * ROWS * math.ceil(rings / ROWS)
        modes = 32 * (sheets * spins) ** 2 * rings
        slabs = 8 * WIDTH * sheets * nodes
        return Footprint(
            nodes,
            coefficients,
            table + 2 * modes + 40 * coefficients,
            slabs + 16 * nodes,
            188 * spins**3,
            512 * spins**3,
            (np.pi, 2 * np.pi * sheets, 2 * np.pi),
        )

    @cached_property
    def owners(self) -> Array:
        return np.repeat(np.arange(self._top + 1), 2 * np.diff(self._starts))

    @cached_property
    def _rings(self) -> Rings:
        return tabulate(self._grid.beta, self._starts, self._sheets)

    @cached_property
    def plan(self) -> Plan:
        return make_plan(self._rings, self._grid)

    @cached_property
    def _waves(self) -> tuple[Array, Array]:
        """exp(imα) as a matrix [α, p], and exp(inγ) as a matrix [top + q, γ]."""
        _, gammas, alphas = self._grid.shape
        q = np.arange(-self._top, self._top + 1)
        return (
            np.exp(
                2j * np.pi * np.outer(np.arange(alphas), q[self._top :]) / (self._sheets * alphas)
            ),
            np.exp(2j * np.pi * np.outer(q, np.arange(gammas)) / gammas),
        )

    @cached_property
    def _scales(self) -> Array:
        """From the integrals against the basis to the stored numbers."""
        scales = np.zeros(2 * self._starts[-1])
        for spin, block in self._split(scales):
            block += (1 + 1j) * (2 * spin + 1) * _doubling(spin)
        return scales

    def _split(self, data: Array) -> Iterator[tuple[float, Array]]:
        """Each spin with its stored rows, a complex view (..., m ≥ 0, n) where `data` allows."""
        flat = as_complex(data)
        for spin, start, stop in zip(self._spins, self._starts, self._starts[1:], strict=False):
            yield spin, flat[..., start:stop].reshape(*data.shape[:-1], -1, round(2 * spin + 1))

    def forward(self, values: Array) -> Array:
        along_alpha, along_gamma = self._waves
        rings, gammas, alphas = self._grid.shape
        modes = as_complex(values.reshape(-1, alphas) @ as_real(along_alpha))
        modes = along_gamma @ modes.reshape(-1, rings, gammas, self._top + 1)
        modes = np.multiply(modes.transpose(0, 3, 2, 1), self._grid.ring_weights, order="C")
        data = np.zeros((len(modes), 2 * self._starts[-1]))
        exchange(self._rings, as_complex(data), modes, False)
        data *= self._scales
        return data.reshape(*values.shape[:-1], -1)

    def inverse(self, data: Array) -> Array:
        along_alpha, along_gamma = self._waves
        flat = as_complex(data).reshape(-1, self._starts[-1])
        modes = np.zeros((len(flat), self._top + 1, 2 * self._top + 1, self._rings.size), complex)
        exchange(self._rings, flat, modes, True)
        lines = along_gamma.conj().T @ np.ascontiguousarray(modes.transpose(0, 3, 2, 1))
        values = as_real(lines).reshape(-1, 2 * (self._top + 1)) @ as_real(along_alpha).T
        return values.reshape(*data.shape[:-1], -1)

    def translate(self, data: Array, h: Array) -> Array:
        first, second, third = z_turns(euler_angles(h[None]))[:, 0]
        result = np.empty(data.shape)
        for (spin, block), (_, out) in zip(self._split(data), self._split(result), strict=True):
            turn, phase = quarter_turn(spin), -1j * orders(spin)
            matrix = (turn * np.exp(second * phase)) @ turn
            out[...] = block @ (np.exp(third * phase)[:, None] * matrix * np.exp(first * phase)).T
        return result

    def differentiate(self, data: Array, axis: int) -> Array:
        result = np.empty(data.shape)
        for (spin, block), (_, out) in zip(self._split(data), self._split(result), strict=True):
            out[...] = block @ generator(spin, axis).T
        return result

    def blocks(self, data: Array) -> list[Array]:
        blocks = []
        for spin, rows in self._split(data):
            rows = rows / (_doubling(spin) * math.sqrt(2 * spin + 1))
            count, width = rows.shape[-2:]
            # f is real, so the entry (−m, −n) is (−1)^(m−n) times the conjugate of (m, n).
            signs = (-1) ** np.add.outer(np.arange(width - count), np.arange(width))
            mirrored = rows[..., ::-1, ::-1][..., : width - count, :].conj() * signs
            blocks.append(np.concatenate([mirrored, rows], axis=-2))
        return blocks

    def basis(self, g: Array) -> Array:
        return _basis(euler_angles(g), self._starts, self._sheets).T

    def reader(self, data: Array) -> Reader:
        series = self._series(data)

        def read(g: Array, accuracy: float) -> Array:
            angles = euler_angles(g)
            return np.sum([family(angles, accuracy) for family in series], axis=0)

        return read

    def chart(self, g: Array) -> Array:
        return chart(g, self._sheets)

    def nearest(self, g: Array) -> Array:
        return self._grid.nearest(g)

    def spline(self, data: Array, cells: tuple[int, ...]) -> Array:
        def grid(one: Array) -> Array:
            first, *others = (family.spline(self.size.spans, cells) for family in self._series(one))
            return sum(others, first)

        grids = [grid(one) for one in data.reshape(-1, data.shape[-1])]
        return (np.stack(grids) if data.ndim > 1 else grids[0]).reshape(*data.shape[:-1], -1)

    def _series(self, data: Array) -> list[EulerSeries]:
        blocks = [block for _, block in self._split(data)]
        return [EulerSeries(blocks[s :: self._sheets]) for s in range(self._sheets)]

    def minimum(self, data: Array, shifts: Array, costs: Costs) -> Minimum:
        return sweep.minimum(self.plan, as_complex(data), shifts, costs)


def _sheets(group: QuaternionGroup) -> int:
    return cast(Spins, dual(group)).sheets


def _doubling(spin: float) -> Array:
    """How many rows each stored row stands for, as a column: one for m = 0, two otherwise."""
    m = orders(spin)
    return np.where(m[m >= 0, None] > 0, 2, 1)


@kernel()
def _basis(angles: Array, starts: Array, sheets: int) -> Array:
    """Re D and −Im D for every stored entry, shape (stored numbers, points)."""
    top = len(starts) - 2
    basis = np.empty((2 * starts[-1], angles.shape[1]))
    half_cos, half_sin = np.cos(angles[1] / 2), np.sin(angles[1] / 2)
    for p in range(top + 1):
        highest = top - (top - p) % sheets
        wave = np.exp(1j * (p * angles[0] - highest * angles[2]) / sheets)
        step = np.exp(1j * angles[2])
        for q in range(-highest, highest + 1, sheets):
            lowest = max(p, abs(q))
            d = small_d(p / sheets, q / sheets, (top - lowest) // sheets + 1, half_cos, half_sin)
            for k in range(len(d)):
                at = 2 * entry(starts, sheets, lowest + k * sheets, p, q)
                for j in range(len(wave)):
                    basis[at, j] = d[k, j] * wave[j].real
                    basis[at + 1, j] = d[k, j] * wave[j].imag
            wave *= step
    return basis
