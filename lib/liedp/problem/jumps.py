"""Whether the dynamics jump, as under dry friction or a quantised control."""

import numpy as np

from liedp._support.checks import Array
from liedp.problem.model import Model
from liedp.problem.sets import ControlSet

_SEGMENTS = 256


def jump_warning(model: Model, states: Array, times: Array) -> str | None:
    """What to do, if the velocity jumps along a path (n, size) or between the controls there.

    Short segments of the path are halved towards where it changes most. Only a jump survives that.
    """
    generator, space = np.random.default_rng(0), model.state_space
    i = generator.integers(len(states) - 1, size=_SEGMENTS)
    there, move = model.at(times[i]), space.difference(states[i], states[i + 1])
    first, last = generator.choice(model.mesh, (2, _SEGMENTS))
    if not isinstance(model.controls, ControlSet):
        last = first

    def velocity(share: Array) -> Array:
        return there.velocity(
            space.retract(states[i], share * move), first + share * (last - first)
        )

    low, length = np.zeros((_SEGMENTS, 1)), 1.0
    for _ in range(40):
        length /= 2
        changes = np.diff([velocity(low + k * length) for k in range(3)], axis=0)
        early, late = np.linalg.norm(changes, axis=-1, keepdims=True)
        low += length * (late > early)
    if (early + late).max() <= 1e-3 * model.scales.authority:
        return None
    return (
        f"the {model.dynamics} jumps, and the optimiser needs it to be continuous. Smooth a jump "
        "in the state, as tanh(w / 0.01) does sign(w); for one in the control, pass an array of "
        "controls"
    )
