"""An optimised trajectory: the value finds the route, and the optimiser supplies the digits."""

import math

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp.planning.refinement import MOST_INTERVALS, coarse, distinct, finish, warm_start
from liedp.planning.routes import Route, recut, split
from liedp.planning.search import Beam
from liedp.planning.transcription import Task
from liedp.problem import ControlSet, Model
from liedp.problem.drift import drift_frequency, warn_if_undersampled
from liedp.simulation.closed_loop import Loop, follow, one_element, time_grid
from liedp.simulation.feasibility import excesses, require_allowed, violation
from liedp.simulation.open_loop import admissible, advance, trajectory
from liedp.simulation.trajectory import NoRouteError, Trajectory
from liedp.solver.levels import Levels
from liedp.solver.safety import closing_speed


def plan(
    levels: Levels, g: ArrayLike, intervals: int | None, duration: float | None, quiet: bool = False
) -> Trajectory:
    """See `Solution.plan`. The closed loop itself is returned, unless a checked path beats it."""
    model, times = levels.model, time_grid(levels, duration)
    start = one_element(model, g, "g", "call plan once for each start")
    if intervals is not None and checks.count("intervals", intervals) > MOST_INTERVALS:
        raise ValueError(f"intervals must be at most {MOST_INTERVALS}, got {intervals}")
    require_allowed(model, "the start g", start[None])
    _require_viable(levels, start)
    loop = follow(levels, start[None], times)[0]
    path = loop.path
    if not len(path.controls):
        return path
    if intervals and not quiet:
        held = path.duration / intervals
        warn_if_undersampled(model, held, "plan", "intervals", MOST_INTERVALS / intervals)
    best, to_beat = _improved(levels, loop, intervals, float(times[-1]))
    if model.can_stop and not loop.stopped:
        # A loop may hover near the place to stop, which the grid's blur keeps it from reaching.
        short, cost = _improved(levels, _cut_short(model, loop), intervals, float(times[-1]))
        if cost < to_beat and (path.violation or cost <= path.cost):
            best = short
    if best.violation:
        raise NoRouteError(
            f"no feasible route was found from g = {path.states[0].round(6).tolist()}: the closed "
            f"loop {violation(model, loop.excesses)}, and so do its rivals. If a route exists, a "
            "higher band or more intervals may find it"
        )
    return best


def _improved(
    levels: Levels, loop: Loop, intervals: int | None, latest: float
) -> tuple[Trajectory, float]:
    """The best path that ends as the loop does, and its whole cost, which is infinite if unsafe."""
    model, path = levels.model, loop.path
    n = int(intervals or _first_intervals(model, path))
    own = Route(model.switch_frame(path.states), path.controls, np.diff(path.times))
    task, tail = _task(levels, loop, latest)
    rivals = _rivals(levels, task, own, n if model.obstacles else len(own.durations))
    routes = [recut(model, route, np.full(n, path.duration / n)) for route in (own, *rivals)]
    optima = distinct(coarse(task, routes, warm_start(task)), 1e-4 * task.scale)[:3]
    most = n if intervals else MOST_INTERVALS

    best, to_beat = path, math.inf if path.violation else path.cost + tail
    for optimum in optima:
        # Coarse intervals must keep well clear of an obstacle's corner, and rank routes poorly.
        leeway = 0.2 * task.scale if model.obstacles else 0
        if best is not path and optimum.estimate > optima[0].estimate + leeway:
            break
        found = finish(task, optimum, math.inf if best is path else to_beat, most)
        if found is None or found.cost >= to_beat:
            continue
        # An infinite horizon goes on, and what it has yet to pay is no part of the path's cost.
        cost = found.running_cost if math.isinf(model.horizon) and not loop.stopped else found.cost
        if path.violation or cost <= path.cost:
            states, u, _ = route = split(model, found.route, int(intervals or 0))
            ends = route.times if loop.stopped else np.append(route.times[:-1], path.duration)
            best, to_beat = trajectory(model, ends, states, admissible(model, u), cost), found.cost
    return best, to_beat


def _cut_short(model: Model, loop: Loop) -> Loop:
    """The loop as if it had stopped at the best of its times after the start."""
    path = loop.path
    route = Route(model.switch_frame(path.states), path.controls, np.diff(path.times))
    ends, paid = path.times[1:], np.cumsum(advance(model, *route.steps)[1])
    costs = paid + model.discount_factor(ends) * model.at(ends).stop_cost(route.states[1:])
    n = int(costs.argmin()) + 1
    broken = excesses(model, *route.steps)[:n].max(axis=0)
    parts = path.times[: n + 1], route.states[: n + 1], path.controls[:n]
    return Loop(trajectory(model, *parts, costs[n - 1], broken), True, broken)


