"""The tuned kernel of a Bellman step: best(g) = min over eight controls of cost + f(gh).

    f(gh) = Re Σₘ exp(−imα) Σₙ exp(−inγ) Σ_ℓ dˡₘₙ(β) (cˡ Dˡ(h)ᵀ)ₘₙ

Every number below is a vector of lanes, one lane a control, and all arithmetic is real. A right
translation acts on each row m alone, so the first three stages run row by row, in cache:

1. `_transport`  the row of every block times Dˡ(h)ᵀ, as z-turns between two fixed quarter turns;
2. `_sum_spins`  the sum over ℓ, on every ring β;
3. `_synthesise` the sum over n, at every γ, into `slabs`, the one array that outgrows the cache;
4. `_synthesise` the sum over m, at every α, with the cost added and the minimum taken at once.

On a lean grid, orders that agree at the nodes are added up before stages 3 and 4.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from liedp._support import lanes
from liedp._support.checks import Array
from liedp._support.compiled import inlined, kernel
from liedp._support.lanes import WIDTH, first_lane, least, load, splat, store
from liedp._support.threads import in_threads
from liedp.transforms.base import Costs, Minimum
from liedp.transforms.wigner.grid import euler_angles
from liedp.transforms.wigner.matrices import z_turns
from liedp.transforms.wigner.plan import Plan, Synthesis
from liedp.transforms.wigner.rings import Rings, entry
from liedp.transforms.wigner.tiles import ROWS, add_column, run_tile, zero_sums


class _Scratch(NamedTuple):
    row: Array  # one row of one block, folded as in `plan`
    turned: Array  # the same; also the tiles' output in the later stages
    rows: Array  # [q // sheets][spin]: Re and Im of the entries n and −n, for the current m
    modes: Array  # [ring][Re, Im][γ order][cos, sin], for the current m
    slabs: Array  # [ring][α order][cos, sin][γ]
    line: Array  # [α]


def minimum(plan: Plan, data: Array, shifts: Array, costs: Costs) -> Minimum:
    """At each node g, the least of cost + f(gh) over the `shifts` h; `data` is f, as complex."""
    rings, gamma, alpha = plan.rings, plan.gamma, plan.alpha
    turns = z_turns(euler_angles(shifts))
    orders = np.arange(rings.top + 1)[:, None] / rings.sheets
    spins = rings.top // rings.sheets + 1

    def sweep(firsts: Sequence[int]) -> Minimum:
        best = Minimum.start(rings.size * gamma.nodes * alpha.nodes)
        line = 4 * max(spins, rings.size + ROWS, len(gamma.images), len(alpha.images)) + 1
        modes = 4 * rings.size * gamma.orders
        slabs = 2 * rings.size * alpha.orders * (gamma.nodes | 1)
        scratch = _Scratch(*map(lanes.zeros, (line, line, 4 * spins**2, modes, slabs, alpha.nodes)))
        for first in firsts:
            # The last batch repeats its last control, which changes no minimum.
            batch = np.minimum(first + np.arange(WIDTH), len(shifts) - 1)
            angles = turns[:, None, batch] * orders
            phases = np.ascontiguousarray(np.stack([np.cos(angles), np.sin(angles)], axis=2))
            cost = np.array(costs(batch), order="C")
            _sweep(plan, data, phases.reshape(-1, WIDTH), cost, scratch, first, best)
        return best

    return functools.reduce(Minimum.beside, in_threads(sweep, range(0, len(shifts), WIDTH)))


# The kernels allocate nothing, so they run without Numba's reference counts.
_kernel = kernel(lanes=True, _nrt=False)


@_kernel
def _sweep(
    plan: Plan, data: Array, phases: Array, cost: Array, s: _Scratch, first: int, best: Minimum
) -> None:
    rings, gamma, alpha = plan.rings, plan.gamma, plan.alpha
    pitch = gamma.nodes | 1  # odd, so that a column of a slab spreads over the cache's sets
    for order in range(alpha.orders):
        for i in range(len(s.modes)):
            store(s.modes, i, splat(0.0))
        for p in range(order, rings.top + 1):
            if p == order or p == alpha.period - order:
                _transport(plan, data, phases, p, s)
                _sum_spins(rings, gamma.period, gamma.orders, p, 1.0 if p == order else -1.0, s)
        for ring in range(rings.size):
            for part in range(2):
                source = (2 * ring + part) * 2 * gamma.orders
                target = (2 * (ring * alpha.orders + order) + part) * pitch
                _synthesise(gamma, s.modes, source, s.slabs, target, s.turned)
    per_node = 1 if len(cost) > 1 else 0
    node = np.uintp(0)
    for ring in range(rings.size):
        for j in range(gamma.nodes):
            source = 2 * ring * alpha.orders * pitch + j
            _synthesise(alpha, s.slabs, source, s.line, 0, s.turned)
            for i in range(alpha.nodes):
                totals = load(s.line, i) + load(cost, per_node * np.intp(node))
                value, before = least(totals), best.values[node]
                choice, held = first + first_lane(totals, splat(value)), best.choices[node]
                best.choices[node] = choice if value < before else held
                best.values[node] = min(before, value)
                node += np.uintp(1)


@_kernel
def _transport(plan: Plan, data: Array, phases: Array, p: int, s: _Scratch) -> None:
    """Fill `rows` with row p of every translated block, the entries −n signed as in `rings`."""
    top, sheets = plan.rings.top, plan.rings.sheets
    spins = top // sheets + 1
    for level in range(p, top + 1, sheets):
        pairs, lowest = level // sheets + 1, level % sheets
        right = entry(plan.rings.blocks, sheets, level, p, lowest)
        for j in range(pairs):
            plus, minus = data[right + j], data[right - lowest - j] * (1 - 2 * (j % 2))
            a, b = plus + minus, plus - minus
            cos, sin = (
                load(phases, 2 * (lowest + j * sheets)),
                load(phases, 2 * (lowest + j * sheets) + 1),
            )
            _store_turned(s.row, 4 * j, splat(a.real), splat(b.imag), cos, sin)
            _store_turned(s.row, 4 * j + 2, splat(a.imag), splat(-b.real), cos, sin)
        for stage in range(1, 3):
            for t in range(plan.first_tile[level], plan.first_tile[level + 1]):
                run_tile(plan.turns, t, s.row, 0, s.turned)
            for j in range(pairs):
                at = 2 * (stage * (top + 1) + lowest + j * sheets)
                cos, sin = load(phases, at), load(phases, at + 1)
                for i in range(4 * j, 4 * j + 4, 2):
                    _store_turned(s.row, i, load(s.turned, i), load(s.turned, i + 1), cos, sin)
        mirror = (level + p) // sheets
        for j in range(pairs):
            re_a, re_b = load(s.row, 4 * j), load(s.row, 4 * j + 1)
            im_a, im_b = load(s.row, 4 * j + 2), load(s.row, 4 * j + 3)
            # The entry n = 0 is its own partner, and must count once.
            share = 0.25 if j + lowest == 0 else 0.5
            plus, minus = splat(share), splat(-share if (mirror + j) % 2 else share)
            at = 4 * (j * spins + pairs - 1)
            store(s.rows, at, plus * (re_a - im_b))
            store(s.rows, at + 1, plus * (im_a + re_b))
            store(s.rows, at + 2, minus * (re_a + im_b))
            store(s.rows, at + 3, minus * (im_a - re_b))


@inlined()
def _store_turned(out: Array, at: int, a: Array, b: Array, cos: Array, sin: Array) -> None:
    store(out, at, cos * a + sin * b)
    store(out, at + 1, cos * b - sin * a)


@_kernel
def _sum_spins(rings: Rings, period: int, orders: int, p: int, im_sign: float, s: _Scratch) -> None:
    """Add row p's sums G over ℓ to `modes`: Gₙ + G₋ₙ to cos nγ, and −i(Gₙ − G₋ₙ) to sin nγ."""
    table, starts, _, count, top, sheets = rings
    for q in range(p % sheets, top + 1, sheets):
        spins = (top - max(p, q)) // sheets + 1
        source = 4 * (q // sheets * (top // sheets + 1) + max(p, q) // sheets)
        for t in range(-(-count // ROWS)):
            first = starts[p, q] + t * spins
            for part in range(4):
                sums = zero_sums()
                for k in range(spins):
                    sums = add_column(sums, table, first + k, load(s.rows, source + 4 * k + part))
                for r in range(ROWS):
                    store(s.turned, 4 * (t * ROWS + r) + part, sums[r])
        order, sin_sign = (q, 1.0) if 2 * q <= period else (period - q, -1.0)
        for ring in range(count):
            here, mirrored = 4 * ring, 4 * (count - 1 - ring)
            re_plus, im_plus = load(s.turned, here), load(s.turned, here + 1)
            re_minus, im_minus = load(s.turned, mirrored + 2), load(s.turned, mirrored + 3)
            at = 4 * ring * orders + 2 * order
            _add(s.modes, at, 1.0, re_plus + re_minus)
            _add(s.modes, at + 1, sin_sign, im_plus - im_minus)
            _add(s.modes, at + 2 * orders, im_sign, im_plus + im_minus)
            _add(s.modes, at + 2 * orders + 1, im_sign * sin_sign, re_minus - re_plus)


@inlined()
def _add(out: Array, at: int, sign: float, value: Array) -> None:
    store(out, at, load(out, at) + splat(sign) * value)


@_kernel
def _synthesise(plan: Synthesis, x: Array, source: int, out: Array, at: int, sums: Array) -> None:
    """One line of values, from ``x[source]`` on to ``out[at]`` on. `sums` is room to work in."""
    for t in range(len(plan.tiles.targets)):
        run_tile(plan.tiles, t, x, source, sums)
    for j in range(len(plan.images)):
        even_cos, odd_cos = load(sums, 4 * j), load(sums, 4 * j + 1)
        even_sin, odd_sin = load(sums, 4 * j + 2), load(sums, 4 * j + 3)
        cos, sin = even_cos + odd_cos, even_sin + odd_sin
        far_cos, far_sin = even_cos - odd_cos, even_sin - odd_sin
        values = (cos + sin, cos - sin, far_cos + far_sin, far_cos - far_sin)
        for i in range(4):
            if plan.images[j, i] >= 0:
                store(out, at + plan.images[j, i], values[i])
