"""The quickest way to a goal: search for longer and longer, and then below each time found."""

import dataclasses
import itertools
import math
import time
from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp._support.progress import with_progress
from liedp.planning.goal import Goal
from liedp.planning.optimiser import NEAR, Optimum, landed
from liedp.planning.refinement import (
    MOST_INTERVALS,
    Finished,
    arrives,
    checked,
    coarse,
    distinct,
    finish,
)
from liedp.planning.routes import Route, split
from liedp.planning.search import Beam
from liedp.planning.time_value import clock_model
from liedp.planning.transcription import Task
from liedp.problem import ControlSet, Model, StateSpace
from liedp.problem.drift import ADVICE, drift_frequency
from liedp.problem.jumps import jump_warning
from liedp.problem.problem import OfState, OfStateAndControl
from liedp.simulation.closed_loop import one_element
from liedp.simulation.feasibility import require_allowed
from liedp.simulation.open_loop import admissible, advance, trajectory
from liedp.simulation.trajectory import NoRouteError, Trajectory
from liedp.solver.safety import closing_speed

_FINALISTS = 3
# A round tries paths from this share of its duration up.
_SHORTEST = 0.3
# The coarse times of two routes are told apart if they differ by this share.
_TIE = 2e-3


def minimum_time(
    group: StateSpace,
    *,
    controls: ArrayLike | ControlSet,
    start: ArrayLike,
    goal: ArrayLike | OfState,
    max_duration: float,
    velocity: OfStateAndControl | None = None,
    keep_out: OfState | None = None,
    frame: Literal["body", "space"] = "body",
    guess: Trajectory | None = None,
    time_limit: float = 300.0,
    progress: bool | None = None,
    acceleration: OfStateAndControl | None = None,
) -> Trajectory:
    """The quickest trajectory from `start` to `goal`. No first guess is needed.

    A search spreads true paths from the start, and those that pass near the goal are optimised. It
    then searches again below each time that it finds. The result is feasible, so its duration
    bounds the true minimum from above; that no quicker route exists is not proved.

    The intervals' lengths are free, and they are halved until about 0.05% is left to gain. A path
    that switches between the ends and the middle of a `Box`, or within an array, has one interval
    for each arc. On a `Phase` the `rates` hold along the whole path, and functions take ``g, w``
    for g.

    Parameters
    ----------
    group, controls, velocity, acceleration, frame
        As for `Problem`.
    start : array (size,)
    goal : array (size,), or function g → (..., k) or (...)
        An element, or a function whose value vanishes on the goal set; it is met to 1e-6, on SO(3)
        at q or at −q. Components may be redundant. Ones that change sign at the goal work best.
        Like `velocity` and `keep_out`, it may take the time.
    max_duration : float
        The longest duration that is accepted. It may be generous.
    keep_out : function g → (...) or (..., obstacles), optional
        Continuous, and positive on forbidden states. It is at most 1e-5 along the whole path.
    guess : Trajectory, optional
        Its controls are optimised beside the search's. If they arrive, the result is no slower.
    time_limit : float
        After about so many seconds it returns the best that it has, with a warning.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after 3 seconds.

    Returns
    -------
    Trajectory
        Its `cost` is its `duration`. From a start that meets the goal, it has no intervals.

    Raises
    ------
    NoRouteError
        A `ValueError`: the start or the goal is forbidden, a bound on the speed puts the goal out
        of reach, or no route was found. It says which, and gives the closest approach.
    """
    horizon = checks.positive("max_duration", max_duration)
    deadline = time.monotonic() + checks.positive("time_limit", time_limit)
    model = clock_model(
        group,
        horizon,
        controls=controls,
        velocity=velocity,
        acceleration=acceleration,
        keep_out=keep_out,
        frame=frame,
    )
    origin = one_element(model, start, "start", "call minimum_time once for each start")
    points = [] if callable(goal) else [one_element(model, goal, "goal", Goal.HINT)]
    model = model.narrowed([origin, *points])
    target = Goal.of(model, goal)
    require_allowed(model, "start", origin[None])
    for point in points:
        require_allowed(model, "goal", point[None], ever=True)
    guessed = None if guess is None else _guessed(model, origin, guess)
    if target.met(origin):
        return trajectory(model, np.zeros(1), origin[None], model.mesh[:0], 0.0)
    bound = _lower_bound(model, origin, points[0]) if points else 0.0

    miss = float(target.miss(origin[None])[0])
    # The first round's shortest paths must be as quick as any route could be.
    first = max(miss / max(model.scales.slowest(), _SHORTEST * model.scales.top_speed), bound)
    if target.timed:  # it may come nearer by itself, if only for a moment
        times = np.linspace(0, first, 4097)[1:]
        gaps = target.at(times).miss(np.tile(origin, (len(times), 1)))
        first = times[gaps <= model.scales.top_speed * times].min(initial=first)
    task = Task(model, origin, None, target, 1.0, min(1.0, miss), math.inf, True, deadline)
    pool = [] if guessed is None else _optimised(task, [guessed], guessed.duration, patient=False)
    dead_end = ""
    for optima, beam in with_progress(
        _rounds(task, first), "minimum_time", None, "round", progress
    ):
        pool, dead_end = pool + optima, beam.dead_end
    found = [one for one in (guessed and checked(task, guessed), _best(task, pool)) if one]
    best = min(found, key=lambda one: one.cost, default=None)
    late = f"the search stopped at time_limit={time_limit:g}" if time.monotonic() > deadline else ""
    if best is None or best.route.duration > horizon:
        raise _refusal(task, pool, best, late, dead_end)
    states, u, _ = route = best.route
    if reason := late or jump_warning(model, states, route.times):
        checks.warn(
            f"a route quicker than {best.cost:.6g} may exist: {reason}. If you know of one, pass "
            "it as guess"
        )
    times = route.times.clip(max=horizon)
    return trajectory(model, times, states, admissible(model, u), times[-1])


