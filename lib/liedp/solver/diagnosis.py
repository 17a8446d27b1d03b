"""Signs that a finished solve is badly wrong, which need no second solve."""

import math
from typing import NamedTuple

import numpy as np

from liedp._support.checks import Array
from liedp.problem import ControlSet, Model
from liedp.schemes.collocation import disturbance_speed
from liedp.solver.extremes import ROUNDS, SLACK, LeastCosts, search
from liedp.solver.levels import Levels
from liedp.solver.step import Wrapper

_SAMPLES = 2**14


class Rest(NamedTuple):
    """An equilibrium (size,), what it costs to stay there from time zero, and its `value`."""

    state: Array
    cost: float
    value: float


def value_warnings(levels: Levels) -> list[str]:
    """Those that apply. A monotone scheme keeps the bounds by itself."""
    found = [_aliasing_warning(levels), _mesh_warning(levels), _peak_warning(levels)]
    found.append(_well_warning(levels) or _rest_warning(levels))
    if not levels.scheme.monotone:
        found.append(_bound_warning(levels))
    return [warning for warning in found if warning]


def overvalued_rest(levels: Levels, slack: float) -> Rest | None:
    """The cheapest state to stay at, if a control holds it and its value is a `slack` too high.

    Its cost bounds the value from above, however unstable it is. No closed loop would show that,
    if the states from which it can be reached lie between the nodes.
    """
    model = levels.model
    if model.timed or model.noise or model.disturbance or model.can_stop:
        return None
    # The nodes and some samples rule out most solves, without a search.
    if levels.values[0].min() - slack <= LeastCosts(model, 1, 0).of_path(model.horizon):
        return None
    duration, factor = model.discounted_time(model.horizon), model.discount_factor(model.horizon)

    def staying(there: Model, g: Array, u: Array) -> Array:
        last = there.terminal_cost(g) if math.isfinite(model.horizon) else 0
        return duration * (there.running_cost(g, u) + there.state_cost(g)) + factor * last

    g, u = search(model, staying, ROUNDS)[1][None, None], model.mesh[None]
    still = np.linalg.norm(model.velocity(g, u), axis=-1) <= 1e-3 * model.scales.top_speed
    if not still.any() or (model.constraints and model.depth(g).max() > 0):
        return None
    cost = float(np.where(still, staying(model, g, u), np.inf).min())
    value = float(levels.best(g[0], *levels.after(0))[0][0])
    return Rest(g[0, 0], cost, value) if value - slack > cost else None


def erased_peak(levels: Levels) -> float:
    """How much of a peak in the terminal cost one step of a game loses.

    The control's minimum comes before the disturbance's maximum, which cannot bring a peak back.
    """
    model, space = levels.model, levels.model.state_space
    if not model.disturbance or levels.bellman.includes_disturbance or math.isinf(model.horizon):
        return 0.0
    ours, theirs = model.scales.authority, disturbance_speed(model)
    reach = levels.step * min(ours, theirs)
    if (ours - theirs) * model.horizon > 2 * reach:  # the control then wears such a peak away
        return 0.0
    g = space.sample(_SAMPLES, seed=0)[:, None]
    sides = (model.terminal_cost(space.retract(g, r * np.eye(space.dim))) for r in (reach, -reach))
    return float((model.terminal_cost(g) - np.maximum(*sides)).max(initial=0))


def _aliasing_warning(levels: Levels) -> str | None:
    """If the steps are too long to follow data that vary with the time."""
    if (turn := levels.model.scales.frequency * levels.step) <= math.pi:
        return None
    return (
        f"the problem varies with the time faster than {levels.steps} steps can follow, so the "
        f"value may be far off; take {math.ceil(turn * levels.steps)} steps"
    )


def _peak_warning(levels: Levels) -> str | None:
    """If a step against a disturbance erases much of the terminal cost."""
    if (lost := erased_peak(levels)) <= 0.2 * np.ptp(levels.values[-1]):
        return None
    return (
        "terminal_cost has a peak that is narrower than a step against the disturbance, so the "
        f"value may be too low by {lost:.2g}; take more steps, or solve with a tolerance"
    )


