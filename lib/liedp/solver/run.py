"""Which step goes with a scheme and a model, and a run of the loop with it."""

import functools
import math

import numpy as np

from liedp._support.checks import Array
from liedp._support.progress import with_progress
from liedp.problem import Integrator, Model
from liedp.schemes import Collocation
from liedp.schemes.base import Scheme, StepOptions
from liedp.schemes.discretisation import Discretisation
from liedp.solver.diffusion import Diffusion
from liedp.solver.game import Disturbed
from liedp.solver.levels import Levels
from liedp.solver.loop import backward
from liedp.solver.stationary import Stationary, fixed_point
from liedp.solver.step import Step
from liedp.solver.stopping import StopNow, StopOnTheWay
from liedp.solver.trapezoid import Trapezoid


def run(
    discretisation: Discretisation,
    steps: int,
    integrator: Integrator,
    progress: bool | None = False,
    tolerance: float = 3e-4,
) -> Levels:
    """Solve, with no checks and no warnings. The `tolerance` is that of `fixed_point`."""
    model, scheme, options = discretisation.model, discretisation.scheme, discretisation.options
    kind = step_class(model, scheme, options)
    penalty = kind.penalty_for(model) if model.obstacles else None
    parts = Step(model, discretisation.space(steps), integrator, options, penalty)
    levels, warnings = backward(step_for(scheme, parts), steps), list[str]()
    if math.isfinite(model.horizon):
        last = next(levels)
        values = np.empty((steps + 1, len(last)), last.dtype)
        values[steps] = last
        for k in with_progress(reversed(range(steps)), "solve", steps, "step", progress):
            values[k] = next(levels)
    else:
        bar = with_progress(levels, "solve", None, "step", progress)
        tolerance = 1e-9 if isinstance(scheme, Collocation) else tolerance
        level, warnings = fixed_point(bar, model, steps, tolerance, kind.converges_in_mean)
        values = level[None]
    # The levels get a step of their own, since the loop's may hold large tables.
    result = levels_from(scheme, parts, values, steps)
    result.warnings = warnings
    return result


def levels_from(scheme: Scheme, parts: Step, values: Array, steps: int) -> Levels:
    """The levels with these nodal `values`, of which an infinite horizon has one row."""
    kind = Levels if len(values) > 1 else Stationary
    return kind(scheme, step_for(scheme, parts), values, steps)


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
    step = kind.like(parts)
    # With noise, where a path would stop within a step is not known in advance.
    if model.can_stop and options.exact_state_cost and not model.noise:
        step = StopOnTheWay.around(step)
    if model.disturbance and not kind.includes_disturbance:
        step = Disturbed.around(step)
    return StopNow.around(step) if model.can_stop else step
