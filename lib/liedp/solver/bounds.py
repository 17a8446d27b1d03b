"""A proven bound on what the filters change. Not from the paper.

Under a Markov scheme each filter is a random jump whose mean, in the group's own matrices, is m
times where it started. Run the noisy and the clean path under the same controls. After k jumps the
element between them has mean mᵏ·I exactly, and each group turns that into a bound on their mean
distance. The costs are Lipschitz, so every strategy's two costs are close, and so are the minima.
The trapezoid rule evaluates no cost after more jumps than the left-point rule does, and a
correction before a filter moves the result by at most its own size.
"""

import math

import numpy as np

from liedp._support import checks
from liedp.filters.base import lowest_modes
from liedp.groups.base import Group, dual
from liedp.problem import Model
from liedp.solver.levels import Levels


def error_bound(levels: Levels, terminal_lipschitz: float, running_lipschitz: float) -> float:
    """See `Solution.error_bound`."""
    model, space, steps = levels.model, levels.space, levels.steps
    terminal_lipschitz = checks.non_negative("terminal_lipschitz", terminal_lipschitz)
    running_lipschitz = checks.non_negative("running_lipschitz", running_lipschitz)
    if space.filter is None or not space.filter.markov:
        raise ValueError(
            f"error_bound needs a scheme with a Markov filter, such as OptimalMarkov or "
            f"FejerMarkov, and {levels.scheme!r} has none"
        )
    states = model.state_space
    premises = {
        f"a problem on a group, and not on a {type(states).__name__}": isinstance(states, Group),
        "a velocity that does not depend on the state": model.invariant_velocity,
        "a problem without noise": not model.noise,
        "a problem without keep_out": not model.obstacles,
        "a problem without stop_cost": not model.can_stop,
        "a problem without a disturbance": not model.disturbance,
        "a finite horizon": math.isfinite(model.horizon),
    }
    for premise, holds in premises.items():
        if not holds:
            raise ValueError(f"error_bound is proved only for {premise}")
    multipliers, casimir = lowest_modes(space.filter)
    apart = dual(model.group).mean_distance_bound(multipliers[0] ** np.arange(steps + 1))
    # A torus has a lowest mode for each angle, and one multiplier must speak for them all.
    lowest = space.filter.multipliers[space.filter.spectrum.casimir == casimir[0]]
    if np.ptp(lowest) > 1e-9:
        raise ValueError(
            "error_bound is proved only for a filter that treats every angle alike, and this "
            f"one's lowest multipliers run from {lowest.min():.4g} to {lowest.max():.4g}"
        )
    _refute_constants(levels, terminal_lipschitz, running_lipschitz)
    at_the_end = apart[steps - 1 if levels.bellman.options.exact_first_step else steps]
    on_the_way = model.horizon / steps * apart[:steps].sum()
    corrections = sum(levels.stored(k + 1).correction_size for k in range(steps))
    return float(terminal_lipschitz * at_the_end + running_lipschitz * on_the_way + corrections)


def _refute_constants(levels: Levels, terminal: float, running: float) -> None:
    """Refuse a constant that a few hundred pairs of states already exceed."""
    model, u = levels.model, levels.model.probes[1]
    slopes = [model.scales.slope(lambda m, g: m.running_cost(g, u) + m.state_cost(g))]
    if levels.bellman.options.exact_state_cost:  # the two are then evaluated at different places
        slopes.append(model.scales.slope(lambda m, g: m.running_cost(g, u) - m.state_cost(g)))
    for name, constant, slope in (
        ("terminal_lipschitz", terminal, model.scales.slope(Model.terminal_cost)),
        ("running_lipschitz", running, max(slopes)),
    ):
        if slope > constant * (1 + 1e-9):
            raise ValueError(
                f"{name} is {constant}, but that cost changes by {slope:.4g} per unit of distance "
                "between two sampled states; pass its Lipschitz constant in the state"
            )
