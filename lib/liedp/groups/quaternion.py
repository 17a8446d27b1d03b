"""What SO(3) and SU(2) share: scalar-last unit quaternions, and representations named by spin."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from liedp import _checks
from liedp._checks import Array
from liedp.groups.base import Group, Spectrum


class QuaternionGroup(Group):
    """A group of unit quaternions (x, y, z, w)."""

    #: Spins per unit: 1 where they are whole, 2 where they go in halves.
    _sheets: ClassVar[int]

    @property
    def dim(self) -> int:
        return 3

    @property
    def identity(self) -> Array:
        return np.array([0.0, 0.0, 0.0, 1.0])

    def element(self, g: ArrayLike, name: str = "g") -> Array:
        q = _checks.real_array(name, g)
        # Costs call this on millions of points, so the usual case is one compiled pass.
        if q.shape[-1:] == (4,) and _all_unit(_operand(q, q.shape[:-1])):
            return q
        q = _checks.vectors(name, q, 4, "a unit quaternion (x, y, z, w); see exp and from_matrix")
        length = np.hypot.reduce(q, axis=-1, keepdims=True)
        worst = np.abs(length - 1).argmax()
        if abs(length.flat[worst] - 1) > _checks.ROUNDING:
            raise ValueError(
                f"{name} must be a unit quaternion (x, y, z, w), got {q.reshape(-1, 4)[worst]} "
                f"of length {length.flat[worst]:.4g}; if only the scale is off, divide by it"
            )
        return q / length

    def multiply(self, g: ArrayLike, h: ArrayLike) -> Array:
        return _pairwise(_multiply, self.element(g), self.element(h, "h"))

    def inverse(self, g: ArrayLike) -> Array:
        return self.element(g) * np.array([-1.0, -1.0, -1.0, 1.0])

    def exp(self, v: ArrayLike) -> Array:
        v = self._tangent(v)
        return _exp(_operand(v, v.shape[:-1])).reshape(*v.shape[:-1], 4)

    def log(self, g: ArrayLike) -> Array:
        q = self.element(g)
        if self._sheets == 1:
            q = np.where(q[..., 3:] < 0, -q, q)
        sine = np.hypot.reduce(q[..., :3], axis=-1, keepdims=True)
        # At ±1 every axis serves; x is taken.
        axis = np.where(sine > 0, q[..., :3] / np.where(sine > 0, sine, 1), [1.0, 0.0, 0.0])
        return 2 * np.arctan2(sine, q[..., 3:]) * axis

    def distance(self, g: ArrayLike, h: ArrayLike) -> Array:
        return _pairwise(_distance, self.element(g), self.element(h, "h"), self._sheets == 1)

    @abstractmethod
    def from_matrix(self, m: ArrayLike) -> Array:
        """The quaternions of the group's own matrices."""

    @abstractmethod
    def as_matrix(self, g: ArrayLike) -> Array:
        """The group's own matrices of quaternions."""

    def _spectrum(self, band: float) -> Spectrum:
        return self._of_spins(np.arange(math.floor(self._sheets * band) + 1) / self._sheets)

    def _spectrum_bytes(self, band: float) -> float:
        return 80 * self._sheets * (band + 1)

    def _of_spins(self, spins: Array) -> Spectrum:
        # χ = sin((ℓ + ½)θ) / sin(θ/2), in the angle θ/sheets that runs once round the torus.
        frequency = self._sheets * (spins + 0.5)
        return Spectrum(
            labels=spins[:, None],
            dimensions=np.rint(2 * spins + 1).astype(int),
            factor_casimir=(spins * (spins + 1))[:, None],
            frequencies=np.stack([frequency, -frequency], axis=1)[..., None],
            signs=np.array([1, -1]),
        )

    def _class_distance(self, angles: Array) -> Array:
        return self._sheets * np.abs((angles[..., 0] + np.pi) % (2 * np.pi) - np.pi)

    def _sample(self, n: int, generator: np.random.Generator) -> Array:
        q = generator.standard_normal((n, 4))
        return q / np.linalg.norm(q, axis=1, keepdims=True)

    def _characters(self, g: Array, band: float) -> Array:
        # The character of spin ℓ is Chebyshev's U_{2ℓ} of the quaternion's scalar part.
        twice = 2 * g[..., 3]
        rows = [np.zeros_like(twice), np.ones_like(twice)]
        for _ in range(math.floor(2 * band)):
            rows.append(twice * rows[-1] - rows[-2])
        return np.stack(rows[1 :: 2 // self._sheets], axis=-1)


def require_near(name: str, defect: Array, requirement: str, measure: str) -> None:
    """Refuse matrices whose `defect` is more than rounding explains."""
    worst = np.abs(defect).max(initial=0)
    if worst > _checks.ROUNDING:
        raise ValueError(
            f"{name} must be {requirement}, but {measure} by {worst:.3g}; "
            f"rounding up to {_checks.ROUNDING} is accepted"
        )


def _operand(array: Array, leading: tuple[int, ...]) -> Array:
    """Broadcast to `leading` and fold to three axes, with no copy for up to two leading axes."""
    width = array.shape[-1]
    if array.shape[:-1] != leading:
        array = np.broadcast_to(array, (*leading, width))
    view = array.reshape(math.prod(leading[:-1]), math.prod(leading[-1:]), width)
    view.flags.writeable = False  # one array type fewer to compile for
    return view


def _pairwise(kernel: Callable[..., Array], g: Array, h: Array, *options: bool) -> Array:
    try:
        leading = np.broadcast_shapes(g.shape[:-1], h.shape[:-1])
    except ValueError:
        raise ValueError(f"g and h must broadcast, got shapes {g.shape} and {h.shape}") from None
    result = kernel(_operand(g, leading), _operand(h, leading), *options)
    return result.reshape((*leading, *result.shape[2:]))[()]


@njit(cache=True, nogil=True)
def _all_unit(q: Array) -> bool:
    unit = True
    for i in range(q.shape[0]):
        for j in range(q.shape[1]):
            square = q[i, j, 0] ** 2 + q[i, j, 1] ** 2 + q[i, j, 2] ** 2 + q[i, j, 3] ** 2
            unit &= abs(square - 1) < 1e-14
    return unit


@njit(cache=True, nogil=True)
def _multiply(g: Array, h: Array) -> Array:
    out = np.empty(g.shape)
    for i in range(g.shape[0]):
        for j in range(g.shape[1]):
            a, b, c, d = g[i, j, 0], g[i, j, 1], g[i, j, 2], g[i, j, 3]
            x, y, z, w = h[i, j, 0], h[i, j, 1], h[i, j, 2], h[i, j, 3]
            out[i, j, 0] = d * x + a * w + b * z - c * y
            out[i, j, 1] = d * y + b * w + c * x - a * z
            out[i, j, 2] = d * z + c * w + a * y - b * x
            out[i, j, 3] = d * w - a * x - b * y - c * z
            for k in range(4):  # rounding must not hand a user's arccos 1 + 2e-16
                out[i, j, k] = min(max(out[i, j, k], -1.0), 1.0)
    return out


@njit(cache=True, nogil=True)
def _distance(g: Array, h: Array, identify_signs: bool) -> Array:
    out = np.empty(g.shape[:2])
    for i in range(g.shape[0]):
        for j in range(g.shape[1]):
            apart = together = 0.0
            for k in range(4):
                apart += (g[i, j, k] - h[i, j, k]) ** 2
                together += (g[i, j, k] + h[i, j, k]) ** 2
            # The shorter chord, to h or to −h, keeps every digit; arccos(g·h) loses half near 0.
            angle = 4 * math.asin(0.5 * math.sqrt(min(apart, together)))
            out[i, j] = angle if identify_signs or apart <= together else 2 * math.pi - angle
    return out


@njit(cache=True, nogil=True)
def _exp(v: Array) -> Array:
    out = np.empty((v.shape[0], v.shape[1], 4))
    for i in range(v.shape[0]):
        for j in range(v.shape[1]):
            angle = math.sqrt(v[i, j, 0] ** 2 + v[i, j, 1] ** 2 + v[i, j, 2] ** 2)
            scale = math.sin(angle / 2) / angle if angle > 1e-8 else 0.5
            for k in range(3):
                out[i, j, k] = scale * v[i, j, k]
            out[i, j, 3] = math.cos(angle / 2)
    return out
