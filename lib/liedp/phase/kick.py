"""The kick: at every node g and rate w, the least over u of cost + Y(g, w + δ·a(g, w, u)).

Values are (nodes, rates). If neither a nor the cost depends on the attitude, every node reads the
same rates with the same weights, so the nodes go in the lanes. Otherwise each node has its own.
A *move* is the position on the grid that a control leads to, followed by its cost.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.linalg

from liedp._support.checks import Array
from liedp._support.compiled import kernel
from liedp._support.lanes import if_less, splat, store
from liedp._support.memo import Table
from liedp._support.resources import chunks, in_threads
from liedp.phase import rows
from liedp.phase.between import Batch, Search, batch_for, improve, quadratics
from liedp.phase.rates import TERMS, Layout, RateGrid, reading, stencil, triple
from liedp.phase.rows import FAST, VECTORS, weighted

#: From attitudes, rates and controls that broadcast, the new rates (..., d) and the costs (...).
Law = Callable[[Array, Array, Array], tuple[Array, Array]]

# Tiles of nodes that share the work of finding the weights.
_TILES = 4


def _moves(grid: RateGrid, law: Law, g: Array, w: Array, controls: Array) -> Array:
    """From g and w, whose last leading axis has length one: (..., controls, d + 1)."""
    u = controls.reshape(*[1] * (g.ndim - 2), *controls.shape)
    arrivals, costs = law(g, w, u)
    shape = np.broadcast_shapes(g.shape[:-1], w.shape[:-1], u.shape[:-1])
    moves = np.empty((*shape, w.shape[-1] + 1))
    moves[..., :-1], moves[..., -1] = grid.position(arrivals), costs
    return moves


class UniformKick:
    """A kick whose `law` is the same at the attitude g (size,) as at every other."""

    def __init__(
        self, grid: RateGrid, law: Law, mesh: Array, search: Search | None, g: Array
    ) -> None:
        self._grid, self._moves = grid, _moves(grid, law, g[None, None], grid.points[:, None], mesh)
        self._fit = None if search is None else quadratics(search, self._moves.swapaxes(1, 2))
        self._search = search

    def __call__(self, values: Array) -> Array:
        grid, (nodes, count), dtype = self._grid, values.shape, values.dtype
        width, allowance = rows.empty(1, dtype).shape[1], grid.allowance(grid.points)
        length = count * (1 + grid.limit.dim * grid.layout.corrected)
        result, most = np.empty_like(values), min(_TILES, -(-nodes // width))

        def run(parts: Sequence[slice]) -> None:
            tiles, least, choices = (
                rows.empty(most * n, dtype).reshape(most, n, -1) for n in (length, count, count)
            )
            padded = np.zeros((most * width, count), dtype)
            for part in parts:
                size = part.stop - part.start
                used = -(-size // width)
                padded[:size] = values[part]
                by_tile = padded.reshape(most, width, count).swapaxes(1, 2)[:used]
                shared = grid.layout, grid.table(by_tile, tiles[:used]), allowance
                _least_in_lanes(*shared, self._moves, least, choices)
                if self._search is not None and self._fit is not None:
                    batch = batch_for(self._search, grid.limit.dim, width)
                    _improve_lanes(*shared, self._search, self._fit, batch, least, choices)
                by_tile[...] = least[:used]
                result[part] = padded[:size]

        in_threads(run, list(chunks(nodes, most * width)))
        return result


class VaryingKick:
    """A kick whose `law` depends on the attitude, from the `nodes`.

    A table over nodes, rates and controls would be too large. But the moves of a few controls
    nearly always combine into all the others'. The few are found on a sample of nodes and rates;
    where there is no such rule, they are all of them.
    """

    def __init__(
        self, grid: RateGrid, law: Law, mesh: Array, search: Search | None, nodes: Array
    ) -> None:
        self._grid, self._law, self._nodes = grid, law, nodes
        count, shuffled = max(2048, len(mesh)), np.random.default_rng(0).permutation
        g, w = (np.resize(shuffled(x), (count, 1, x.shape[1])) for x in (nodes, grid.points))
        sample = _moves(grid, law, g, w, mesh)
        sample = (sample / (np.abs(sample).max(axis=(0, 1)) + 1e-300)).swapaxes(1, 2)
        r = np.linalg.qr(sample.reshape(-1, len(mesh)), mode="r")
        r, order = scipy.linalg.qr(r, mode="r", pivoting=True)
        rank = max(1, int(np.sum(np.abs(np.diag(r)) > 1e-11 * abs(r[0, 0]))))
        self._few, self._mix = mesh[order[:rank]], np.empty((rank, len(mesh)))
        self._mix[:, order] = np.linalg.lstsq(r[:rank, :rank], r[:rank], rcond=None)[0]
        self._fit = None if search is None else quadratics(search, self._mix)
        self._search = search
        self._table = Table()

    @property
    def searches(self) -> bool:
        return self._fit is not None

    def __call__(self, values: Array) -> Array:
        grid, result = self._grid, np.empty_like(values)
        allowance = grid.allowance(grid.points)

        def run(parts: Sequence[slice]) -> None:
            for part in parts:
                few = self._of_nodes(part, values.dtype)
                shared = grid.layout, grid.table(values[part]), allowance, few
                choices = _least_at_each(*shared, self._mix, result[part])
                if self._search is not None and self._fit is not None:
                    batch = batch_for(self._search, grid.limit.dim, len(allowance))
                    _improve_each(*shared, self._search, self._fit, batch, result[part], choices)

        size = min(2**17 // (values.shape[1] * len(self._few)), -(-len(values) // 4))
        in_threads(run, list(chunks(len(values), size)))
        return result

    def _of_nodes(self, part: slice, dtype: np.dtype) -> Array:
        def moves() -> tuple[Array]:
            g, w = self._nodes[part, None, None], self._grid.points[None, :, None]
            return (_moves(self._grid, self._law, g, w, self._few).astype(dtype),)

        return self._table.piece(part.start, moves)[0]


@kernel(lanes=True, **FAST)
def _least_in_lanes(
    layout: Layout, tiles: Array, allowance: Array, moves: Array, least: Array, choices: Array
) -> None:
    count, options, _ = moves.shape
    indices, weights = np.empty(options * TERMS, np.int32), np.empty(options * TERMS, tiles.dtype)
    costs, numbers = np.empty(options, tiles.dtype), np.arange(options).astype(tiles.dtype)
    for rate in range(count):
        stop = 0
        for c in range(options):
            x = triple(layout, moves[rate, c])
            stop, penalty = stencil(layout, x, allowance[rate], indices, weights, stop)
            costs[c] = moves[rate, c, -1] + penalty
        terms = stop // options
        for tile in range(len(tiles)):
            first, number = tile * tiles.shape[1], splat(numbers[0])
            best = weighted(tiles, first, indices, weights, 0, terms, costs[0])
            which = number, number, number, number
            for c in range(1, options):
                new = weighted(tiles, first, indices, weights, c * terms, (c + 1) * terms, costs[c])
                number = splat(numbers[c])
                which = _where_less(new, best, (number, number, number, number), which)
                best = _where_less(new, best, new, best)
            for i in range(VECTORS):
                store(least, VECTORS * (tile * count + rate) + i, best[i])
                store(choices, VECTORS * (tile * count + rate) + i, which[i])


@rows.part
def _where_less(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return (
        if_less(a[0], b[0], then[0], otherwise[0]),
        if_less(a[1], b[1], then[1], otherwise[1]),
        if_less(a[2], b[2], then[2], otherwise[2]),
        if_less(a[3], b[3], then[3], otherwise[3]),
    )


@kernel(**FAST)
def _least_at_each(
    layout: Layout, table: Array, allowance: Array, few: Array, mix: Array, least: Array
) -> Array:
    d, choices = len(layout.strides), np.empty(least.shape, np.int64)
    moves = np.empty((d + 1, mix.shape[1]))
    for node in range(len(least)):
        function = table[node]
        for rate in range(least.shape[1]):
            _combine(few, node, rate, mix, moves)
            best, which = np.inf, 0
            for c in range(mix.shape[1]):
                x = moves[0, c], moves[min(1, d - 1), c], moves[d - 1, c]
                cost = moves[d, c] + reading(layout, function, 0, 1, x, allowance[rate])
                best, which = min(best, cost), c if cost < best else which
            least[node, rate], choices[node, rate] = best, which
    return choices


@rows.part
def _combine(few: Array, node: int, rate: int, mix: Array, out: Array) -> None:
    """out = few[node, rate]ᵀ · mix."""
    for i in range(len(out)):
        for c in range(mix.shape[1]):
            out[i, c] = 0
        for k in range(len(mix)):
            share = few[node, rate, k, i]
            for c in range(mix.shape[1]):
                out[i, c] += share * mix[k, c]


@kernel(**FAST)
def _improve_lanes(
    layout: Layout,
    tiles: Array,
    allowance: Array,
    search: Search,
    fit: Array,
    batch: Batch,
    least: Array,
    choices: Array,
) -> None:
    width = tiles.shape[2]
    for lane in range(width):
        batch.starts[lane] = lane
    for rate in range(len(fit)):
        for lane in range(width):
            batch.allowance[lane] = allowance[rate]
        for row in range(fit.shape[1]):
            for term in range(fit.shape[2]):
                for lane in range(width):
                    batch.moves[row, term, lane] = fit[rate, row, term]
        for tile in range(len(tiles)):
            table = tiles[tile].reshape(-1)
            improve(layout, table, width, search, batch, choices[tile, rate], least[tile, rate])


@kernel(**FAST)
def _improve_each(
    layout: Layout,
    table: Array,
    allowance: Array,
    few: Array,
    search: Search,
    fit: Array,
    batch: Batch,
    least: Array,
    choices: Array,
) -> None:
    moves = np.empty((len(batch.moves), fit.shape[1]))
    for node in range(len(least)):
        for rate in range(len(allowance)):
            _combine(few, node, rate, fit, moves)
            batch.allowance[rate] = allowance[rate]
            for row in range(len(moves)):
                for term in range(moves.shape[1]):
                    batch.moves[row, term, rate] = moves[row, term]
        improve(layout, table[node], 1, search, batch, choices[node], least[node])
