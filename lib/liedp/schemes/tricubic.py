"""The strongest baseline on SO(3): cubic interpolation. Not from the paper."""

from dataclasses import dataclass

from liedp.problem import Model
from liedp.schemes.chart import Chart
from liedp.schemes.functions import FunctionSpace


@dataclass(frozen=True)
class Tricubic(Chart):
    """Cubic interpolation in the Euler angles, on the nodes of `Trilinear`. Not from the paper.

    It continues across the poles. A result never leaves the range of the values at the corners of
    its cell, so the scheme is stable, though not monotone.

    Parameters
    ----------
    band : int
    exact_first_step, exact_state_cost, refine_controls : bool
        As for `Trilinear`.
    """

    @property
    def monotone(self) -> bool:
        return False

    def _working_bytes(self, model: Model, band: float) -> float:
        return super()._working_bytes(model, band) + 2**24  # for a batch of shifted nodes

    def _space(self, model: Model, steps: int) -> FunctionSpace:
        from liedp.schemes.cubic import CubicSpace  # which starts Numba

        return CubicSpace(self.band)
