"""Solve, estimate the error, and go to the band that the error's order of convergence asks for."""

import dataclasses
import functools
import math
import time
import timeit
from collections.abc import Iterator

from liedp._support import checks
from liedp._support.progress import with_progress
from liedp.accuracy.study import Size, Study, size_of
from liedp.problem import Integrator, Model, model_of
from liedp.problem.drift import warn_if_undersampled
from liedp.problem.problem import variant
from liedp.schemes import OptimalMarkov
from liedp.schemes.discretisation import discretise
from liedp.solver.diagnosis import value_warnings
from liedp.solver.levels import Levels
from liedp.solver.run import run
from liedp.solver.viability import shape_warning

_TIME_LIMIT = 120.0
# A first round of up to so many steps is made whatever the time limit.
_FEW_STEPS = 64
_TRIAL_STEPS = 4
# Of the band, from one round to the next.
_MOST_GROWTH = 2.5


def solve_within(
    model: Model,
    tolerance: float,
    time_limit: float | None,
    integrator: Integrator,
    progress: bool | None,
) -> tuple[Levels, float]:
    """See `solve`. Returns the best solve and its estimated error."""
    tolerance = checks.positive("tolerance", tolerance)
    seconds = _TIME_LIMIT if time_limit is None else checks.positive("time_limit", time_limit)
    deadline = time.monotonic() + seconds
    study = Study.best_for(model, integrator)
    first = study.first
    study.require_memory("this solve", first._replace(steps=min(first.steps, _FEW_STEPS)))
    if first.steps > _FEW_STEPS and (needed := _seconds_for(study, first)) > seconds:
        # The paper's step, whose work does not grow with its length.
        plain = discretise(
            model, OptimalMarkov(first.band, exact_first_step=False, exact_state_cost=False)
        )
        levels = run(plain, max(_TRIAL_STEPS, int(first.steps * seconds / needed)), integrator)
        checks.warn(
            f"the tolerance {tolerance:g} was not reached: the coarsest solve of this horizon "
            f"takes {first.steps} steps and about {needed:.0f} s, which time_limit={seconds:g} "
            f"does not allow. This one has {levels.steps} steps, and its error is unknown"
        )
        return levels, math.inf
    study.require_memory("this solve", first)

    tried = with_progress(_rounds(study, tolerance, deadline), "solve", None, "round", progress)
    error, best = min(tried, key=lambda result: result[0])
    if error > tolerance:
        in_memory = study.larger(size_of(best), 1, math.inf) is not None
        limit = f"time_limit={seconds:g}" if in_memory else "memory"
        checks.warn(
            f"the tolerance {tolerance:g} was not reached: the error is about {error:.2g}, and "
            f"{limit} allows no better"
        )
    if not study.smooth:  # a drift that every step count aliases would pass the comparisons
        warn_if_undersampled(model, best.step, "solve", "steps", 0)
    checks.warn(discretise(best.model, best.scheme).warning(best.steps))
    checks.warn(shape_warning(discretise(best.model, best.scheme)))
    best.warnings += value_warnings(best)
    return best, error


def _rounds(study: Study, tolerance: float, deadline: float) -> Iterator[tuple[float, Levels]]:
    """Ever larger solves with their errors, until one meets the tolerance or no other fits."""
    # The least order is that at a kink. A higher one is believed once two rounds have shown it.
    least_order = order = 2.0 if study.smooth else 1.0
    size: Size | None = study.first
    pace, before = math.inf, None
    while size is not None:
        start = time.monotonic()
        levels = study.solve(size)
        error = study.error(levels, tolerance)
        if error <= tolerance:
            yield error, levels
            return
        if before:
            seen = math.log(before[0] / error) / math.log(size.band / before[1])
            order = min(max(seen, least_order), 4 * least_order)
        pace = min(pace, (time.monotonic() - start) / study.work(size))  # the first may compile
        # Aim a little past the tolerance, since a near miss costs a whole round.
        factor = (error / (0.9 * tolerance)) ** (1 / order)
        factor = min(factor, 1.4 if study.smooth else _MOST_GROWTH)
        before = error, size.band
        size = study.larger(size, factor, (deadline - time.monotonic()) / pace)
        yield error if size else study.error(levels), levels


def _seconds_for(study: Study, size: Size) -> float:
    """About how long a solve and its error estimate take, from a few steps at half the band."""
    brief = variant(study.model.problem, horizon=study.model.span * _TRIAL_STEPS / size.steps)
    small = discretise(model_of(brief), dataclasses.replace(study.scheme, band=size.band // 2))
    trial = functools.partial(run, small, _TRIAL_STEPS, study.integrator)
    least = min(timeit.repeat(trial, number=1, repeat=2))  # the first may compile
    one_solve = least * size.steps / _TRIAL_STEPS * small.nodes(size.band) / small.nodes(small.band)
    return 2 * one_solve