def _mesh_warning(levels: Levels) -> str | None:
    """If most steps try only the mesh, and controls between its points would do much better."""
    model, options, level = levels.model, levels.bellman.options, levels.steps // 2
    if not isinstance(model.controls, ControlSet) or options.refine_controls or levels.steps < 3:
        return None
    if not options.exact_state_cost:  # the paper's step is known to take the mesh as it is
        return None
    bellman, z = levels.before(level, levels.step), levels.stored(level)
    while isinstance(bellman, Wrapper):
        bellman = bellman.inner
    g = model.state_space.sample(256, seed=0)
    g = g[[z(g).argmin(), *range(32)]]  # paths gather at the first, and meet the others in passing
    on_mesh, between = (bellman.at_points(z, g, levels.step, how)[0] for how in (False, True))
    gains = on_mesh - between
    loss = (levels.steps - 2) * max(gains[0], np.quantile(gains, 0.75))
    if loss <= 0.07 * np.ptp(levels.values[0]) + 0.01 * model.scales.lipschitz_constant:
        return None
    return (
        "the best controls lie between the points of the mesh, so the value may be too high by "
        f"about {loss:.2g}; solve with a tolerance or with Sharpened, which search between them, "
        "or give the controls a higher resolution or a closer bound"
    )


def _rest_warning(levels: Levels) -> str | None:
    """If the value at an equilibrium is far above the cost of staying there."""
    if not levels.bellman.options.exact_first_step:  # the paper's step is known to blur a minimum
        return None
    model = levels.model
    slack = 0.25 * np.ptp(levels.values[0]) + 0.01 * model.scales.lipschitz_constant
    if (rest := overvalued_rest(levels, slack)) is None:
        return None
    return (
        f"staying at {model.switch_frame(rest.state).round(3).tolist()} costs {rest.cost:.3g}, but "
        f"the value there is {rest.value:.3g}. The grid blurs that minimum in every step, or "
        "misses the few states that can reach it if it is unstable; solve with a tolerance, or "
        "raise the band"
    )


def _bound_warning(levels: Levels) -> str | None:
    """If the values at time zero break a bound that the costs imply."""
    model, values = levels.model, levels.values[0]
    # A penalty is no true cost, and can pass any upper bound.
    for sign in (1,) if model.constraints else (1, -1):
        lowest = float((sign * values).min())
        medians = sign * np.median(levels.values[[0, -1]], axis=1)
        # Samples alone give too tight a bound, so most values pass it without a search.
        for rounds in (0, ROUNDS):
            bound = LeastCosts(model, sign, rounds).of_path(model.horizon)
            typical = np.abs(medians - bound).max() + 0.01 * model.scales.lipschitz_constant
            if lowest >= bound - SLACK * typical - 1e-6 * np.abs(values).max():
                break
        else:
            bound = 0.0 if abs(bound) < 1e-3 * typical else sign * bound
            return (
                f"the value reaches {sign * lowest:.3g}, though no path can cost "
                f"{'less' if sign > 0 else 'more'} than {bound:.3g}, so it is wrong by at "
                "least the difference; raise the band, take fewer steps, or use a monotone scheme"
            )
    return None


def _well_warning(levels: Levels) -> str | None:
    """If a cost has a well that lies between the nodes. Every solve would miss it."""
    model, space = levels.model, levels.space
    if 2 * len(space) > _SAMPLES:  # the nodes then see about as much as the samples
        return None
    g = model.state_space.sample(_SAMPLES, seed=0)
    for name in ("terminal_cost", "state_cost"):
        if name in model.declared:
            cost = getattr(model.at(0), name)
            sampled, seen = cost(g), space.tabulate(cost).min()
            if seen - sampled.min() > 0.6 * np.ptp(sampled) + 1e-6 * abs(seen):
                place = model.switch_frame(g[sampled.argmin()]).round(3).tolist()
                return (
                    f"{name} falls to {sampled.min():.3g} near {place}, but only to {seen:.3g} at "
                    "the nodes, so the value may be far too high, and error_estimate may not show "
                    "it; raise the band, or widen the well"
                )
    return None