def _rounds(task: Task, duration: float) -> Iterator[tuple[list[Optimum], Beam]]:
    """The coarse optima of each round, from one of this `duration` on.

    No round depends on `max_duration`, which only ends them.
    """
    model, goal, quickest, patient = task.model, task.goal, math.inf, False
    assert goal is not None
    generator, nearest = np.random.default_rng(0), math.inf

    def guide(g: Array, t: float) -> Array:
        return goal.at(t).miss(g)

    while time.monotonic() < task.deadline:
        steps, width = _intervals(model, duration), 256 if model.obstacles else 96
        if steps > MOST_INTERVALS / 3:
            return
        beam = Beam(model, task.start, guide, duration, steps, width, generator)
        # Once any route is known, more are tried, as far as they are cheap.
        cheap = steps <= 24 and not (model.obstacles and model.state_space.dim > 3)
        count = 24 if cheap and quickest < math.inf else int(np.clip(3000 / steps, 4, 12))
        routes = _passes(beam, count, generator) if beam.to_go else []
        optima = _optimised(task, routes, duration, patient) if routes else []
        yield optima, beam
        found = min((one.estimate for one in optima if arrives(one)), default=math.inf)
        # A much quicker path that misses can draw the others in. They then need patience, and a
        # miss like that one must cost more.
        lures = [one.miss for one in optima if one.cost < 0.8 * min(quickest, found)]
        if found < (1 - _TIE) * quickest:
            duration = quickest = found
        elif quickest < math.inf:
            if patient or 4 * len(lures) < count or steps > 100:
                return
            patient, share = True, float(np.clip(5 * min(lures), 0.01, 1))
            task = dataclasses.replace(task, unit=share * task.unit)
        else:
            # Beside strong controls, the beam's cells are too large to show a slow drift.
            before, nearest = nearest, min((one.miss for one in optima), default=math.inf)
            # Where anything changes with the time, a way may yet open.
            hopeful = beam.spreading or goal.timed or model.timed or nearest < (1 - _TIE) * before
            # A route that nearly arrives gets the round that more time would have given it.
            if duration >= model.horizon * (2 if nearest < NEAR else 1) or not hopeful:
                return
            duration *= 2


