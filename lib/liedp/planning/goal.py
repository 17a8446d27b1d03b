"""Where a minimum-time path must end: one element, or the zeros of a function."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp.planning.closed_loop import one_element
from liedp.problem import Model, StateSpace
from liedp.problem.callbacks import call, with_time
from liedp.problem.problem import OfState

Residual = Callable[[Array], Array]

# Required both in the units of the goal and as a distance, with a factor in hand for a reader
# who integrates the controls another way.
_TOLERANCE = 3e-7
_PROBE, _STAND_OFF = 1e-3, 0.03


@dataclass(frozen=True)
class Goal:
    """The zeros of `function`, g, t → (..., k), whose typical gradient is `slope`."""

    space: StateSpace
    function: Callable[[Array, Array | float], Array]
    slope: float = 1.0
    timed: bool = False
    now: Array | float = 0.0

    HINT = "for a set, pass a function that is 0 on it"

    @classmethod
    def of(cls, model: Model, goal: ArrayLike | OfState) -> "Goal":
        """A user's element, or the zeros of a user's function, which gives vectors or numbers."""
        space = model.state_space
        checks.refuse_qobj("goal", goal)
        if not callable(goal):
            point = one_element(model, goal, "goal", cls.HINT)
            return cls(space, functools.partial(_from_point, space, point))
        residual = _UserResidual(model, goal)
        jacobian = _jacobian(space, lambda g: residual(g, 0), residual.probes[:4], 1e-5)
        slopes = np.linalg.norm(jacobian, 2, axis=(-2, -1))
        slope = float(np.median(slopes[slopes > 0])) if slopes.any() else 1.0
        return cls(space, residual, slope, residual.timed)

    def at(self, t: Array | float) -> "Goal":
        """The goal at a time, or at times that broadcast like the states' leading axes."""
        return dataclasses.replace(self, now=t) if self.timed else self

    def residual(self, g: Array) -> Array:
        return self.function(g, self.now)

    def miss(self, g: Array) -> Array:
        """Roughly the distance to the goal: (..., size) → (...)."""
        return np.linalg.norm(self.residual(g), axis=-1) / self.slope

    def met(self, g: Array) -> bool:
        """Whether the state g (size,) counts as having arrived."""
        return bool(self.miss(g[None])[0] <= max(_TOLERANCE / max(1.0, self.slope), 1e-12))

    def equations(self, path: Array) -> Residual:
        """Equations of unit slope for the part of the goal near the end of `path` (n, size).

        The residual serves as it is where it is smooth and crosses zero. A distance, a squared
        error or a region's overshoot only touches zero, and an optimiser needs a stand-in.
        """
        space, misses = self.space, self.miss(path)
        outside = path[np.flatnonzero(misses >= min(_PROBE, misses[0]) / 2)[-1]]
        foot = self._project(path[-1:])[0]
        if not self.miss(foot[None])[0]:
            foot = self._entry(outside, foot)
        if self.miss(foot[None])[0] > 1e-5:
            return lambda g: self.residual(g) / self.slope
        steps = _PROBE * np.concatenate([np.eye(space.dim), -np.eye(space.dim)])
        probes = space.retract(foot, steps)
        ahead, behind = np.split(self.residual(probes), 2)
        odd, even = np.linalg.norm([ahead - behind, ahead + behind], 2, axis=(1, 2))
        if even < 0.01 * odd:
            return lambda g: self.residual(g) * (2 * _PROBE / odd)
        returns = space.difference(probes, self._project(probes))
        _, lengths, directions = np.linalg.svd(returns)
        normals = directions[: max(1, np.count_nonzero(lengths > 0.3 * _PROBE))]
        offset = functools.partial(_offset, space, foot, normals)
        if len(normals) > 1:
            return offset  # from the tangent plane
        # A surface may be curved, so the miss itself is kept, read a little way out from it.
        out = np.copysign(_STAND_OFF, offset(outside)) * normals[0]
        level, higher = self.miss(space.retract(foot, np.outer([1, 1.01], out)))
        slope = (higher - level) / (0.01 * _STAND_OFF)
        if slope <= 0:
            return offset
        return lambda g: (self.miss(space.retract(g, out)) - level)[..., None] / slope

    def _entry(self, outside: Array, inside: Array) -> Array:
        """Where the geodesic between two elements (size,) first meets the goal."""
        space = self.space
        for _ in range(6):
            way = space.difference(outside, inside)
            points = space.retract(outside, np.linspace(0, 1, 65)[1:-1, None] * way)
            first = np.append(self.miss(points), 0).argmin()
            outside, inside = np.vstack([outside, points, inside])[first : first + 2]
        return inside

    def _project(self, g: Array) -> Array:
        """Nearby zeros of the residual, by the Gauss–Newton method: (n, size) → (n, size)."""
        space, length = self.space, np.ones(len(g))
        for _ in range(40):
            # Differences must not reach across a kink at the goal, so they shrink with the step.
            jacobian = _jacobian(space, self.residual, g, np.clip(length / 100, 1e-11, 1e-5))
            step = -(np.linalg.pinv(jacobian, 1e-4) @ self.residual(g)[..., None])[..., 0]
            length = np.linalg.norm(step, axis=1)
            moved = space.retract(g, step / np.maximum(length, 1)[:, None])
            better = self.miss(moved) < self.miss(g)
            g = np.where(better[:, None], moved, g)
            if not (better & (length > 1e-10)).any():
                break
        return g


