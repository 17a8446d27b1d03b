"""The kick: at every node g and rate w, the least over u of cost + Y(g, w + δ·a(g, w, u)).

Values are (nodes, rates). If neither a nor the cost depends on the attitude, every node reads the
same rates with the same weights, so the nodes go in the lanes. Otherwise each node has its own.
A *move* is the position on the grid that a control leads to, followed by its cost.

A kick may be given the risk of arriving at each node and rate. It then reads those for every
control first, and allows only the controls whose risk is zero or less, or else the least.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from liedp._support.checks import Array
from liedp._support.compiled import kernel
from liedp._support.lanes import if_less, load, splat, store
from liedp._support.memo import Table
from liedp._support.resources import chunks
from liedp._support.threads import in_threads
from liedp.phase import rows
from liedp.phase.between import Batch, Guard, Search, batch_for, improve, quadratics
from liedp.phase.rates import TERMS, Layout, RateGrid, reading, stencil, triple
from liedp.phase.rows import FAST, VECTORS, weighted

#: From attitudes, rates and controls that broadcast, the new rates (..., d) and the costs (...).
Law = Callable[[Array, Array, Array], tuple[Array, Array]]

# Tiles of nodes that share the work of finding the weights.
_TILES = 4


class Risks(NamedTuple):
    """The `values` (nodes, rates) of the risk, the veto on it, and room for what is `allowed`."""

    values: Array
    veto: float
    allowed: Array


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

    def __call__(self, values: Array, risks: Risks | None = None) -> Array:
        grid, (nodes, count), dtype = self._grid, values.shape, values.dtype
        width, allowance = rows.empty(1, dtype).shape[1], grid.allowance(grid.points)
        length = count * (1 + grid.limit.dim * grid.layout.corrected)
        result, most = np.empty_like(values), min(_TILES, -(-nodes // width))
        guard = risks and Guard(grid.for_risks.layout, risks.veto)

        def run(parts: Sequence[slice]) -> None:
            sizes = length, count, count, count, count, self._moves.shape[1]
            tiles, least, choices, dangers, allowed, vetoes = (
                rows.empty(most * n, dtype).reshape(most, n, -1) for n in sizes
            )
            padded = np.zeros((most * width, count), dtype)
            for part in parts:
                size = part.stop - part.start
                used = -(-size // width)
                by_tile = padded.reshape(most, width, count).swapaxes(1, 2)[:used]
                if risks:
                    padded[:size] = risks.values[part]
                    dangers[:used] = by_tile
                padded[:size] = values[part]
                shared = grid.layout, grid.table(by_tile, tiles[:used]), allowance
                guarded = guard, dangers, allowed
                _least_in_lanes(*shared, self._moves, least, choices, *guarded, vetoes)
                if self._search is not None and self._fit is not None:
                    search = self._search, self._fit, batch_for(self._search, grid.limit.dim, width)
                    _improve_lanes(*shared, *search, least, choices, *guarded)
                by_tile[...] = least[:used]
                result[part] = padded[:size]
                if risks:
                    by_tile[...] = allowed[:used]
                    risks.allowed[part] = padded[:size]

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

    def __call__(self, values: Array, risks: Risks | None = None) -> Array:
        grid, result = self._grid, np.empty_like(values)
        allowance = grid.allowance(grid.points)
        guard = risks and Guard(grid.for_risks.layout, risks.veto)
        dangers, _, allowed = risks or (result, 0, result)

        def run(parts: Sequence[slice]) -> None:
            for part in parts:
                few = self._of_nodes(part, values.dtype)
                shared = grid.layout, grid.table(values[part]), allowance, few
                guarded = guard, np.ascontiguousarray(dangers[part]), allowed[part]
                choices = _least_at_each(*shared, self._mix, result[part], *guarded)
                if self._search is not None and self._fit is not None:
                    batch = batch_for(self._search, grid.limit.dim, len(allowance))
                    search = self._search, self._fit, batch
                    _improve_each(*shared, *search, result[part], choices, *guarded)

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
    layout: Layout,
    tiles: Array,
    allowance: Array,
    moves: Array,
    least: Array,
    choices: Array,
    guard: Guard | None,
    risks: Array,
    allowed: Array,
    vetoes: Array,
) -> None:
    count, options, _ = moves.shape
    indices, weights = np.empty(options * TERMS, np.int32), np.empty(options * TERMS, tiles.dtype)
    costs, numbers = np.empty(options, tiles.dtype), np.arange(options).astype(tiles.dtype)
    for rate in range(count):
        if guard is not None:
            _vetoes(guard, risks, len(tiles), rate, moves, allowed, vetoes, indices, weights, costs)
        stop = 0
        for c in range(options):
            x = triple(layout, moves[rate, c])
            stop, penalty = stencil(layout, x, allowance[rate], indices, weights, stop)
            costs[c] = moves[rate, c, -1] + penalty
        terms = stop // options
        for tile in range(len(tiles)):
            first, number = tile * tiles.shape[1], splat(numbers[0])
            best = weighted(tiles, first, indices, weights, 0, terms, costs[0])
            if guard is not None:
                best = _plus(best, vetoes, tile * options)
            which = number, number, number, number
            for c in range(1, options):
                new = weighted(tiles, first, indices, weights, c * terms, (c + 1) * terms, costs[c])
                if guard is not None:
                    new = _plus(new, vetoes, tile * options + c)
                number = splat(numbers[c])
                which = _where_less(new, best, (number, number, number, number), which)
                best = _where_less(new, best, new, best)
            for i in range(VECTORS):
                store(least, VECTORS * (tile * count + rate) + i, best[i])
                store(choices, VECTORS * (tile * count + rate) + i, which[i])


@rows.part
def _vetoes(
    guard: Guard,
    risks: Array,
    tiles: int,
    rate: int,
    moves: Array,
    allowed: Array,
    vetoes: Array,
    indices: Array,
    weights: Array,
    costs: Array,
) -> None:
    """What each control pays for its risk from one rate, in each lane. The last three are room."""
    (count, options, _), stop = moves.shape, 0
    for c in range(options):
        x = triple(guard.layout, moves[rate, c])
        stop, costs[c] = stencil(guard.layout, x, 0.0, indices, weights, stop)
    terms = stop // options
    for tile in range(tiles):
        first, row = tile * count, VECTORS * tile * options
        lowest = weighted(risks, first, indices, weights, 0, terms, costs[0])
        for c in range(options):
            new = weighted(risks, first, indices, weights, c * terms, (c + 1) * terms, costs[c])
            lowest = _where_less(new, lowest, new, lowest)
            for i in range(VECTORS):
                store(vetoes, row + VECTORS * c + i, new[i])
        # A number in the precision of the lanes.
        spare = weights[stop:]
        spare[0], spare[1] = 0, guard.veto
        zero, veto = splat(spare[0]), splat(spare[1])
        for i in range(VECTORS):
            limit = if_less(lowest[i], zero, zero, lowest[i])
            store(allowed, VECTORS * (first + rate) + i, limit)
            for c in range(options):
                over = load(vetoes, row + VECTORS * c + i) - limit
                store(vetoes, row + VECTORS * c + i, veto * if_less(over, zero, zero, over))


@rows.part
def _plus(a: Any, table: Array, row: int) -> Any:
    at = VECTORS * row
    return (
        a[0] + load(table, at),
        a[1] + load(table, at + 1),
        a[2] + load(table, at + 2),
        a[3] + load(table, at + 3),
    )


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
    layout: Layout,
    table: Array,
    allowance: Array,
    few: Array,
    mix: Array,
    least: Array,
    guard: Guard | None,
    risks: Array,
    allowed: Array,
) -> Array:
    d, choices = len(layout.strides), np.empty(least.shape, np.int64)
    moves, dangers = np.empty((d + 1, mix.shape[1])), np.empty(mix.shape[1])
    for node in range(len(least)):
        function = table[node]
        for rate in range(least.shape[1]):
            _combine(few, node, rate, mix, moves)
            best, which, limit = np.inf, 0, 0.0
            if guard is not None:
                for c in range(mix.shape[1]):
                    x = moves[0, c], moves[min(1, d - 1), c], moves[d - 1, c]
                    dangers[c] = reading(guard.layout, risks[node], 0, 1, x, 0.0)
                allowed[node, rate] = limit = max(dangers.min(), 0.0)
            for c in range(mix.shape[1]):
                if guard is not None and dangers[c] > limit:
                    continue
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
    guard: Guard | None,
    risks: Array,
    allowed: Array,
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
            table, dangers = tiles[tile].reshape(-1), risks[tile].reshape(-1)
            chosen, cost, limit = choices[tile, rate], least[tile, rate], allowed[tile, rate]
            improve(layout, table, width, search, batch, chosen, cost, guard, dangers, limit)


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
    guard: Guard | None,
    risks: Array,
    allowed: Array,
) -> None:
    moves = np.empty((len(batch.moves), fit.shape[1]))
    for node in range(len(least)):
        for rate in range(len(allowance)):
            _combine(few, node, rate, fit, moves)
            batch.allowance[rate] = allowance[rate]
            for row in range(len(moves)):
                for term in range(moves.shape[1]):
                    batch.moves[row, term, rate] = moves[row, term]
        chosen, cost, limit = choices[node], least[node], allowed[node]
        improve(layout, table[node], 1, search, batch, chosen, cost, guard, risks[node], limit)