def _require_viable(levels: Levels, start: Array) -> None:
    """Refuse a start that is doomed by more than the grid's error."""
    model, safety = levels.model, levels.bellman.safety
    if safety is None:
        return
    depth, overshoot = model.depth(start[None])[0], safety.overshoot(start[None], 0)[0]
    if depth + overshoot > min(overshoot / 2, safety.cell) + safety.cell / 4:
        raise NoRouteError(
            f"no feasible route leaves g = {model.switch_frame(start).round(6).tolist()}: it is "
            "outside the viability kernel, so every path from it breaks a constraint. "
            "violation(g) says by how much"
        )


def _first_intervals(model: Model, loop: Trajectory) -> int:
    """A multiple of the loop's, so that they hold it exactly, and enough to follow a drift."""
    steps = len(loop.controls)
    wanted = max(12, drift_frequency(model) * loop.duration / 0.8)
    if model.obstacles:
        wanted = max(wanted, min(loop.duration * closing_speed(model) / 0.2, 32))
    if not isinstance(model.controls, ControlSet):  # half of them are offers
        wanted *= 2
    return min(steps * math.ceil(wanted / steps), MOST_INTERVALS // 2)


def _task(levels: Levels, loop: Loop, latest: float) -> tuple[Task, float]:
    """What improves on the loop, and what that has yet to pay where an infinite horizon goes on."""
    model, path = levels.model, loop.path
    goes_on = math.isinf(model.horizon) and not loop.stopped

    def ending(g: Array, t: Array) -> Array:
        if loop.stopped:
            return model.discount_factor(t) * model.at(t).stop_cost(g)
        to_go = levels.complete(0) if goes_on else model.terminal_cost
        return model.discount_factor(t) * to_go(g)

    g, probes, end = model.state_space.sample(64, seed=0), model.probes[0], path.times[-1:]
    running = model.over_horizon(probes).running_cost(probes, model.mesh[None])
    of_state, at_the_end = model.over_horizon(g).state_cost(g), float(ending(g, end).std())
    rate = running.std() + of_state.std()
    if loop.stopped:  # then even a constant rate tells paths apart
        rate += abs(running.mean() + of_state.mean())
    spread = float(at_the_end + model.discounted_time(path.duration) * rate)
    if spread <= 1e-12 * abs(path.cost):  # which is only rounding
        spread = abs(path.cost) or 1.0
    scale = float(np.clip(abs(path.cost), 1e-5 * spread, spread))
    unit = min(1.0, model.scales.top_speed * path.duration) or 1.0
    start, slope = model.switch_frame(path.states[0]), max(1, at_the_end / scale)
    task = Task(model, start, ending, None, scale, unit, latest, loop.stopped, slope=slope)
    return task, float(ending(model.switch_frame(path.states[-1:]), end)[0]) if goes_on else 0.0


def _rivals(levels: Levels, task: Task, own: Route, steps: int) -> list[Route]:
    """Routes unlike the loop's `own`, in case the blur of the value has misled it."""
    model, ending, times = levels.model, task.ending, own.times
    assert ending is not None

    def to_go(g: Array, k: int) -> Array:
        if k == len(times) - 1:
            return ending(g, times[-1:])
        return model.discount_factor(times[k]) * levels.complete(times[k]).approximate(g)

    def guide(g: Array, t: float) -> Array:
        k, part = divmod(round(float(np.interp(t, times, range(len(times)))), 9), 1)
        early = to_go(g, int(k))
        return early + part * (to_go(g, int(k) + 1) - early) if part else early

    width = 256 if model.obstacles else 48
    beam = Beam(model, own.states[0], guide, own.duration, steps, width, np.random.default_rng(0))
    if len(beam.to_go) < steps:
        return []
    routes = [beam.route(steps, index) for index in range(len(beam.to_go[-1]))]
    states = np.array([route.states for route in routes])
    nearest = np.argsort(beam.to_go[-1])
    spacing, rivals = min(0.4, model.scales.authority * own.duration / 4), list[Route]()
    last, apart = recut(model, own, routes[0].durations), np.full(len(routes), np.inf)
    # Of those unlike all that have been taken: by turns the best, and the one that ends best.
    for order in [np.arange(len(routes)), nearest] * (6 if model.obstacles else 3):
        apart = np.minimum(apart, model.state_space.distance(last.states, states).max(axis=1))
        for index in order[apart[order] > spacing][:1]:
            rivals.append(last := routes[index])
    return rivals
