"""Where controls that are held lead, and what they cost."""

import numpy as np
from numpy.typing import ArrayLike

from liedp._support.checks import Array
from liedp.problem import Ball, Model
from liedp.simulation.trajectory import Trajectory

_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_FRACTIONS = (_ABSCISSAE + 1) / 2


def in_pieces(
    model: Model, g: Array, u: Array, durations: Array, times: Array, pieces: int
) -> tuple[Array, Array, Array, Array]:
    """n steps from g (n, size), each cut into equal pieces.

    Returns the states (n, pieces + 1, size), and the pieces' controls, durations and times.
    """
    held = np.repeat(u[:, None], pieces, axis=1)
    lengths = np.repeat(durations[:, None] / pieces, pieces, axis=1)
    starts = times[:, None] + lengths * np.arange(pieces)
    return model.march(g, held, lengths, starts), held, lengths, starts


def running_costs(model: Model, g: Array, u: Array, durations: Array, times: Array) -> Array:
    """The integral of ℓ (...) over steps from g (..., size), valued at time zero; Gauss's rule."""
    if model.invariant_running_cost and "state_cost" not in model.declared and not model.timed:
        rate = model.running_cost(g, u)
        return model.discount_factor(times) * model.discounted_time(durations) * rate
    delays, model, u = (
        durations[..., None] * _FRACTIONS,
        model.at(times[..., None]),
        u[..., None, :],
    )
    nodes, there = model.flow(g[..., None, :], u, delays), model.later(delays)
    rate = (there.running_cost(nodes, u) + there.state_cost(nodes)) * model.discount_factor(delays)
    return model.discount_factor(times) * durations * (rate @ _WEIGHTS) / 2


def advance(
    model: Model, g: Array, u: Array, durations: Array, times: Array, tolerance: float = 1e-8
) -> tuple[Array, Array]:
    """Where n separate steps from g (n, size) end, and the integral of ℓ (n,) along each.

    Each is cut into twice as many pieces until both change by less than the `tolerance`.
    """

    def run(rows: Array, pieces: int) -> tuple[Array, Array]:
        states, *steps = in_pieces(model, g[rows], u[rows], durations[rows], times[rows], pieces)
        return states[:, -1], running_costs(model, states[:, :-1], *steps).sum(axis=1)

    # Two cuts that both sample periodic data at their peaks would agree, and be wrong.
    turn = model.scales.frequency * durations.max(initial=0)
    rows, pieces = np.arange(len(g)), int(min(1 + turn / 2, 128))
    ends, costs = run(rows, pieces)
    # A kink in the data spoils the order, and then no number of pieces meets the tolerance.
    while len(rows) and pieces < 256:
        pieces *= 2
        end, cost = run(rows, pieces)
        moved = model.state_space.distance(ends[rows], end)
        changed = abs(cost - costs[rows]) / (abs(costs).max() + 1e-300)
        ends[rows], costs[rows] = end, cost
        rows = rows[(moved > tolerance) | (changed > max(tolerance, 1e-5 * (pieces >= 32)))]
    return ends, costs


def admissible(model: Model, u: Array) -> Array:
    """The controls (..., m), with any that rounding could put outside a ball moved just inside."""
    if not isinstance(model.controls, Ball):
        return u
    length, limit = np.linalg.norm(u, axis=-1, keepdims=True), model.controls.radius * (1 - 1e-15)
    return u * (limit / np.maximum(length, limit))


def trajectory(
    model: Model, times: Array, g: Array, controls: Array, cost: float, excesses: ArrayLike = 0
) -> Trajectory:
    """The user's trajectory through the model's states g (n + 1, size)."""
    rates, depth = model.state_space.size - model.group.size, np.max(excesses, initial=0)
    violation = float(depth and depth * model.constraints[0].slope)
    return Trajectory(times, model.switch_frame(g), controls, float(cost), rates, violation)
