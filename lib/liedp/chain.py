"""The controlled Markov chain whose value a Markov scheme computes (the paper's Lemma 5.4).

Each step pays the running cost, follows the control, and makes a random transition to a cubature
node, with the filter's weights as probabilities. The chain's expected cost is `Solution.value`.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp._support.resources import chunks, require_memory
from liedp.api.solution import Solution, levels_of
from liedp.filters import Filter
from liedp.groups.base import Group, Seed, require_elements
from liedp.schemes import Sharpened
from liedp.schemes.functions import Exact

__all__ = ["Paths", "sample", "transition"]

_BATCH = 2**16  # kernel values asked for at once


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """What `sample` returns: n paths of K steps from each start. The starts' axes come first.

    Attributes
    ----------
    times : array (K + 1,)
    states : array (..., n, K + 1, size)
        The chain at `times`, after each random transition.
    clean_states : array (..., n, K + 1, size)
        Where the same controls lead without the random transitions.
    controls : array (..., n, K, m)
        Chosen from `states`, and held over each step.
    costs : array (..., n)
        The total cost along `states`: the running cost, integrated by the scheme's rule, plus the
        terminal cost and any penalty for `keep_out`.
    clean_costs : array (..., n)
        The same along `clean_states`.
    """

    times: Array
    states: Array
    clean_states: Array
    controls: Array
    costs: Array
    clean_costs: Array

    def __repr__(self) -> str:
        return f"<Paths: {self.costs.size:,} of {len(self.times) - 1} steps>"


def transition(solution: Solution, g: ArrayLike) -> Array:
    """The transition probabilities wⱼ q(g⁻¹gⱼ) from g to each node gⱼ: (..., size) → (..., J).

    Here q is the kernel of ``solution.filter``, viscosity and noise included. The result times
    ``solution.nodal_values(t)`` is ``solution.continuation(g, t)``, at every level that is
    filtered, unless a state cost is kept out of the filter.

    Raises
    ------
    ValueError
        If the scheme has no Markov filter.
    """
    markov, group = _markov_filter(solution), levels_of(solution).model.group
    g = group.element(g)
    points = g.reshape(-1, 1, group.size)
    row_bytes = 8 * len(solution.weights)
    require_memory("the transition matrix", ("len(g) = ", len(points), lambda n: n * row_bytes))
    rows = np.empty((len(points), len(solution.nodes)))
    for part in chunks(len(rows), _BATCH // rows.shape[1]):
        rows[part] = solution.weights * _density(markov, points[part], solution.nodes)
    return rows.reshape(*g.shape[:-1], rows.shape[1])


def sample(solution: Solution, g: ArrayLike, n: int, seed: Seed = None) -> Paths:
    """Draw `n` paths of the chain from each start g (..., size), under the solution's policy.

    The mean of the `Paths.costs` from a start tends to ``solution.value(g)``, because the chain
    mirrors the solver. It uses the same integrator, omits the last transition if the scheme has an
    exact first step, and keeps to the mesh of a `Ball` or `Box` wherever `Solution.nodal_values`
    does. Transitions are sampled exactly. Each takes about as many kernel evaluations as the
    kernel's peak value, which grows like band^d on a group of dimension d.

    Parameters
    ----------
    solution : Solution
    g : array (..., size)
    n : int
    seed : int or numpy.random.Generator, optional

    Raises
    ------
    ValueError
        If the scheme has no Markov filter.
    """
    markov, group = _markov_filter(solution), levels_of(solution).model.group
    g, n, generator = group.element(g), checks.count("n", n), np.random.default_rng(seed)
    levels = levels_of(solution)
    # Two paths from each start are held twice, while their steps are stacked.
    path_bytes = 32 * (solution.steps + 4) * g.size * (1 + levels.model.mesh.shape[1] / group.size)
    require_memory("this sample", ("n=", n, lambda paths: paths * path_bytes))
    bellman, step, prepaid = levels.bellman, levels.step, 0.0

    # The first axis holds the noisy path and then the clean one.
    pair = np.stack([np.repeat(g.reshape(-1, group.size), n, axis=0)] * 2)
    states, controls, costs = [pair], [], np.zeros(pair.shape[:2])
    for k in range(solution.steps):
        z = levels.stored(k + 1)
        filtered = not isinstance(z, Exact)
        # Paths share their start, and often a node, and feedback is the dear part of a step.
        distinct, owners = np.unique(pair[0], axis=0, return_inverse=True)
        u = bellman.at_points(z, distinct, step, refined=k == 0 or not filtered)[1][owners.ravel()]
        starts = pair.reshape(-1, 1, group.size)
        running, arrival = bellman.move(z, step, starts, np.vstack([u, u])[:, None])
        # The cost that a stored level leaves out has been paid on arrival.
        paid = bellman.departure_cost(starts, step - 2 * prepaid) + running
        costs, pair = costs + paid.reshape(2, -1), arrival.reshape(pair.shape).copy()
        prepaid = z.unfiltered_cost_weight
        if filtered:
            pair[0] = solution.nodes[_jump(solution, markov, pair[0], generator)]
        states.append(pair)
        controls.append(u)
    costs += bellman.terminal_cost(step, pair) + bellman.departure_cost(pair, -2 * prepaid)

    def by_start(array: Array) -> Array:
        return array.reshape(*g.shape[:-1], n, *array.shape[1:])

    arrays = *np.stack(states, axis=2), np.stack(controls, axis=1), *costs
    return Paths(solution.times, *map(by_start, arrays))


def _markov_filter(solution: Solution) -> Filter:
    markov, model = levels_of(solution).space.filter, levels_of(solution).model
    wider = model.timed or model.discount or model.disturbance or model.inverted
    if wider or model.can_stop or not isinstance(model.state_space, Group):
        raise ValueError(
            "the chain is that of the paper's problems: it takes no t, discount, stop_cost, "
            "disturbance, space frame or Phase"
        )
    if markov is None or not markov.markov or isinstance(solution.scheme, Sharpened):
        raise ValueError(
            f"solution was made by {solution.scheme!r}, which has no Markov filter to jump by; "
            "solve with FejerMarkov, OptimalMarkov, or Filtered and a filters.square"
        )
    return markov


def _density(markov: Filter, g: Array, h: Array) -> Array:
    """q(g⁻¹h), less the rounding that dips below zero where the kernel vanishes."""
    group = require_elements(markov.group)
    return np.maximum(markov.kernel(group.multiply(group.inverse(g), h)), 0)


def _jump(solution: Solution, markov: Filter, g: Array, generator: np.random.Generator) -> Array:
    """A node's index for each of the states g (n, size), drawn as `transition` says.

    Propose a node by its weight and accept it with probability q/max q. That reads the kernel
    about max q times a jump, where a whole row would read it at every node.
    """
    peak = np.abs(markov.multipliers) @ markov.spectrum.dimensions**2  # as |χ| ≤ d
    tries = math.ceil(peak / 4)
    chosen, waiting = np.empty(len(g), int), np.arange(len(g))
    while len(waiting):
        rows, waiting = np.split(waiting, [max(1, _BATCH // tries)])
        proposed = generator.choice(len(solution.nodes), (len(rows), tries), p=solution.weights)
        density = _density(markov, g[rows, None], solution.nodes[proposed])
        accepted = generator.uniform(0, peak, proposed.shape) < density
        chosen[rows] = proposed[np.arange(len(rows)), accepted.argmax(axis=1)]
        waiting = np.concatenate([waiting, rows[~accepted.any(axis=1)]])
    return chosen
