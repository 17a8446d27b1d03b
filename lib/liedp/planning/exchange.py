"""Local search within a finite array of controls, exchanging one or two of them at a time."""

import numpy as np

from liedp._support.checks import Array
from liedp.planning.feasibility import allowed_depth, peaks
from liedp.planning.simulate import Ending, Schedule, converge, march, running_costs
from liedp.problem.model import Model

# Exchanges that are tried in a round, that are paired with each other, and that are run in full.
_TRIED, _PAIRED, _SHORTLIST = 1024, 256, 96
_ROUNDS = 150


def exchange(model: Model, start: Array, schedule: Schedule, ending: Ending) -> Schedule:
    """Improve until no exchange helps. Leaving the obstacle comes first, and then the cost."""
    space, mesh, (controls, durations, _) = model.state_space, model.mesh, schedule
    n, generator = len(controls), np.random.default_rng(0)
    pieces = min(converge(model, start, schedule, 1e-4).pieces, 2)

    def outcomes(trials: Array) -> tuple[Array, Array]:
        fine = Schedule(trials, durations).split(pieces)
        states = march(model, start, fine)
        running = running_costs(model, states[:, :-1], fine)
        return np.broadcast_to(running, states[:, 1:, 0].shape).sum(axis=1), states[:, -1]

    def total(running: Array, ends: Array) -> Array:
        return running + ending(ends, np.full(len(ends), schedule.end))

    def violations(trials: Array) -> Array:
        if not model.constraints:
            return np.zeros(len(trials))
        paths = Schedule(trials, durations)
        begins = march(model, start, paths)[:, :-1]
        depth = peaks(model, model.constraints, begins, paths, zooms=2).depth
        return np.maximum(depth - allowed_depth(model) / 10, 0).sum(axis=1)

    def first_better(trials: Array, cost: float, depth: float) -> Array | None:
        costs = total(*outcomes(trials))
        order = np.argsort(costs)
        if depth == 0:
            order = order[costs[order] < cost - 1e-10 * abs(cost)]
        for begin in range(0, len(order), 32):
            some = trials[order[begin : begin + 32]]
            depths = violations(some)
            if depths.min() <= 0.9 * depth:
                return some[depths.argmin()]
        return None

    for _ in range(_ROUNDS):
        running, end = outcomes(controls[None])
        cost, depth = total(running, end)[0], violations(controls[None])[0]
        where, which = np.divmod(generator.permutation(n * len(mesh))[:_TRIED], len(mesh))
        singles = np.repeat(controls[None], len(where), axis=0)
        singles[np.arange(len(where)), where] = mesh[which]
        better = first_better(singles, cost, depth)
        if better is None:
            # Two exchanges that each spoil the end point may cancel. Their effects nearly add,
            # so all pairs are ranked without being simulated.
            spent, ends = outcomes(singles)
            shifts = space.difference(end, ends)
            mild = np.argsort(total(spent, ends))
            mild = mild[(mesh[which] != controls[where]).any(axis=1)[mild]]
            mild = np.concatenate(
                [mild[: _PAIRED // 2], generator.permutation(mild[_PAIRED // 2 :])]
            )
            i, j = mild[np.array(np.triu_indices(min(len(mild), _PAIRED), 1))]
            i, j = i[where[i] != where[j]], j[where[i] != where[j]]
            if not len(i):
                break
            guess = total(spent[i] + spent[j], space.retract(end, shifts[i] + shifts[j]))
            best = np.argsort(guess)[:_SHORTLIST]
            pairs = singles[i[best]]
            pairs[np.arange(len(best)), where[j[best]]] = mesh[which[j[best]]]
            better = first_better(pairs, cost, depth)
        if better is None:
            break
        controls = better
    return Schedule(controls, durations)