def _intervals(model: Model, duration: float) -> int:
    """Enough to follow a drift or any oscillation, and to turn round an obstacle."""
    arc = duration * closing_speed(model)
    wanted = arc / 0.4 if model.obstacles else min(arc / 0.8, 32)
    frequency = max(model.scales.frequency_of(model.dynamics), model.scales.natural_frequency)
    swings = min(duration * frequency / 0.8, MOST_INTERVALS / 6)
    return math.ceil(max(16, wanted, swings, duration * drift_frequency(model) / 0.8))


def _passes(beam: Beam, count: int, generator: np.random.Generator) -> list[Route]:
    """Paths of all durations: by turns the nearest to the goal, the furthest out, and any.

    The furthest in a random direction may lead to the goal another way round the group.
    """
    steps, routes = len(beam.to_go), []
    ends = np.linspace(_SHORTEST * steps, steps, count + 1)
    for i, (first, last) in enumerate(itertools.pairwise(ends)):
        k = min(range(int(first), math.ceil(last)), key=lambda k: beam.to_go[k][0])
        far = int((beam.travels[k] @ generator.normal(size=beam.travels[k].shape[1])).argmax())
        index = [0, far, int(generator.integers(len(beam.to_go[k])))][(count - 1 - i) % 3]
        routes.append(beam.route(k + 1, index))
    return routes


def _optimised(task: Task, routes: list[Route], duration: float, patient: bool) -> list[Optimum]:
    """If `patient`, each route first aims at the goal in the time that it has, and then hurries."""
    count = max(_intervals(task.model, duration), *(len(route.durations) for route in routes))
    routes = [split(task.model, route, count) for route in routes]
    task = dataclasses.replace(task, scale=duration)
    if patient:
        aimed = coarse(dataclasses.replace(task, may_stop=False), routes, [1e-2])
        routes = [one.route for one in aimed]
    return coarse(task, routes, (1e-2, 1e-3, 1e-4))


def _best(task: Task, pool: list[Optimum]) -> Finished | None:
    """The quickest that can be finished, of the best few and of quicker ones that nearly arrive.

    Where a goal is in reach only for a moment, coarse intervals just miss it.
    """
    tie = _TIE * min((one.cost for one in pool if one.miss < NEAR), default=0)
    arriving = distinct(filter(arrives, pool), tie)
    quickest = arriving[0].cost if arriving else math.inf
    hopeful = (one for one in pool if one.miss < NEAR and one.cost < 0.98 * quickest)
    near = distinct(hopeful, tie)[:2]
    # The `loss` is what coarse intervals added to the best time.
    best, loss, failed, finished = None, 0.0, list[float](), 0
    for one in [*arriving, *near]:
        if any(abs(one.cost / cost - 1) < 0.02 for cost in failed[1:]):
            continue
        beaten = best and (finished >= _FINALISTS or one.estimate > 1.01 * best.cost + loss)
        if beaten and arrives(one):
            continue
        to_beat = best.cost if best else math.inf
        found, finished = _finished(task, one, to_beat), finished + 1
        if found is None and best is None:
            failed.append(one.cost)
        elif found and found.cost < to_beat * (1 - 1e-6):
            best, loss = found, one.estimate - found.cost
    return best


def _finished(task: Task, optimum: Optimum, to_beat: float) -> Finished | None:
    """`finish`. A path that is too slow only by the optimiser's tolerance is then made to fit."""
    horizon = task.model.horizon
    task = dataclasses.replace(task, scale=optimum.cost, unit=optimum.unit)
    found = finish(task, optimum, to_beat, MOST_INTERVALS, horizon)
    if found is None or not horizon < found.cost < horizon * (1 + 1e-4):
        return found
    route = found.route._replace(durations=found.route.durations * (horizon / found.cost - 1e-14))
    task = dataclasses.replace(task, duration=route.duration, may_stop=False)
    switching = not isinstance(task.model.controls, ControlSet)
    return checked(task, landed(task, route, switching)) or found