class _UserResidual:
    """A user's goal function, checked, as a function g, t → (..., k)."""

    def __init__(self, model: Model, goal: OfState) -> None:
        moving = with_time(goal, len(model.names))
        self.model, self.function, self.timed = model, moving or goal, moving is not None
        # Leading axes unlike any count of components, so that a misplaced axis is noticed.
        self.probes = probes = model.state_space.sample(19 * 23, seed=0).reshape(19, 23, -1)
        count = self._call(lambda *state, **t: self._vector(*state, **t).shape[-1], probes, 0)
        self.width = int(count.item())
        if not self.width:
            raise ValueError("goal must return at least one component, got an empty last axis")
        same = probes, *model.aliases(probes)
        sizes = [np.linalg.norm(self._plain(g, 0), axis=-1) for g in same]
        self.signed = np.ptp(sizes, axis=0).max() > 1e-9 * np.max(sizes)

    def __call__(self, g: Array, t: Array | float) -> Array:
        """On SO(3), the goal is met if it is at q or at −q."""
        value = self._plain(g, t)
        for alias in self.model.aliases(g) if self.signed else []:
            other = self._plain(alias, t)
            value = np.where((other**2 - value**2).sum(-1, keepdims=True) < 0, other, value)
        return value

    def _plain(self, g: Array, t: Array | float) -> Array:
        value = self._call(self._vector, g, t, self.width)
        return np.broadcast_to(value, (*g.shape[:-1], self.width))

    def _vector(self, *state: Array, **time: Array) -> Array:
        value = np.asarray(self.function(*state, **time))
        return value[..., None] if value.ndim < state[0].ndim else value

    def _call(self, f: OfState, g: Array, t: Array | float, *trailing: int) -> Array:
        time, state = t if self.timed else None, self.model.arguments(g)
        return call("goal", f, *state, names=self.model.names, trailing=trailing, t=time)


def _from_point(space: StateSpace, point: Array, g: Array, t: Array | float) -> Array:
    return space.difference(point, g)


def _offset(space: StateSpace, foot: Array, normals: Array, g: Array) -> Array:
    return space.difference(foot, g) @ normals.T


def _jacobian(space: StateSpace, residual: Residual, g: Array, step: Array | float) -> Array:
    """Central differences in the body frame: (..., size) → (..., k, dim)."""
    step = np.asarray(step)[..., None, None]
    ahead, behind = (
        residual(space.retract(g[..., None, :], sign * step * np.eye(space.dim)))
        for sign in (1, -1)
    )
    return ((ahead - behind) / (2 * step)).swapaxes(-1, -2)
