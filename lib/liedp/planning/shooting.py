"""Following a flow that depends on the state, with all of its steps taken at once.

A callback costs hardly more on a thousand states than on one, so a loop over the steps is the slow
way. Given a guess of the states xᵢ, every step Φᵢ is taken together. Newton's method then moves
each state to xᵢ·exp(eᵢ), where

    eᵢ₊₁ = log(xᵢ₊₁⁻¹ Φᵢ(xᵢ)) + Aᵢ eᵢ,    Aᵢ the derivative of Φᵢ.

The same recurrence gives the paths of controls that differ by very little, for their slopes.
"""

import numpy as np
from scipy.linalg import lapack

from liedp._support.checks import Array
from liedp.problem import Model
from liedp.problem.constraints import Intervals

_NUDGE, _ROUNDS = 1e-7, 8


def newton_states(model: Model, intervals: Intervals, guess: Array) -> Array | None:
    """The states (n + 1, size) from the `guess`'s first; None if it is too far off."""
    space, states = model.state_space, guess.copy()
    for _ in range(_ROUNDS):
        ends, band = _linearised(model, intervals, states)
        errors = _carried(band, space.difference(states[1:], ends)[None])[0]
        if not (size := np.abs(errors).max()) < 3:
            break
        states[1:] = space.retract(states[1:], errors)
        if size < 1e-7:  # what is left is about its square
            return states
    return None


def neighbours(model: Model, states: Array, others: Intervals, every: int) -> Array:
    """Every so many of the states (b, ·, size) of b schedules, each a mere nudge from the first.

    The `states` (n + 1, size) are the first one's.
    """
    space, (u, durations, times) = model.state_space, others
    ends, band = _linearised(model, (u[0], durations[0], times[0]), states)
    changed = (u != u[0]).any(axis=-1) | (durations != durations[0])
    b, i = np.nonzero(changed | (times != times[0]) if model.timed else changed)
    pushes = np.zeros((*changed.shape, space.dim))
    moved = model.at(times[b, i]).flow(states[i], u[b, i], durations[b, i])
    pushes[b, i] = space.difference(ends[i], moved)
    offsets = np.pad(_carried(band, pushes), ((0, 0), (1, 0), (0, 0)))
    return space.retract(states[::every], offsets[:, ::every])


def _linearised(model: Model, intervals: Intervals, states: Array) -> tuple[Array, Array]:
    """Where each step leads from the `states`, and the recurrence as a banded matrix."""
    space, (u, durations, times), d = model.state_space, intervals, model.state_space.dim
    nudges = _NUDGE * np.eye(d + 1, d, -1)[:, None]
    ends = model.at(times).flow(space.retract(states[:-1], nudges), u[None], durations)
    slopes = space.difference(ends[0], ends[1:]) / _NUDGE  # [column, step, row]
    band = np.zeros((2 * d, len(durations), d))
    for column in range(d):
        band[d - column : 2 * d - column, :-1, column] = -slopes[column, 1:].T
    return ends[0], band.reshape(2 * d, -1)


def _carried(band: Array, pushes: Array) -> Array:
    """The e after each step, from what each step adds: (b, n, dim) → (b, n, dim)."""
    flat = pushes.reshape(len(pushes), -1).T
    return lapack.dtbtrs(band, flat, uplo="L", diag="U")[0].T.reshape(pushes.shape)
