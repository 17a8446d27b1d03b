"""From a problem and a scheme to a solution, with whatever cannot work refused first."""

import math

from liedp._support import checks
from liedp.api.solution import Solution, solution_of
from liedp.problem import CommutatorFree, Integrator, Problem, model_of
from liedp.problem.drift import diffusion_warning, warn_if_undersampled
from liedp.schemes import Collocation, Scheme
from liedp.schemes.discretisation import Discretisation, discretise
from liedp.solver.diagnosis import value_warnings
from liedp.solver.diffusion import unresolved_warning
from liedp.solver.run import run
from liedp.solver.viability import shape_warning


def solve(
    problem: Problem,
    scheme: Scheme | None = None,
    *,
    steps: int | None = None,
    integrator: Integrator | None = None,
    progress: bool | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
) -> Solution:
    """Compute the cost to go from every state, backward from the horizon.

    Parameters
    ----------
    problem : Problem
    scheme : Scheme, optional
        By default ``OptimalMarkov()``, at a band that suits the group. On a `Phase` it is
        ``Sharpened()``.
    steps : int, optional
        The paper's K; by default the scheme's `default_steps`. For an infinite horizon, see
        `Solution.steps`.
    integrator : LieEuler or CommutatorFree, optional
        Follows a velocity that depends on the state; by default ``CommutatorFree(4)``. For any
        other velocity they all give the exact flow.
    progress : bool, optional
        Whether to show a progress bar. By default one appears once a solve has taken 3 seconds.
    tolerance : float, optional
        The error that `Solution.value` may have, in the units of the cost. In place of `scheme` and
        `steps`: it chooses those and the `resolution` of any `Ball` or `Box`, and refines them
        until `Solution.error_estimate` is within the tolerance. If time or memory does not allow
        that, it warns, and returns the best that it has.
    time_limit : float, optional
        About how many seconds that search may take; by default 120. If a long horizon leaves no
        time for its first solve, it warns and takes fewer steps, and the estimate is infinite.

    Raises
    ------
    ValueError
        At once, if the scheme does not support the problem or `memory_estimate` is more than is
        free.
    """
    integrator = CommutatorFree(4) if integrator is None else integrator
    if not isinstance(integrator, Integrator):
        raise TypeError(
            f"integrator must be LieEuler() or CommutatorFree(order), got {integrator!r}"
        )
    if tolerance is not None:
        if scheme is not None or steps is not None:
            raise ValueError("tolerance chooses the scheme and the steps; give either it or them")
        from liedp.accuracy import solve_within

        model = model_of(problem)
        return solution_of(*solve_within(model, tolerance, time_limit, integrator, progress))
    if time_limit is not None:
        raise ValueError("time_limit bounds the search for a tolerance; give that too, or neither")

    discretisation, steps = checked(problem, scheme, steps)
    discretisation.require_memory(steps)
    steps = steps or discretisation.scheme.default_steps(problem)
    checks.warn(discretisation.warning(steps))
    checks.warn(shape_warning(discretisation))
    levels = run(discretisation, steps, integrator, progress)
    if isinstance(scheme, Collocation):
        checks.warn(unresolved_warning(levels.stored(0), problem.noise))
    else:
        warn_if_undersampled(levels.model, levels.step, "solve", "steps", math.inf)
        checks.warn(diffusion_warning(levels.model, steps))
    levels.warnings += value_warnings(levels)
    return solution_of(levels)


def memory_estimate(
    problem: Problem, scheme: Scheme | None = None, *, steps: int | None = None
) -> float:
    """About how many bytes `solve` would take at its peak, beyond what the process holds now."""
    discretisation, steps = checked(problem, scheme, steps)
    return discretisation.peak_bytes(steps, discretisation.band)


def checked(
    problem: Problem, scheme: Scheme | None, steps: int | None
) -> tuple[Discretisation, int | None]:
    """The scheme as it applies to the problem, and the steps as a number or None."""
    model = model_of(problem)
    if not isinstance(scheme, Scheme | None):
        raise TypeError(f"scheme must be one such as liedp.OptimalMarkov(band=32), got {scheme!r}")
    steps = None if steps is None else checks.count("steps", steps)
    return discretise(model, scheme), steps
