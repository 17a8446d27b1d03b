"""The transform on a product: each factor's own, along one axis of a matrix."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from liedp._support import checks
from liedp._support.checks import Array
from liedp._support.resources import chunks
from liedp.groups.product import Product
from liedp.transforms.base import Footprint, Fourier, Reader

Linear = Callable[[Array], Array]


class ProductFourier(Fourier):
    """All pairs of the factors' nodes, the second varying fastest; coefficients likewise."""

    group: Product

    def __init__(self, a: Fourier, b: Fourier) -> None:
        super().__init__(Product(a.group, b.group), a.band, a.lean, self.footprint(a.size, b.size))
        self._first, self._second = a, b
        self._rows = len(a.owners)
        pairs = np.repeat(a.nodes, len(b.nodes), axis=0), np.tile(b.nodes, (len(a.nodes), 1))
        self.nodes = checks.frozen(np.hstack(pairs))
        self.weights = checks.frozen(np.outer(a.weights, b.weights).ravel())

    def __reduce__(self) -> tuple[Any, ...]:
        return ProductFourier, (self._first, self._second)

    @staticmethod
    def footprint(a: Footprint, b: Footprint) -> Footprint:
        nodes, coefficients = a.nodes * b.nodes, a.coefficients * b.coefficients
        tables = a.table_bytes + b.table_bytes + 48 * (nodes + coefficients)
        return Footprint(nodes, coefficients, tables, 0, 0, 0, a.spans + b.spans)

    @cached_property
    def owners(self) -> Array:
        rows = self._first.owners * len(self._second.spectrum)
        return np.add.outer(rows, self._second.owners).ravel()

    def forward(self, values: Array) -> Array:
        return _both(values, len(self._first.nodes), self._first.forward, self._second.forward)

    def inverse(self, data: Array) -> Array:
        return _both(data, self._rows, self._first.inverse, self._second.inverse)

    def translate(self, data: Array, h: Array) -> Array:
        left, right = self.group.split(h)
        return _both(
            data,
            self._rows,
            lambda x: self._first.translate(x, left),
            lambda x: self._second.translate(x, right),
        )

    def differentiate(self, data: Array, axis: int) -> Array:
        later = axis - self.group.first.dim
        if later < 0:
            return _both(data, self._rows, lambda x: self._first.differentiate(x, axis), np.asarray)
        return _both(data, self._rows, np.asarray, lambda x: self._second.differentiate(x, later))

    def blocks(self, data: Array) -> list[Array]:
        leading = data.shape[:-1]
        blocks = []
        for left in self._first.blocks(data.reshape(*leading, self._rows, -1).swapaxes(-1, -2)):
            left = np.moveaxis(left, -3, -1)
            # The second factor takes real data, so the real and imaginary parts go as a batch.
            for real, imaginary in self._second.blocks(np.stack([left.real, left.imag])):
                side = left.shape[-2] * real.shape[-1]
                blocks.append(
                    (real + 1j * imaginary).swapaxes(-2, -3).reshape(*leading, side, side)
                )
        return blocks

    def basis(self, g: Array) -> Array:
        left, right = self.group.split(g)
        outer = self._first.basis(left)[:, :, None] * self._second.basis(right)[:, None]
        return outer.reshape(len(g), -1)

    def reader(self, data: Array) -> Reader:
        matrix = data.reshape(self._rows, -1)

        def read(g: Array, accuracy: float) -> Array:
            values = np.empty(len(g))
            for part in chunks(len(g), 2**20 // max(matrix.shape)):
                left, right = self.group.split(g[part])
                a, b = self._first.basis(left), self._second.basis(right)
                a, b = (a @ matrix, b) if a.size >= b.size else (a, b @ matrix.T)
                values[part] = np.einsum("ni,ni->n", a, b)
            return values

        return read

    def chart(self, g: Array) -> Array:
        left, right = self.group.split(g)
        return np.hstack([self._first.chart(left), self._second.chart(right)])

    def nearest(self, g: Array) -> Array:
        left, right = self.group.split(g)
        return self._first.nearest(left) * len(self._second.nodes) + self._second.nearest(right)

    def spline(self, data: Array, cells: tuple[int, ...]) -> Array:
        cut = self.group.first.dim
        return _both(
            data,
            self._rows,
            lambda x: self._first.spline(x, cells[:cut]),
            lambda x: self._second.spline(x, cells[cut:]),
        )


def _both(data: Array, rows: int, first: Linear, second: Linear) -> Array:
    """Read the last axis as a matrix with so many `rows`, and map its columns and its rows."""
    matrix = second(data.reshape(*data.shape[:-1], rows, -1))
    return first(matrix.swapaxes(-1, -2)).swapaxes(-1, -2).reshape(*data.shape[:-1], -1)
