"""Euler angles, and the product cubature in them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import roots_legendre

from liedp._support.checks import Array
from liedp._support.compiled import kernel


@dataclass(frozen=True)
class EulerGrid:
    """Even steps in α and γ and Gauss–Legendre nodes in cos β: exact up to the spin `degree`.

    γ runs over 2π·sheets. Nodes are ordered (β, γ, α), with α varying fastest.
    """

    degree: float
    sheets: int = 1

    @classmethod
    def for_band(cls, band: float, sheets: int = 1, lean: bool = False) -> "EulerGrid":
        """The paper's grid, or the lean one: exact for the band times the smallest spin."""
        return cls((band if lean else 2 * band) + 1 / sheets, sheets)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of nodes in β, γ and α."""
        whole = math.floor(self.degree) + 1
        return (whole + 1) // 2, round(self.sheets * self.degree) + 1, whole

    @cached_property
    def _legendre(self) -> tuple[Array, Array]:
        cosines, weights = roots_legendre(self.shape[0])
        return np.arccos(-cosines), weights / weights.sum()

    @property
    def beta(self) -> Array:
        """The rings' angles, rising."""
        return self._legendre[0]

    @property
    def ring_weights(self) -> Array:
        """The weight of one node on each ring."""
        return self._legendre[1] / (self.shape[1] * self.shape[2])

    def nodes(self) -> Array:
        """The quaternions, shape (J, 4)."""
        _, gammas, alphas = self.shape
        half_alpha = np.pi * np.arange(alphas) / alphas
        half_gamma = np.pi * self.sheets * np.arange(gammas)[:, None] / gammas
        plus, minus = half_alpha + half_gamma, half_alpha - half_gamma
        turns = np.stack([-np.sin(minus), np.cos(minus), np.sin(plus), np.cos(plus)], axis=-1)
        tilts = np.repeat([np.sin(self.beta / 2), np.cos(self.beta / 2)], 2, axis=0).T
        return (tilts[:, None, None] * turns).reshape(-1, 4)

    def weights(self) -> Array:
        """The Haar weights, shape (J,)."""
        return np.repeat(self.ring_weights, self.shape[1] * self.shape[2])

    def nearest(self, g: Array) -> Array:
        """The indices of the nodes that quaternions round to: (n, 4) → (n,)."""
        between = (self.beta[:-1] + self.beta[1:]) / 2
        return _rounded(euler_angles(g), between, self.shape[1], self.shape[2], self.sheets)


def euler_angles(g: Array) -> Array:
    """α, β and γ of quaternions: (n, 4) → (3, n).

    Only the half sum and the half difference of α and γ are measured. At a pole the one that is
    lost no longer matters, so nothing is special there, and the sign of the quaternion is kept.
    """
    plus, tilt, minus = _half_angles(g)
    return np.array([plus + minus, 2 * tilt, plus - minus])


def chart(g: Array, sheets: int) -> Array:
    """β, γ and α from zero up: (n, 4) → (n, 3). On SU(2), a turn taken off α is added to γ."""
    return _wrapped(_half_angles(g), sheets)


def _half_angles(g: Array) -> Array:
    """(α + γ)/2, β/2 and (α − γ)/2. NumPy's arctangent is vectorised, and Numba's is not."""
    flat = np.ascontiguousarray(g, float).reshape(-1)
    flat.setflags(write=False)  # one array type fewer to compile for
    opposite, adjacent = _legs(flat)
    return np.arctan2(opposite, adjacent, out=opposite)


@kernel()
def _legs(g: Array) -> tuple[Array, Array]:
    count = len(g) // 4
    opposite, adjacent = np.empty((3, count)), np.empty((3, count))
    for i in range(count):
        x, y, z, w = g[4 * i], g[4 * i + 1], g[4 * i + 2], g[4 * i + 3]
        opposite[0, i], adjacent[0, i] = z, w
        opposite[1, i], adjacent[1, i] = math.sqrt(x * x + y * y), math.sqrt(z * z + w * w)
        opposite[2, i], adjacent[2, i] = -x, y
    return opposite, adjacent


@kernel()
def _wrapped(halves: Array, sheets: int) -> Array:
    x, turn = np.empty((halves.shape[1], 3)), 2 * math.pi
    period = turn * sheets
    for i in range(len(x)):
        alpha, gamma = halves[0, i] + halves[2, i], halves[0, i] - halves[2, i]
        excess = turn * np.floor(alpha * (1 / turn))
        later = gamma + excess
        x[i, 0], x[i, 2] = 2 * halves[1, i], alpha - excess
        x[i, 1] = later - period * np.floor(later * (1 / period))
    return x


@kernel()
def _rounded(angles: Array, between: Array, gammas: int, alphas: int, sheets: int) -> Array:
    indices, turn = np.empty(angles.shape[1], np.int64), 2 * math.pi
    for i in range(len(indices)):
        alpha, beta, gamma = angles[0, i], angles[1, i], angles[2, i]
        a = round(alpha * alphas / turn)
        # Near a pole α and γ turn about the same axis, so γ makes up for the rounding of α.
        gamma += math.cos(beta) * (alpha - a * turn / alphas) + turn * (a // alphas)
        c = round(gamma * gammas / (turn * sheets)) % gammas
        indices[i] = (np.searchsorted(between, beta) * gammas + c) * alphas + a % alphas
    return indices
