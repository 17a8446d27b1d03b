"""The backward loop, for every scheme and group: the paper's Algorithm 1."""

import itertools
from collections.abc import Iterator

from liedp._support.checks import Array
from liedp.solver.bellman import Bellman


def backward(bellman: Bellman, steps: int) -> Iterator[Array]:
    """The cost to go U at the nodes: at the horizon, and then ever one step earlier."""
    step = bellman.model.span / steps
    values = bellman.space.tabulate(bellman.model.terminal_cost)
    for k in itertools.count(steps, -1):
        yield values
        # Transform and filter: Z = F U.
        z = bellman.at(k * step).continuation(values, step, terminal=k == steps)
        # Translate by each control, add its cost, and keep the least: U = T Z.
        values = bellman.at((k - 1) * step).at_nodes(z, step)
