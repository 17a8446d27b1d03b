"""A qubit in its own terms: Hamiltonians, gates and kets. Each may be an array or QuTiP's object.

With ħ = 1, Schrödinger's equation dU/dt = −iHU is a problem with ``frame="space"``. On `SO3` the
state is the gate up to its phase; on `SU2` its sign counts too.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from liedp._support import checks
from liedp._support.checks import Array
from liedp.groups import SU2

__all__ = ["bloch", "gate", "velocity"]

_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def velocity(drift: Any, drives: Iterable[Any]) -> Callable[[Array, Array], Array]:
    """The velocity for H = `drift` + Σ uᵢ · ``drives[i]``, to be used with ``frame="space"``.

    Each is a Hermitian 2 × 2 matrix, and the drift may be 0 or None. A multiple of the identity
    changes only the phase, and is dropped. In the body frame, which is the default, the pulses
    would come out in the reverse order, so there it is refused.
    """
    if hasattr(drives, "full") or not isinstance(drives, Iterable) or not (listed := list(drives)):
        raise TypeError("drives must be a list of 2 × 2 Hamiltonians, one for each control")
    absent = drift is None or (np.isscalar(drift) and drift == 0)
    steady = np.zeros(3) if absent else _rate("drift", drift)
    rates = np.array([_rate(f"drives[{i}]", drive) for i, drive in enumerate(listed)])
    return _Schrodinger(steady, rates)


@dataclass(frozen=True, eq=False)
class _Schrodinger:
    drift: Array
    drives: Array
    frame = "space"

    def __call__(self, g: Array, u: Array) -> Array:
        if u.shape[-1] != len(self.drives):
            raise ValueError(
                f"there are {len(self.drives)} drives, and controls of {u.shape[-1]} components"
            )
        return self.drift + u @ self.drives


def gate(matrix: Any) -> Array:
    """The quaternion (4,) of any unitary 2 × 2 `matrix`, whose phase is dropped.

    Of q and −q, it returns the one whose largest entry is positive. But a matrix that already has
    determinant 1 keeps its own sign.
    """
    unitary = _matrix("matrix", matrix)
    if np.abs(unitary.conj().T @ unitary - np.eye(2)).max() > checks.ROUNDING:
        raise ValueError(
            f"matrix must be unitary, to three digits, got {unitary.round(4).tolist()}"
        )
    determinant = np.linalg.det(unitary)
    q = SU2().from_matrix(unitary / np.sqrt(determinant))
    return q if abs(determinant - 1) <= checks.ROUNDING else q * np.sign(q[np.abs(q).argmax()])


def bloch(ket: Any) -> Array:
    """The Bloch vector (3,) of a `ket` of two amplitudes, of any length; ``|0⟩`` is (0, 0, 1).

    The gate g takes it to ``SO3().as_matrix(g) @ bloch(ket)``.
    """
    amplitudes = _numbers("ket", ket)
    if amplitudes.shape not in ((2,), (2, 1)) or not amplitudes.any():
        raise ValueError(
            f"ket must be a column of two amplitudes, not both zero, got {amplitudes.tolist()}"
        )
    psi = amplitudes.ravel() / np.linalg.norm(amplitudes)
    return (psi.conj() @ _PAULI @ psi).real


def _rate(name: str, hamiltonian: Any) -> Array:
    """The ω with H = ω·σ/2, apart from a multiple of the identity."""
    matrix = _matrix(name, hamiltonian)
    if np.abs(matrix - matrix.conj().T).max() > 1e-9 * np.abs(matrix).max():
        raise ValueError(f"{name} must be Hermitian, got {matrix.tolist()}")
    return np.einsum("kij,ji->k", _PAULI, matrix).real


def _matrix(name: str, value: Any) -> Array:
    matrix = _numbers(name, value)
    if matrix.shape != (2, 2):
        raise ValueError(f"{name} must be a 2 × 2 matrix, for one qubit, got shape {matrix.shape}")
    return matrix


def _numbers(name: str, value: Any) -> Array:
    try:
        array = np.array(value.full() if hasattr(value, "full") else value, complex)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of numbers or a Qobj, got {value!r}") from None
    checks.finite_array(name, np.abs(array))
    return array
