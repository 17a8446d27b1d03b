"""Where a body is between the time points of its trajectory."""

import numpy as np

from liedp._support.checks import Array
from liedp.groups import SO3
from liedp.simulation.trajectory import Trajectory

_GROUP = SO3()
_SUBSTEPS = 16


def attitudes(path: Trajectory, times: Array) -> Array:
    """The attitudes (k, 4) at `times` (k,), which pass through all of the path's own."""
    g = _GROUP.element(path.states[:, :4])
    if not len(path.controls):
        return g.repeat(len(times), axis=0)
    index = (np.searchsorted(path.times, times, "right") - 1).clip(0, len(g) - 2)
    first, last, length = g[index], g[index + 1], np.diff(path.times)[index, None]
    elapsed = (times - path.times[index])[:, None]
    part = np.divide(elapsed, length, out=np.ones_like(length), where=length > 0)

    if path.rates:
        early, late = length * path.states[index, 4:], length * path.states[index + 1, 4:]
        return _spun(first, last, early, late, part)

    turn = _GROUP.difference(first, last)
    if path.controls.shape[1] == 3:
        # A control that is the rate itself tells a long way round from the short one.
        held = length * path.controls[index]
        lands = _GROUP.distance(_GROUP.retract(first, held), last) < 1e-6
        turn = np.where(lands[:, None], held, turn)
    return _GROUP.retract(first, part * turn)


def _spun(first: Array, last: Array, early: Array, late: Array, part: Array) -> Array:
    """From `first` towards `last` in unit time, with a quadratic rate from `early` to `late`."""

    def turned(bulge: Array, until: Array | float) -> Array:
        g, step = first, until / _SUBSTEPS
        for k in range(_SUBSTEPS):
            gauss = ((k + 0.5 + side / 12**0.5) * step for side in (-1, 1))
            a, b = (step * (early + s * (late - early) + 6 * s * (1 - s) * bulge) for s in gauss)
            g = _GROUP.retract(g, (a + b) / 2 + np.cross(a, b) / 48**0.5)
        return g

    # A bulge turns the body about an axis that is, on average, fixed in its attitude at half time.
    bulge = np.zeros_like(early)
    middle = turned(bulge, 0.5)
    for _ in range(3):
        ahead = _GROUP.multiply(last, _GROUP.inverse(turned(bulge, 1.0)))
        bulge = bulge + _GROUP.difference(middle, _GROUP.multiply(ahead, middle))
    # What is still missed is made up without a change to the rate at either end.
    rest = part**2 * (3 - 2 * part) * _GROUP.difference(turned(bulge, 1.0), last)
    return _GROUP.retract(turned(bulge, part), rest)
