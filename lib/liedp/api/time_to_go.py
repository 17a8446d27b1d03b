"""The least time to a goal, from every state."""

import dataclasses
import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp.api.solution import Solution, levels_of
from liedp.api.solve import checked, solve
from liedp.filters.base import width
from liedp.planning.goal import Goal
from liedp.planning.time_value import MissCost, clock_model, miss_cost, miss_of, stop_cost
from liedp.problem import ControlSet, Model, StateSpace
from liedp.problem.problem import OfState, OfStateAndControl
from liedp.schemes import Scheme, Sharpened
from liedp.schemes.discretisation import Discretisation, discretise
from liedp.schemes.spectral import Spectral
from liedp.simulation.closed_loop import follow_for
from liedp.solver.levels import Levels
from liedp.solver.stopping import STOP_SPACING

_LOOPS = 100


def time_to_go(
    group: StateSpace,
    *,
    controls: ArrayLike | ControlSet,
    goal: ArrayLike | OfState,
    velocity: OfStateAndControl | None = None,
    keep_out: OfState | None = None,
    frame: str = "body",
    max_duration: float | None = None,
    scheme: Scheme | None = None,
    steps: int | None = None,
    progress: bool | None = None,
    acceleration: OfStateAndControl | None = None,
) -> Solution:
    """The solution whose value is the least time to `goal`, from every state.

    A path may stop short and pay for the miss, at several times the time that the weakest control
    takes to cover it. So the value is finite everywhere. At most states it is right to a few
    percent, or it warns that the band is too low. It is too low wherever a small miss takes long
    to close: right next to the goal if the controls lack a direction, beside a jump of the true
    time, and where the goal cannot be reached. It warns if closed loops from random states stop
    short in that way. `minimum_time` has none of these errors.

    Parameters
    ----------
    group, controls, goal, velocity, acceleration, keep_out, frame
        As for `minimum_time`.
    max_duration : float, optional
        The horizon, which is infinite unless given. It is needed if a callback takes the time.
    scheme : Scheme, optional
        By default ``Sharpened()``. If a drift is more than three times as fast as the controls, its
        band is raised by up to a half.
    steps, progress
        As for `solve`.
    """
    horizon = math.inf if max_duration is None else checks.positive("max_duration", max_duration)
    model = clock_model(
        group,
        max_duration or 1.0,
        controls=controls,
        velocity=velocity,
        acceleration=acceleration,
        keep_out=keep_out,
        frame=frame,
    )
    target = Goal.of(model, goal)
    if math.isinf(horizon) and (model.timed or target.timed):
        raise ValueError("a callback takes the time, so time_to_go needs a max_duration")
    scheme = scheme or _default_scheme(model)
    cone = stop_cost(target, MissCost(model, 5 / model.scales.slowest()))
    problem = dataclasses.replace(
        model.problem, terminal_cost=None, stop_cost=cone, horizon=horizon
    )
    discretisation, steps = checked(problem, scheme, steps)
    discretisation.require_memory(steps)
    blur = _blur(discretisation)
    rule = miss_cost(model, blur)
    miss, target = functools.partial(miss_of, target, model), Goal.of(rule.model, goal)
    cost = stop_cost(target, rule)
    vars(cost)["predecessor"] = cone  # by which `load` knows a file of release 0.3
    vars(cost)["miss"] = miss  # see `Model`

    problem = dataclasses.replace(problem, stop_cost=cost)
    solution = solve(problem, scheme, steps=steps, progress=progress)
    if (error := rule.slope * min(blur, rule.knee)) > 0.15 * np.median(solution.nodal_values()):
        checks.warn(
            f"at band {solution.band} the time to go may be off by about {error:.2g}, which "
            "still ranks routes; raise the band, or take the time from minimum_time"
        )
    checks.warn(_shortfall(levels_of(solution), target, rule.knee + max(blur, STOP_SPACING) / 2))
    return solution


def _default_scheme(model: Model) -> Sharpened:
    """A higher band, as far as it is affordable, where the true time has many jumps.

    A path that misses the goal must wait for the drift to come round. So the jumps grow in number
    like the drift over the controls' speed, and the blur beside each falls like one over the band.
    """
    growth = min(model.scales.drift / (model.scales.authority or math.inf) / 3, 1.5)
    band = round(growth * (default := discretise(model, Sharpened()).band))
    return Sharpened(band) if band > default else Sharpened()


def _blur(discretisation: Discretisation) -> float:
    """The width of the scheme's filter; for interpolation, half of the nodes' spacing."""
    scheme, group = discretisation.explicit_scheme, discretisation.model.group
    if isinstance(scheme, Spectral) and (filter := scheme.filter(group)).markov:
        return width(filter)
    return math.pi / (2 * discretisation.band + 2)


def _shortfall(levels: Levels, goal: Goal, allowed: float) -> str | None:
    """A warning, if closed loops from random states end further from the goal than is `allowed`."""
    model = levels.model
    starts = model.state_space.sample(_LOOPS, seed=0)
    starts = starts[model.keep_out(starts) <= 0]
    if not len(starts):
        return None
    longest = min(1.2 * levels.values.max() + levels.step, 60 * model.span)
    loops, given = follow_for(levels, starts, longest)
    ends = model.switch_frame(np.array([loop.path.states[-1] for loop in loops]))
    misses = goal.at(np.array([loop.path.duration for loop in loops])).miss(ends)
    if given is not None and given < longest:  # a loop that was cut off says nothing
        misses = misses * [loop.stopped for loop in loops]
    if not (short := misses > allowed).any():
        return None
    example = model.switch_frame(starts[misses.argmax()]).round(3).tolist()
    return (
        f"from about {short.mean():.0%} of the states, such as {example}, the best path on the "
        "grid stops short of the goal, so the value prices a miss and is not the true time. There "
        "the goal is out of reach, or the true time jumps because a near miss takes long to close. "
        "The end of a rollout shows whether a state is one of them, and minimum_time gives its time"
    )
