"""The one backward loop, for every scheme and group."""

import functools
from collections.abc import Iterable

import numpy as np
from tqdm import tqdm

from liedp import _checks
from liedp._resources import require_memory
from liedp.bellman import Bellman
from liedp.integrators import CommutatorFree, Integrator
from liedp.penalty import Penalty
from liedp.problem import Problem
from liedp.schemes import OptimalMarkov, Scheme
from liedp.solution import Solution

_PATIENCE = 3.0  # seconds before a progress bar that nobody asked for appears


def solve(
    problem: Problem,
    scheme: Scheme | None = None,
    *,
    steps: int | None = None,
    integrator: Integrator | None = None,
    progress: bool | None = None,
) -> Solution:
    """Compute the cost to go from every state, backward from the horizon.

    Parameters
    ----------
    problem : Problem
    scheme : Scheme, optional
        By default ``OptimalMarkov()``, at a band that suits the group.
    steps : int, optional
        The paper's K; by default the scheme's `default_steps`.
    integrator : LieEuler or CommutatorFree, optional
        Follows a velocity that depends on the state; by default ``CommutatorFree(4)``. For any
        other velocity they all give the exact flow.
    progress : bool, optional
        Whether to show a progress bar. By default one appears once a solve has taken 3 seconds.

    Raises
    ------
    ValueError
        At once, if the scheme does not support the problem or `memory_estimate` is more than is
        free.
    """
    scheme, steps = _checked(problem, scheme, steps)
    estimate = functools.partial(_bytes, problem, scheme, steps)
    require_memory("this solve", scheme._band_on(problem.group), estimate)
    steps = steps or scheme.default_steps(problem)
    integrator = CommutatorFree(4) if integrator is None else integrator
    if not isinstance(integrator, Integrator):
        raise TypeError(
            f"integrator must be LieEuler() or CommutatorFree(order), got {integrator!r}"
        )
    levels = _backward(steps, progress)

    step = problem.horizon / steps
    space = scheme._space(problem, step)
    bellman = Bellman(problem, integrator, Penalty.for_problem(problem))
    values = np.empty((steps + 1, len(space.nodes)))
    values[steps] = problem._of_state("terminal_cost", space.nodes)
    for k in levels:
        continuation = bellman.continuation(space, values[k + 1], step, terminal=k + 1 == steps)
        values[k] = bellman.at_nodes(continuation, space.nodes, step)
    return Solution(scheme, space, bellman, values)


def memory_estimate(
    problem: Problem, scheme: Scheme | None = None, *, steps: int | None = None
) -> float:
    """About how many bytes `solve` would take at its peak, beyond what the process holds now."""
    scheme, steps = _checked(problem, scheme, steps)
    return _bytes(problem, scheme, steps, scheme._band_on(problem.group))


def _checked(
    problem: Problem, scheme: Scheme | None, steps: int | None
) -> tuple[Scheme, int | None]:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a liedp.Problem, got {problem!r}")
    if not isinstance(scheme, Scheme | None):
        raise TypeError(f"scheme must be one such as liedp.OptimalMarkov(band=32), got {scheme!r}")
    return scheme or OptimalMarkov(), None if steps is None else _checks.count("steps", steps)


def _bytes(problem: Problem, scheme: Scheme, steps: int | None, band: float) -> float:
    nodes, working = scheme._demand(problem, band)
    levels = 1 + (steps or scheme._rough_steps(problem, band))
    # A node holds its element, its weight, its value on each level, and callbacks' temporaries.
    doubles = 3 * problem.group.size + 1 + levels + (0 if problem._invariant_running_cost else 40)
    chunk = 0 if problem._invariant_velocity else 320 * min(2**17, nodes * len(problem.mesh))
    return working + 8 * doubles * nodes + chunk


def _backward(steps: int, progress: bool | None) -> Iterable[int]:
    levels = range(steps - 1, -1, -1)
    if progress is not None and not _checks.flag("progress", progress):
        return levels
    delay = 0 if progress else _PATIENCE
    return tqdm(levels, desc="solve", unit="step", delay=delay, leave=bool(progress))
