"""Fourier transforms on positive cubatures. Importing a group's file registers its transform."""

from liedp.transforms import product, torus, wigner  # noqa: F401
from liedp.transforms.base import Coefficients, Transform

__all__ = ["Coefficients", "Transform"]
