"""For the steering example: an upper bound on its value, and a solve's numerical diffusion."""

import math
from collections.abc import Sequence

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from liedp import examples, filters
from liedp._support import checks
from liedp._support.checks import Array
from liedp._support.compiled import kernel
from liedp._support.threads import in_threads
from liedp.api.solution import Solution, levels_of
from liedp.groups import SO3
from liedp.problem import Problem, model_of
from liedp.schemes import FejerMarkov, HeatFiltered, Sharpened
from liedp.schemes.spectral import Spectral

__all__ = ["exposure", "gauss_seidel"]

Quaternion = tuple[float, float, float, float]
# The flows (4, c), their costs (c,), and the indices at which a new level of cost begins.
Moves = tuple[Array, Array, Array]

_COARSEST = 16
# A guided search rounds the cone to these widths in turn, in units of √step. A narrower tip
# would stall the sweeps again, and a wider one would move the optimum.
_ROUNDINGS = (1.0, 0.4, 0.15)


def gauss_seidel(
    points: ArrayLike,
    *,
    intervals: int = 256,
    controls: ArrayLike | None = None,
    targets: ArrayLike = examples.TARGETS,
    starts: int = 6,
    guided: bool = True,
    seed: int = 0,
) -> Array:
    """Upper bounds on the value of `examples.steering` at t = 0, as in the paper's §6.4.1.

    Each is the exact cost of a piecewise-constant control. A sweep visits the intervals in turn
    and gives each the best of the controls, with the others held; sweeps go on until none helps.
    No scheme takes part, and a point's result does not depend on the other points.

    Parameters
    ----------
    points : array (..., 4)
    intervals : int
        The paper's M.
    controls : array (c, 3), optional
        By default the paper's 29.
    targets : array (n, 4)
    starts : int
        How many random control sequences to descend from.
    guided : bool
        Plain sweeps stall once the path ends on a target, since any one change then misses it.
        A guided search takes each target in turn, and first smooths the cost's kink there. It
        starts from about 16 intervals and doubles them up to M, so from there on doubling M never
        raises the bound. If False, the sweeps are plain and start at M, as the paper describes.
    seed : int

    Returns
    -------
    array (...)
    """
    group = SO3()
    points = group.element(points, "points")
    goals = np.array(group.element(targets, "targets").reshape(-1, 4))
    if not len(goals):
        raise ValueError("targets must hold at least one rotation, got none")
    if controls is not None:
        controls = checks.vectors("controls", controls, 3, "one control a row")
    problem = examples.steering(controls, goals).problem
    intervals = checks.count("intervals", intervals)
    shape = [checks.count("starts", starts), intervals]
    ladder = [_moves(problem, intervals)]
    while checks.flag("guided", guided) and shape[1] % 2 == 0 and shape[1] >= 2 * _COARSEST:
        shape[1] //= 2
        ladder.insert(0, _moves(problem, shape[1]))
    rng = np.random.default_rng(checks.count("seed", seed, least=0))
    random = rng.integers(len(problem.mesh), size=shape)

    rows = np.array(points.reshape(-1, 4))
    bounds = np.empty(len(rows))

    def search(share: Sequence[int]) -> None:
        for i in share:
            if guided:
                bounds[i] = _guided(rows[i], goals, ladder, random, problem.horizon)
            else:
                bounds[i] = min(_descend(rows[i], goals, ladder[0], c, 0.0) for c in random.copy())

    in_threads(search, range(len(rows)))
    return bounds.reshape(points.shape[:-1])[()]


def exposure(solution: Solution, *, nominal: bool = False) -> float:
    """A whole solve's numerical diffusion, as a time of heat flow: the paper's ν = (K + 1) ν₁ + εT.

    A scheme with an exact first step filters K times, not K + 1. A problem's noise is not counted.

    Parameters
    ----------
    solution : Solution
        From a spectral scheme.
    nominal : bool
        By default ν₁ is the filter's own `Filter.bias`. If True it is the limit for large bands
        that §6.4.1 uses: 1/N² for `HeatFiltered` at the scale N, and 0.65/N² for `FejerMarkov`.
    """
    options = levels_of(solution).bellman.options
    scheme, problem = solution.scheme, solution.problem
    if math.isinf(problem.horizon):
        raise ValueError("solution must have a finite horizon, or its exposure is infinite too")
    if not isinstance(scheme, Spectral) or isinstance(scheme, Sharpened):
        raise ValueError(f"solution must come from a scheme with a filter alone, got {scheme!r}")
    if not checks.flag("nominal", nominal):
        bias = scheme.filter(model_of(problem).group).bias
    elif isinstance(scheme, HeatFiltered):
        bias = (scheme.scale or scheme.band) ** -2.0
    elif isinstance(scheme, FejerMarkov):
        bias = 0.65 / filters.fejer_scale(model_of(problem).group, scheme.band) ** 2
    else:
        raise ValueError(f"nominal=True needs HeatFiltered or FejerMarkov, got {scheme!r}")
    filterings = solution.steps + (not options.exact_first_step)
    return filterings * bias + getattr(scheme, "viscosity", 0.0) * problem.horizon


