"""The group of qubit gates with their phase."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from liedp._support import checks
from liedp._support.checks import Array
from liedp.groups.dual import mean_angle_bound
from liedp.groups.quaternion import QuaternionGroup, Spins, is_rotation, require_near

# The matrices of the quaternions x, y, z and w: −iσ₁, −iσ₂, −iσ₃ and the identity.
_UNITS = np.array([[[0, -1j], [-1j, 0]], [[0, -1], [1, 0]], [[-1j, 0], [0, 1j]], [[1, 0], [0, 1]]])


class _HalfSpins(Spins):
    sheets = 2

    def check_band(self, band: float) -> float:
        return checks.half_integer("band", band)

    def embedding_weights(self) -> Array:
        return np.array([[-1.0], [1.0]])

    def mean_distance_bound(self, multiplier: Array) -> Array:
        return 2 * mean_angle_bound(1 - multiplier)  # the trace 2 cos(θ/2) has mean 2m


@dataclass(frozen=True)
class SU2(QuaternionGroup):
    """Unitary 2 × 2 matrices of determinant 1, as unit quaternions (x, y, z, w).

    The basis of the algebra is −iσₖ/2, so `exp` gives the same quaternion as on SO(3). Here q
    and −q differ, and distances reach 2π. The spins j = 0, ½, 1, … have Casimir value j(j + 1),
    and a band is the highest spin that is kept: any multiple of ½.
    """

    _dual = _HalfSpins

    def element(self, g: ArrayLike, name: str = "g") -> Array:
        if is_rotation(g):
            raise TypeError(
                f"{name} is a Rotation, which leaves the sign of an SU(2) element open; "
                "pass the quaternion (x, y, z, w) that you mean"
            )
        return super().element(g, name)

    def from_matrix(self, m: ArrayLike) -> Array:
        """The quaternions of special unitary matrices: (..., 2, 2) → (..., 4)."""
        checks.refuse_qobj("m", m)
        matrix = np.asarray(m)
        checks.finite_array("m", np.abs(matrix) if matrix.dtype.kind == "c" else matrix)
        if matrix.shape[-2:] != (2, 2):
            raise ValueError(f"m must be a unitary matrix (..., 2, 2), got shape {matrix.shape}")
        defect = matrix.conj().swapaxes(-1, -2) @ matrix - np.eye(2)
        require_near("m", defect, "a unitary matrix", "m†m differs from the identity")
        require_near(
            "m",
            np.linalg.det(matrix) - 1,
            "of determinant 1 (liedp.qubit.gate(m) takes any unitary, up to its phase)",
            "the determinant differs from 1",
        )
        q = np.einsum("...ij,kij->...k", matrix, _UNITS.conj()).real
        return q / np.linalg.norm(q, axis=-1, keepdims=True)

    def as_matrix(self, g: ArrayLike) -> Array:
        """The matrices w − i(xσ₁ + yσ₂ + zσ₃): (..., 4) → complex (..., 2, 2)."""
        return np.tensordot(self.element(g), _UNITS, axes=1)
