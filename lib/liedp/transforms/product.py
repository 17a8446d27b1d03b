"""The transform on a product: each factor's own, along one axis of a matrix."""

from collections.abc import Callable

import numpy as np

from liedp import _checks
from liedp._checks import Array
from liedp._resources import chunks
from liedp.groups.base import transform_class
from liedp.groups.product import Product
from liedp.transforms.base import Footprint, Reader, Transform

Linear = Callable[[Array], Array]


class ProductTransform(Transform):
    """All pairs of the factors' nodes, the second varying fastest; coefficients likewise."""

    group: Product

    def __init__(self, group: Product, band: float, lean: bool) -> None:
        super().__init__(group, band, lean)
        a: Transform = group.first.transform(band, lean=lean)
        b: Transform = group.second.transform(band, lean=lean)
        self._first, self._second = a, b
        self._rows = len(a._owners)
        pairs = np.repeat(a.nodes, len(b.nodes), axis=0), np.tile(b.nodes, (len(a.nodes), 1))
        self.nodes = _checks.frozen(np.hstack(pairs))
        self.weights = _checks.frozen(np.outer(a.weights, b.weights).ravel())

    @staticmethod
    def _footprint(group: Product, band: float, lean: bool) -> Footprint:
        a, b = (transform_class(f)._footprint(f, band, lean) for f in (group.first, group.second))
        nodes, coefficients = a.nodes * b.nodes, a.coefficients * b.coefficients
        tables = a.table_bytes + b.table_bytes + 48 * (nodes + coefficients)
        return Footprint(nodes, coefficients, tables, 0, 0)

    @property
    def _owners(self) -> Array:
        rows = self._first._owners * len(self._second.spectrum)
        return np.add.outer(rows, self._second._owners).ravel()

    def _forward(self, values: Array) -> Array:
        return _both(values, len(self._first.nodes), self._first._forward, self._second._forward)

    def _inverse(self, data: Array) -> Array:
        return _both(data, self._rows, self._first._inverse, self._second._inverse)

    def _translate(self, data: Array, h: Array) -> Array:
        left, right = self.group.split(h)
        return _both(
            data,
            self._rows,
            lambda x: self._first._translate(x, left),
            lambda x: self._second._translate(x, right),
        )

    def _differentiate(self, data: Array, axis: int) -> Array:
        later = axis - self.group.first.dim
        if later < 0:
            return _both(
                data, self._rows, lambda x: self._first._differentiate(x, axis), np.asarray
            )
        return _both(data, self._rows, np.asarray, lambda x: self._second._differentiate(x, later))

    def _blocks(self, data: Array) -> list[Array]:
        leading = data.shape[:-1]
        blocks = []
        for left in self._first._blocks(data.reshape(*leading, self._rows, -1).swapaxes(-1, -2)):
            left = np.moveaxis(left, -3, -1)
            # The second factor takes real data, so the real and imaginary parts go as a batch.
            for real, imaginary in self._second._blocks(np.stack([left.real, left.imag])):
                side = left.shape[-2] * real.shape[-1]
                blocks.append(
                    (real + 1j * imaginary).swapaxes(-2, -3).reshape(*leading, side, side)
                )
        return blocks

    def _basis(self, g: Array) -> Array:
        left, right = self.group.split(g)
        outer = self._first._basis(left)[:, :, None] * self._second._basis(right)[:, None]
        return outer.reshape(len(g), -1)

    def _reader(self, data: Array) -> Reader:
        matrix = data.reshape(self._rows, -1)

        def read(g: Array, accuracy: float) -> Array:
            values = np.empty(len(g))
            for part in chunks(len(g), 2**20 // max(matrix.shape)):
                left, right = self.group.split(g[part])
                a, b = self._first._basis(left), self._second._basis(right)
                a, b = (a @ matrix, b) if a.size >= b.size else (a, b @ matrix.T)
                values[part] = np.einsum("ni,ni->n", a, b)
            return values

        return read


def _both(data: Array, rows: int, first: Linear, second: Linear) -> Array:
    """Read the last axis as a matrix with so many `rows`, and map its columns and its rows."""
    matrix = second(data.reshape(*data.shape[:-1], rows, -1))
    return first(matrix.swapaxes(-1, -2)).swapaxes(-1, -2).reshape(*data.shape[:-1], -1)


transform_class.register(Product, lambda group: ProductTransform)