def _moves(problem: Problem, intervals: int) -> Moves:
    step, u = problem.horizon / intervals, problem.mesh
    # Controls of one cost, up to rounding, are neighbours: they then share one arccosine.
    costs = step * model_of(problem).running_cost(model_of(problem).group.identity, u)
    order = np.argsort(costs)
    flows = model_of(problem).group.exp(step * (u[order] + examples.DRIFT))
    levels = np.flatnonzero(np.r_[True, np.diff(costs[order]) > 1e-14 * step, True])
    return np.ascontiguousarray(flows.T), costs[order], levels


def _guided(
    start: Array, goals: Array, ladder: list[Moves], random: Array, horizon: float
) -> float:
    """The least cost over the `goals`, from the coarsest of the `ladder` to the finest."""
    rivals = [(goal[None], random) for goal in goals]
    for moves in ladder:
        step = horizon / rivals[0][1].shape[1]
        found = [(*_improve(start, goal, moves, tries, step), goal) for goal, tries in rivals]
        best = min(cost for cost, _, _ in found)
        # Refining seldom gains as much as a step, so a target that is farther behind is dropped.
        rivals = [(goal, c.repeat(2)[None]) for cost, c, goal in found if cost < best + step]
    return best


@kernel()
def _improve(
    start: Array, goal: Array, moves: Moves, tries: Array, step: float
) -> tuple[float, Array]:
    """The best cost and choice that sweeps reach from `tries` (n, M), with rounding or without."""
    best = tries[0].copy()
    lowest = _descend(start, goal, moves, best, 0.0)
    for choice in tries.copy():
        for rounding in _ROUNDINGS:
            _descend(start, goal, moves, choice, rounding * math.sqrt(step))
        cost = _descend(start, goal, moves, choice, 0.0)
        if cost < lowest:
            lowest, best = cost, choice
    return lowest, best


@kernel(fastmath={"contract"})
def _descend(start: Array, goals: Array, moves: Moves, choice: Array, rounding: float) -> float:
    """Improve `choice` (M,) in place until no one change helps, and return its cost.

    The search takes a miss by the angle d to cost √(d² + rounding²).
    """
    flows, costs, levels = moves
    undo = np.empty((len(choice), 4))  # the inverse of the flow over all the later intervals
    overlap = np.empty(len(costs))
    changed = True
    while changed:
        changed, later = False, (0.0, 0.0, 0.0, 1.0)
        for k in range(len(choice) - 1, -1, -1):
            undo[k, 0], undo[k, 1], undo[k, 2], undo[k, 3] = later
            later = _times(later, _inverse(flows[:, choice[k]]))
        state = (start[0], start[1], start[2], start[3])
        for k in range(len(choice)):
            # The distance from state·h·later to a goal is that from h to state⁻¹·goal·later⁻¹.
            overlap[:] = 0.0
            for j in range(len(goals)):
                x, y, z, w = _times(_times(_inverse(state), goals[j]), undo[k])
                for c in range(len(costs)):
                    dot = x * flows[0, c] + y * flows[1, c] + z * flows[2, c] + w * flows[3, c]
                    overlap[c] = max(overlap[c], abs(dot))
            held = pick = choice[k]
            lowest = math.inf
            for level in range(len(levels) - 1):
                nearest = levels[level]
                for c in range(nearest + 1, levels[level + 1]):
                    if overlap[c] > overlap[nearest]:
                        nearest = c
                cost = costs[nearest] + _miss(overlap[nearest], rounding)
                if cost < lowest:
                    lowest, pick = cost, nearest
            if pick != held:
                held_cost = costs[held] + _miss(overlap[held], rounding)
                # A gain within the arccosine's rounding near 1 could make the sweeps cycle.
                if lowest < held_cost - 1e-6:
                    choice[k], changed = pick, True
            state = _times(state, flows[:, choice[k]])

    miss = math.inf
    for goal in goals:
        x, y, z, w = _times(_inverse(state), goal)
        miss = min(miss, 2 * math.atan2(math.sqrt(x * x + y * y + z * z), abs(w)))
    return costs[choice].sum() + miss


@njit(inline="always")
def _miss(overlap: float, rounding: float) -> float:
    angle = 2 * math.acos(min(overlap, 1.0))
    return math.sqrt(angle**2 + rounding**2) if rounding else angle


@njit(inline="always")
def _inverse(q: Array | Quaternion) -> Quaternion:
    return -q[0], -q[1], -q[2], q[3]


@njit(inline="always")
def _times(p: Array | Quaternion, q: Array | Quaternion) -> Quaternion:
    return (
        p[3] * q[0] + p[0] * q[3] + p[1] * q[2] - p[2] * q[1],
        p[3] * q[1] + p[1] * q[3] + p[2] * q[0] - p[0] * q[2],
        p[3] * q[2] + p[2] * q[3] + p[0] * q[1] - p[1] * q[0],
        p[3] * q[3] - p[0] * q[0] - p[1] * q[1] - p[2] * q[2],
    )
