"""From rough routes to one finished path: optimise them all coarsely, and refine the best."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp.planning.optimiser import Optimum, landed, optimise
from liedp.planning.routes import Route, merged, recut, split
from liedp.planning.transcription import Task
from liedp.problem import Ball, Box, ControlSet
from liedp.problem.sets import bounding_box
from liedp.simulation.feasibility import excesses
from liedp.simulation.open_loop import advance

MOST_INTERVALS = 6000
# The share of the cost that finer intervals may be left to gain.
_LEFT = 5e-4
# The miss, in the task's unit, that a coarse optimum may have and still count as arriving.
_NEARLY = 1e-3


class Finished(NamedTuple):
    """A route that has been checked: its controls lead through its states, to any goal, allowed."""

    route: Route
    running_cost: float
    cost: float


def warm_start(task: Task) -> tuple[float, ...]:
    """The ε for a route that is nearly optimal. A wide barrier frees it from any corner."""
    return (1e-2, 1e-3, 1e-4) if task.model.obstacles else (1e-3, 1e-4)


def coarse(task: Task, routes: Sequence[Route], epsilons: Sequence[float]) -> list[Optimum]:
    """The optima of routes with equally many intervals, on so many intervals."""
    if isinstance(task.model.controls, ControlSet):
        return optimise(task, routes, epsilons, switching=False)
    optima, n = optimise(task, routes, epsilons[:1], switching=True), len(routes[0].durations)
    for epsilon in (*epsilons, epsilons[-1]):
        optima = optimise(task, [_with_offers(task, one, n) for one in optima], [epsilon], True)
    return optima


def finish(
    task: Task, optimum: Optimum, to_beat: float, most: int, aim: float = -math.inf
) -> Finished | None:
    """Halve the intervals, up to the `most`, while that pays or may bring the cost down to `aim`.

    None if the route fails its checks, or cannot beat the cost `to_beat`.
    """
    switching = not isinstance(task.model.controls, ControlSet)
    most = min(most, 32 * len(optimum.route.durations))
    left = _LEFT * np.clip(abs(optimum.estimate), task.scale / 10, task.scale)
    # Held controls lose like the square of the interval, so a halving leaves a third of its gain.
    # At a kink they can lose in proportion, and it leaves as much as it gains.
    worthwhile = left if optimum.kinked else 3 * left
    while (n := 2 * len(optimum.route.durations)) <= most:
        finer = _with_offers(task, optimum, n) if switching else split(task.model, optimum.route, n)
        before, (optimum,) = optimum, optimise(task, [finer], warm_start(task), switching)
        gain = abs(before.estimate - optimum.estimate)
        if not arrives(optimum):
            if optimum.cost > to_beat:
                return None
            if _fault(optimum) > _fault(before) / 1.5:
                optimum = min(before, optimum, key=_fault)
                break
        elif optimum.estimate - gain > to_beat - left:
            return None
        elif gain < worthwhile and not aim < optimum.estimate < aim + gain:
            break
    if _fault(optimum) > 30 * _NEARLY:
        return None
    route = _polished(task, optimum.route, switching)
    found = checked(task, route)
    if arrives(optimum) and (not found or found.cost > optimum.estimate + left):
        # Polishing samples the path anew, and can catch on a ridge that it had cleared.
        both = found, checked(task, landed(task, optimum.route, switching))
        found = min(filter(None, both), key=lambda one: one.cost, default=None)
    for arcs in _as_arcs(task, route, switching):
        exact = checked(task, _polished(task, arcs, switching=True))
        if exact and (not found or exact.cost <= found.cost + 1e-5 * task.scale):
            return exact._replace(route=merged(exact.route))
    return found


def arrives(optimum: Optimum) -> bool:
    """Whether it keeps to the constraints, and all but meets the goal."""
    return optimum.miss <= _NEARLY and optimum.trespass <= 1e-5


def distinct(optima: Iterable[Optimum], tie: float) -> list[Optimum]:
    """Best first. Costs that `tie` are one path, or its mirror images, and only one is kept."""
    kept: list[Optimum] = []
    for one in sorted(
        optima, key=lambda one: (0, one.estimate) if arrives(one) else (1, one.unit * _fault(one))
    ):
        if all(
            abs(one.cost - other.cost) > tie or arrives(one) != arrives(other) for other in kept
        ):
            kept.append(one)
    return kept


def _fault(optimum: Optimum) -> float:
    return optimum.miss + optimum.trespass


def checked(task: Task, route: Route) -> Finished | None:
    """The route with its true cost; None if it has a defect, or breaks a rule of the task."""
    model, end, time = task.model, route.states[-1:], route.times[-1:]
    ends, costs = advance(model, *route.steps, 1e-10)
    if model.state_space.distance(np.vstack([task.start, ends]), route.states).max() > 1e-8:
        return None
    if (task.goal and not task.goal.at(time).met(end[0])) or excesses(model, *route.steps).any():
        return None
    late = route.duration / task.duration - 1
    if late > 1e-9 or (late < -1e-9 and not task.may_stop):
        return None
    running = float(costs.sum())
    return Finished(
        route, running, running + float(task.ending(end, time)[0] if task.ending else 0)
    )


def _polished(task: Task, route: Route, switching: bool) -> Route:
    """Optimised in full. If it grazes a constraint, it is kept further out."""
    # A stage samples the path as finely as its last ε needs, so the wide barriers have their own.
    stages = [warm_start(task), (1e-4, 1e-5, 1e-6)] if task.model.obstacles else [(1e-5, 1e-6)]
    for _ in range(3):
        for epsilons in stages:
            route = optimise(task, [route], epsilons, switching)[0].route
        polished = landed(task, route, switching)
        if not 0 < (depth := excesses(task.model, *polished.steps).max(initial=0)) < 0.01:
            break
        task = dataclasses.replace(task, margin=task.margin + 2 * depth)
    return polished


def _as_arcs(task: Task, route: Route, switching: bool) -> Iterator[Route]:
    """The route as few arcs of one control each, if it nearly is that. Long ones are cut up.

    Within a box, a quickest path mostly holds each component at an end, or at the middle.
    """
    model, controls = task.model, task.model.controls
    if not switching:
        assert isinstance(controls, Ball | Box)
        if task.goal is None or (isinstance(controls, Ball) and controls.dim > 1):
            return
        low, high = bounding_box(controls)
        halves = 2 * (route.controls - low) / np.where(high > low, high - low, 1)
        if route.durations @ abs(halves - halves.round()).max(axis=1) > 0.05 * route.duration:
            return
        route = route._replace(
            controls=np.choose(halves.round().astype(int), [low, (low + high) / 2, high])
        )
    every, tried = merged(route), 0
    lengths = _lengths(task, every)
    for shortest in (0.1, 1e-3):  # first without any chatter
        arcs = merged(every, lengths > shortest * (lengths @ lengths) / lengths.sum())
        if tried < (tried := len(arcs.durations)):
            cut = split(model, arcs, tried + len(route.durations) // 4)
            yield recut(model, route, cut.durations)._replace(controls=cut.controls)


def _lengths(task: Task, route: Route) -> Array:
    """Of each interval: its share of the time, or of the distance if that is more."""
    distances = task.model.state_space.distance(route.states[:-1], route.states[1:])
    return np.maximum(route.durations / route.duration, distances / (distances.sum() + 1e-300))


def _with_offers(task: Task, optimum: Optimum, count: int) -> Route:
    """A route among an array of controls on `count` intervals, every other of them a short offer.

    Pontryagin's principle says which other control could gain most, and the optimiser opens those
    offers that pay. Intervals that it has closed are dropped.
    """
    model, route, lengths = task.model, optimum.route, _lengths(task, optimum.route)
    kept = lengths >= np.sort(lengths)[-min(len(lengths), max(1, count // 2))]
    arcs = merged(route, lengths > 0.03 * lengths.mean())
    if len(arcs.durations) > count - count // 4:
        arcs = merged(route, kept)
    owners = split(model, arcs, count - count // 2)
    offered = np.argsort(-owners.durations)[: count - len(owners.durations)]
    g, u, h, t = (part[offered] for part in owners.steps)
    costates = optimum.costates[
        (np.searchsorted(route.times, t, "right") - 1).clip(0, len(lengths) - 1)
    ]
    there, g, mesh = model.at(t[:, None]), g[:, None], model.mesh[None]
    hamiltonian = (there.velocity(g, mesh) * costates[:, None]).sum(axis=-1)
    hamiltonian = hamiltonian + model.discount_factor(t[:, None]) * there.running_cost(g, mesh)
    others = np.where((mesh == u[:, None]).all(axis=-1), np.inf, hamiltonian).argmin(axis=1)
    durations = owners.durations.copy()
    durations[offered] -= h / 100
    durations = np.insert(durations, offered, h / 100)
    controls = np.insert(owners.controls, offered, model.mesh[others], axis=0)
    return recut(model, route, durations)._replace(controls=controls)
