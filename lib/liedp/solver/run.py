"""Which step goes with a scheme and a model, and a run of the loop with it."""

import dataclasses
import functools
import math

import numpy as np

from liedp._support.checks import Array
from liedp._support.progress import with_progress
from liedp._support.threads import borrowing_threads
from liedp.problem import Integrator, Model
from liedp.problem.boundary import is_flat
from liedp.schemes import Collocation
from liedp.schemes.base import Scheme, StepOptions
from liedp.schemes.discretisation import Discretisation
from liedp.schemes.limiters import FeedbackLimiter, Limiter
from liedp.solver.diffusion import Diffusion
from liedp.solver.extremes import Bounded
from liedp.solver.game import Disturbed
from liedp.solver.levels import Levels
from liedp.solver.loop import backward
from liedp.solver.safe_step import SafeStep
from liedp.solver.stationary import Stationary, fixed_point
from liedp.solver.step import Step
from liedp.solver.stopping import StopNow, StopOnTheWay
from liedp.solver.trapezoid import Trapezoid
from liedp.solver.viability import solve_safety


@borrowing_threads()
def run(
    discretisation: Discretisation,
    steps: int,
    integrator: Integrator,
    progress: bool | None = False,
    tolerance: float = 3e-4,
) -> Levels:
    """Solve, with no checks and no warnings. The `tolerance` is that of `fixed_point`."""
    model, scheme, options = discretisation.model, discretisation.scheme, discretisation.options
    kind, penalty, safety, warnings = step_class(model, scheme, options), None, None, list[str]()
    if model.constraints and discretisation.keeps_safe and not model.noise and not is_flat(model):
        safety, warnings = solve_safety(discretisation, steps)
    elif model.obstacles:
        penalty = kind.penalty_for(model)
    parts = Step(model, discretisation.space(steps), integrator, options, penalty, safety)
    step = step_for(scheme, parts)
    limited = isinstance(parts.space.limiter, Limiter)
    levels = backward(Bounded.around(step) if limited else step, steps)
    unsettled = 0.0
    if math.isfinite(model.horizon):
        last = next(levels)
        values = np.empty((steps + 1, len(last)), last.dtype)
        values[steps] = last
        for k in with_progress(reversed(range(steps)), "solve", steps, "step", progress):
            values[k] = next(levels)
    else:
        bar = with_progress(levels, "solve", None, "step", progress)
        tolerance = 1e-9 if isinstance(scheme, Collocation) else tolerance
        level, unsettled, more = fixed_point(bar, model, steps, tolerance, kind.converges_in_mean)
        values, warnings = level[None], warnings + more
    # The levels get a step of their own, since the loop's may hold large tables.
    result = levels_from(scheme, parts, values, steps)
    result.warnings, result.unsettled = warnings, unsettled
    return result


def levels_from(scheme: Scheme, parts: Step, values: Array, steps: int) -> Levels:
    """The levels with these nodal `values`, of which an infinite horizon has one row."""
    kind = Levels if len(values) > 1 else Stationary
    levels = kind(scheme, step_for(scheme, parts), values, steps)
    if isinstance(limiter := parts.space.limiter, Limiter):
        space = parts.space.with_limiter(FeedbackLimiter(*dataclasses.astuple(limiter)))
        step = step_for(scheme, dataclasses.replace(parts, space=space))
        levels.for_feedback = kind(scheme, step, values, steps)
    return levels


@functools.singledispatch
def step_class(model: Model, scheme: Scheme, options: StepOptions) -> type[Step]:
    """The paper's step, unless the scheme calls for another. A state space may register its own."""
    if isinstance(scheme, Collocation):
        return Diffusion
    return Trapezoid if options.exact_state_cost and model.costs_on_the_way else Step


def step_for(scheme: Scheme, parts: Step) -> Step:
    """The whole step with the model, space and rules of `parts`, built from the inside out."""
    model, options = parts.model, parts.options
    kind = step_class(model, scheme, options)
    step = (SafeStep if parts.safety and kind is Trapezoid else kind).like(parts)
    # With noise, where a path would stop within a step is not known in advance.
    if model.can_stop and options.exact_state_cost and not model.noise:
        step = StopOnTheWay.around(step)
    if model.disturbance and not kind.includes_disturbance:
        # Where no control is safe, one must stop before the veto is stored.
        step = Disturbed.around(StopNow.around(step) if model.can_stop and parts.safety else step)
    return StopNow.around(step) if model.can_stop else step