def _lower_bound(model: Model, start: Array, goal: Array) -> float:
    """The time to the goal (size,) at a speed that no path can pass. Refuse one that is too far."""
    size, top = model.group.size, model.scales.speed_bound
    angle = float(model.group.distance(start[:size], goal[:size]))
    if top * model.horizon < angle * (1 - 1e-9):
        limits = "".join(f" under {one.name}" for one in model.constraints if not one.is_obstacle)
        error = NoRouteError(
            f"the goal is unreachable within max_duration={model.horizon:g}: it is {angle:.6g} "
            f"radians away, and no path{limits} is faster than {top:.6g}, so the closest approach "
            f"is at least {angle - top * model.horizon:.6g}"
        )
        error.closest_approach = angle - top * model.horizon
        raise error
    return angle and angle / top


def _refusal(
    task: Task, pool: list[Optimum], best: Finished | None, late: str, dead_end: str
) -> NoRouteError:
    """No route was found. Say how near a real path came, and what to try."""
    model, goal = task.model, task.goal
    assert goal is not None
    nearest = best or min(pool, key=lambda one: (one.trespass > 1e-5, one.miss), default=None)
    closest = _closest(task, nearest.route) if nearest and not dead_end else None
    miss, when = float(goal.miss(task.start[None])[0]), 0.0
    advice = ["A route may still exist: allow more time, or pass a guess"]
    if closest:
        misses = goal.at(closest.times).miss(closest.states)
        miss, when = float(misses.min()), float(closest.times[misses.argmin()])
    advice += [
        f"The path that came nearest touches {one.name}, which may be too tight"
        for one in model.constraints
        if nearest and one.depth(model.at(nearest.route.times), nearest.route.states).max() > -0.05
    ]
    if best:
        advice = [f"A route of duration {best.cost:.6g} was found"]
    elif late:
        advice = [late.capitalize()]
    elif dead_end:
        advice = [dead_end]
    elif nearest and (jump := jump_warning(model, nearest.route.states, nearest.route.times)):
        advice = [f"A route may still exist: {jump}"]
    elif drift_frequency(model) and _intervals(model, model.horizon) > MOST_INTERVALS / 3:
        advice = [f"The drift turns too often to be followed for so long; {ADVICE}"]
    error = NoRouteError(
        f"no route was found within max_duration={model.horizon:g}: the closest approach was "
        f"{miss * goal.slope:.6g}, at time {when:.6g}. {'. '.join(advice)}"
    )
    error.closest_approach = miss * goal.slope
    return error


def _closest(task: Task, route: Route) -> Route | None:
    """The route, made to end as near the goal as it can within `max_duration`."""
    goal, model = task.goal, task.model
    assert goal is not None
    route = route._replace(durations=route.durations * min(1, model.horizon / route.duration))
    nearer = dataclasses.replace(
        task,
        ending=lambda g, t: goal.at(t).miss(g),
        goal=None,
        duration=route.duration,
        may_stop=False,
    )
    found = finish(nearer, coarse(nearer, [route], (1e-2, 1e-3))[0], math.inf, 0)
    return found and found.route


def _guessed(model: Model, start: Array, guess: Trajectory) -> Route | None:
    """Where the guess's controls lead, each moved to the nearest that is allowed."""
    if not isinstance(guess, Trajectory):
        raise TypeError(f"guess must be a liedp.Trajectory, got {guess!r}")
    u, durations = guess.controls, np.diff(guess.times)
    if u.shape[1] != model.mesh.shape[1] or (durations < 0).any():
        raise ValueError(
            f"guess must have rising times, and controls of {model.mesh.shape[1]} components, "
            f"got {guess!r} with {u.shape[1]}"
        )
    if isinstance(model.controls, ControlSet):
        u = model.controls.project(u)
    else:
        u = model.mesh[np.linalg.norm(u[:, None] - model.mesh, axis=-1).argmin(axis=1)]
    u, durations = u[durations > 0], durations[durations > 0]
    route = Route(np.tile(start, (len(u) + 1, 1)), u, durations)
    for i in range(len(u)):
        g, held, length, begins = (part[i : i + 1] for part in route.steps)
        route.states[i + 1] = advance(model, g, held, length, begins, 1e-10)[0]
    return route if len(u) else None
