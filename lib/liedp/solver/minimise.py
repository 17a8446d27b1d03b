"""The minimum of cost + Z(arrival) over the controls, where Z must be evaluated point by point."""

import functools
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from liedp._support.checks import Array
from liedp._support.memo import Table
from liedp._support.resources import chunks
from liedp._support.threads import in_threads
from liedp.problem import ControlSet
from liedp.problem.refinement import refine
from liedp.schemes.functions import Continuation, Stored

#: The costs (r, c) and the arrivals (r, c, size), from some r of n states by controls (·, c, m).
Move = Callable[[Array | slice, Array], tuple[Array, Array]]
Result = TypeVar("Result")

#: Of the local search: at the nodes of a stored level, and wherever else.
FEW_ROUNDS, ROUNDS = 3, 7


def over_mesh(
    z: Continuation, move: Move, n: int, mesh: Array, table: Table | None = None
) -> tuple[Array, Array]:
    """The minimum (n,) from n states, and the index of the control that gives it.

    An approximation of z rules most controls out, and z itself decides between the rest.
    """

    def candidates(part: slice) -> tuple[Array, ...]:
        """The pairs of a state and a control that could be best, with costs and arrivals."""
        moves = functools.partial(move, part, mesh[None])
        running, arrival = moves() if table is None else table.piece(part.start, moves)
        approximation, error = z.approximate_with_bound(arrival)
        costs = running + approximation
        if error:
            near = costs <= costs.min(axis=1, keepdims=True) + 2 * error
            close = np.divmod(np.flatnonzero(near), len(mesh))
        else:
            close = np.arange(len(costs)), costs.argmin(axis=1)
        return part.start + close[0], close[1], running[close], arrival[close]

    values, choices = np.empty(n), np.empty(n, int)
    for block in chunks(n, 2**22 // len(mesh)):  # each evaluation of z itself takes an FFT
        first, *others = (
            slice(block.start + part.start, block.start + part.stop)
            for part in chunks(block.stop - block.start, z.batch // len(mesh))
        )
        found = [candidates(first), *_each(z, candidates, others)]  # the first prepares z
        rows, columns, running, arrival = map(np.concatenate, zip(*found, strict=True))
        costs = running + z(arrival)
        order = np.lexsort((costs, rows))
        best = order[np.unique(rows[order], return_index=True)[1]]
        values[block], choices[block] = costs[best], columns[best]
    return values, choices


def locally(
    z: Continuation,
    move: Move,
    controls: object,
    values: Array,
    u: Array,
    rounds: int,
) -> tuple[Array, Array]:
    """Improve the controls u (n, m) and their `values` (n,), if they lie in a ball or a box."""
    if not isinstance(controls, ControlSet) or not len(u) or not rounds:
        return values, u

    def search(part: slice) -> tuple[Array, ...]:
        here = np.arange(part.start, part.stop)

        def cost(rows: Array, trials: Array) -> Array:
            running, arrival = move(here[rows], trials)
            return running + z.approximate(arrival)

        first = cost(np.arange(len(here)), u[part, None])[:, 0]
        found = refine(cost, controls, first, u[part], rounds)[1]
        return found, *move(here, found[:, None])

    z.approximate(move(slice(1), u[:1, None])[1])  # which prepares it
    searches = _each(z, search, list(chunks(len(u), z.batch // controls.dim)))
    found, running, arrival = map(np.concatenate, zip(*searches, strict=True))
    costs = (running + z(arrival))[:, 0]
    return np.minimum(values, costs), np.where((costs < values)[:, None], found, u)


def limited(z: Continuation, move: Move, values: Array, u: Array, in_loop: bool) -> Array:
    """The `values` (n,) that the controls u (n, m) attain, once z's limiter has acted, if any."""
    if z.limiter is None or not len(u):
        return values
    running, arrival = (part[:, 0] for part in move(slice(None), u[:, None]))
    return running + z.limiter(values - running, arrival, in_loop)


def _each(z: Continuation, work: Callable[[slice], Result], parts: list[slice]) -> list[Result]:
    """Work that evaluates z, part by part. Threads share it, unless z is the user's code."""
    if not isinstance(z, Stored):
        return list(map(work, parts))
    results: dict[int, Result] = {}
    in_threads(lambda share: results.update((p.start, work(p)) for p in share), parts)
    return [results[part.start] for part in parts]
