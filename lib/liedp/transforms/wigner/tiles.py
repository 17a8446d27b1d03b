"""Small block-sparse matrices times vectors of lanes.

This is the inner kernel of a BLAS product, with gathered inputs in place of packed copies. A
matrix is cut into tiles of ROWS rows that read the same inputs. While a tile runs, its ROWS sums
stay in registers, and its weights are read in the order in which they are stored.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp._support.compiled import inlined
from liedp._support.lanes import load, splat, store

ROWS = 6


class Tiles(NamedTuple):
    """Tile t reads inputs ``sources[starts[t]:starts[t + 1]]`` and writes ``targets[t]``."""

    weights: Array  # (columns, ROWS), the tiles' columns one after another
    sources: Array  # (columns,)
    starts: Array  # (tiles + 1,)
    targets: Array  # (tiles, ROWS)


def cut(blocks: Iterable[tuple[Array, Array, Array]], spare: int) -> Tiles:
    """Tile dense blocks, each given as (matrix, targets of its rows, sources of its columns).

    The rows that only fill up a tile are written to the output `spare`.
    """
    parts = []
    for matrix, targets, sources in blocks:
        count, padding = -(-len(targets) // ROWS), -len(targets) % ROWS
        padded = np.vstack([matrix, np.zeros((padding, len(sources)))])
        parts.append(
            Tiles(
                padded.reshape(count, ROWS, len(sources)).transpose(0, 2, 1).reshape(-1, ROWS),
                np.tile(sources, count),
                len(sources) * np.arange(count + 1),
                np.append(targets, [spare] * padding).reshape(count, ROWS),
            )
        )
    return join(parts)


def join(parts: list[Tiles]) -> Tiles:
    """The tiles of several matrices, one after another."""
    lengths = np.concatenate([np.diff(part.starts) for part in parts])
    return Tiles(
        np.ascontiguousarray(np.concatenate([part.weights for part in parts])),
        np.concatenate([part.sources for part in parts]).astype(np.int32),
        np.append(0, np.cumsum(lengths)),
        np.concatenate([part.targets for part in parts]).astype(np.int32),
    )


@inlined()
def add_column(sums: Any, weights: Array, column: int, x: Any) -> Any:
    """``sums + weights[column] · x``, for a tuple of ROWS sums."""
    k = np.uintp(column)  # unsigned, to spare the test for an index from the end
    return (
        sums[0] + splat(weights[k, 0]) * x,
        sums[1] + splat(weights[k, 1]) * x,
        sums[2] + splat(weights[k, 2]) * x,
        sums[3] + splat(weights[k, 3]) * x,
        sums[4] + splat(weights[k, 4]) * x,
        sums[5] + splat(weights[k, 5]) * x,
    )


@inlined()
def zero_sums() -> Any:
    """ROWS sums to start from."""
    zero = splat(0.0)
    return zero, zero, zero, zero, zero, zero


@inlined()
def run_tile(tiles: Tiles, t: int, x: Array, base: int, out: Array) -> None:
    """Apply tile t to the inputs that start at ``x[base]``."""
    sums = zero_sums()
    for k in range(tiles.starts[np.uintp(t)], tiles.starts[np.uintp(t + 1)]):
        sums = add_column(sums, tiles.weights, k, load(x, base + tiles.sources[np.uintp(k)]))
    for row in range(ROWS):
        store(out, tiles.targets[np.uintp(t), row], sums[row])
