"""How safe a state is, and how risky a control. Not from the paper.

S(g, t) is the least, over the controls, of the greatest depth in the constraints along the rest of
the path, against the worst disturbance. The states with S ≤ 0 are the viability kernel. What is
stored is the *overshoot* D = S − depth, by which a path must still get deeper than it is. That is
zero wherever the system can stop or turn away, and no filter blurs a zero.
"""

import functools
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from liedp._support.checks import Array
from liedp._support.memo import Memo
from liedp.problem import Model
from liedp.problem.boundary import piece_peaks
from liedp.problem.disturbed import disturbed, with_disturbance
from liedp.problem.integrators import FOURTH_ORDER
from liedp.problem.sets import at_most, vertices
from liedp.schemes.functions import Continuation, FunctionSpace
from liedp.schemes.limiters import Envelope

#: The most distance between two samples of a path.
SPACING = 0.12
#: Paths keep so far out, for what the samples cannot see.
MARGIN = SPACING**2 / 24


@dataclass(frozen=True, eq=False)
class Safety:
    """The overshoot of a `model`, on a `space` of its own.

    Attributes
    ----------
    rows : array (r, J)
        D at the nodes, one `step` before the horizon, two steps before it, and so on. The last row
        serves every earlier time. With no rows, D is zero.
    cell : float
        The spacing of the nodes on the group.
    invariant : bool
        Whether a path on the edge of the allowed set can always keep to it without stopping.
    """

    model: Model
    space: FunctionSpace
    rows: Array
    step: float
    cell: float
    invariant: bool = False
    memo: Memo = field(default_factory=Memo, init=False, repr=False)

    def violation(self, g: Array, t: float) -> Array:
        """S at the states (..., size), on the safe side, as a depth."""
        return self.model.at(t).depth(g) + self.overshoot(g, t, cautious=True)

    def overshoot(self, g: Array, t: Array | float, cautious: bool = False) -> Array:
        """D (...). If `cautious`, it allows for the grid's error.

        Where unstable dynamics pass a point of no return, D has a cliff. A corrected filter
        oscillates beside it, and the least risky control would lead into a trough and not away from
        danger. Between two obstacles D has narrow peaks, which the nodes miss. So a cautious
        reading takes D's `Envelope`. It then adds D again, up to half a cell, and a sixteenth of a
        cell. This margin is measured, and not proved to be enough.
        """
        found, function = np.zeros(g.shape[:-1]), self._envelope if cautious else self.stored
        for row, weight in self.rows_at(t):
            found += weight * np.maximum(function(row).approximate(g), 0)
        if cautious and self.rows_at(t):
            found += np.minimum(found, self.cell / 2) + self.cell / 16
        return found

    def rows_at(self, t: Array | float) -> list[tuple[int, float]]:
        """The rows between which a time lies, with their weights."""
        if not len(self.rows):
            return []
        left = round(min(max((self.model.horizon - np.min(t)) / self.step, 0), len(self.rows)), 6)
        pairs = (math.floor(left) - 1, 1 - left % 1), (math.floor(left), left % 1)
        return [(row, weight) for row, weight in pairs if weight and row >= 0]

    @cached_property
    def settled_until(self) -> float:
        """Up to this time the kernel is that of time zero, though S may still change inside it."""
        if self.model.timed or not len(self.rows):
            return 0.0
        depths = self.space.tabulate(self.model.depth) + MARGIN
        outside = np.maximum(depths + self.rows, 0)
        changing = int(((outside[-1] - outside).max(axis=1) > self.cell / 20).sum())
        return self.model.horizon - (changing + 1) * self.step

    def stored(self, row: int) -> Continuation:
        return self.memo.recall(f"row {row % 3}", row, lambda: self.space.store(self.rows[row]))

    def risk(self, g: Array, u: Array, t: float, hold: Array | float) -> Array:
        """Positive (n, c) for the controls u (·, c, m) that are not safe to hold from g (n, 1, ·).

        A path may get no deeper than the margin, or than where it starts, and must end in the
        kernel. So from a forbidden state it leaves at once, and no value can creep through.
        """
        peak, arrivals = self.follow(g, u, t, hold)
        ahead = self.model.at(t + hold).depth(arrivals)
        ahead = ahead + self.overshoot(arrivals, t + hold, cautious=True)
        return risk(self.model.at(t).depth(g), peak, ahead.max(axis=0))

    def follow(
        self, g: Array, u: Array, t: Array | float, hold: Array | float
    ) -> tuple[Array, Array]:
        """The peak depth (n, c) under the worst disturbance, and the arrivals (v, n, c, size)."""
        model, g, u = self._moving.at(t), g[None], u[None]
        if self.model.disturbance:
            u = with_disturbance(u, vertices(self.model.disturbance)[:, None, None])
        peaks, arrivals = depths_along(model, g, u, hold, pieces_for(self.model, np.max(hold)))
        return functools.reduce(np.maximum, peaks).max(axis=0), arrivals

    @cached_property
    def mesh(self) -> Array:
        """The controls that keep a state safe. Their extremes matter most, so few will do."""
        most = 27 if self.model.disturbance else 64
        if self.model.scales.affine:
            most = min(most, 5 ** self.model.mesh.shape[1])
        controls = at_most(self.model.controls, most)
        return getattr(controls, "mesh", self.model.mesh)

    @cached_property
    def batch(self) -> int:
        """How many states to try the `mesh` from at once."""
        pushes = len(vertices(self.model.disturbance)) if self.model.disturbance else 1
        return 2**15 // (len(self.mesh) * pushes)

    def _envelope(self, row: int) -> Continuation:
        def store() -> Continuation:
            return self.space.with_limiter(Envelope()).store(self.rows[row])

        return self.memo.recall(f"top {row % 3}", row, store)

    @cached_property
    def _moving(self) -> Model:
        return disturbed(self.model) if self.model.disturbance else self.model


def risk(start: Array, peak: Array, ahead: Array) -> Array:
    """See `Safety.risk`: from the depth at a step's start, its peak, and S where it ends."""
    return np.maximum(peak - np.maximum(start, -MARGIN), ahead + MARGIN)


def closing_speed(model: Model) -> float:
    """About how fast a path and the edge of a constraint can close on each other."""
    return model.scales.turning_speed + max((one.speed for one in model.constraints), default=0)


def pieces_for(model: Model, duration: float) -> int:
    """Into how many pieces a step is cut, to be sampled."""
    return min(max(2, math.ceil(duration * closing_speed(model) / SPACING)), 32)


def depths_along(
    model: Model, g: Array, u: Array, duration: Array | float, pieces: int
) -> tuple[list[Array], Array]:
    """The peak depth in each piece of the steps from g under u, and where they end."""
    piece = duration / pieces
    behind = model.later(-piece).depth(model.flow(g, u, -piece))
    levels, arrivals = [behind, model.depth(g)], g
    for i, (there, x) in enumerate(model.track(g, u, piece, pieces + 1, FOURTH_ORDER), 1):
        levels.append(there.depth(x))
        if i == pieces:  # one sample lies beyond each end
            arrivals = x
    peaks = piece_peaks(levels)
    return peaks, np.broadcast_to(arrivals, (*peaks[0].shape, g.shape[-1]))
