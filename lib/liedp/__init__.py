"""Optimal control by spectral dynamic programming on compact Lie groups.

The method is that of Shanqing Liu and Yang Qi, *Structure-Preserving Spectral Dynamic Programming
on Compact Lie Groups*. Describe a `Problem`, `solve` it, and ask the `Solution` for values,
feedback or a planned `Trajectory`.
"""

import importlib
from types import ModuleType

from liedp import chain, controls, examples, filters, reference, slew
from liedp.controls import Ball, Box
from liedp.groups import SO3, SU2, SU3, Circle, Group, Product, Spectrum, Torus
from liedp.integrators import CommutatorFree, LieEuler
from liedp.minimum_time import minimum_time
from liedp.problem import Problem
from liedp.schemes import (
    FejerMarkov,
    Filtered,
    Galerkin,
    HeatFiltered,
    NearestNode,
    OptimalMarkov,
    Scheme,
    Trilinear,
)
from liedp.solution import Solution
from liedp.solve import memory_estimate, solve
from liedp.storage import load
from liedp.studies import solve_many
from liedp.trajectory import NoRouteError, Trajectory
from liedp.transforms import Coefficients, Transform

__all__ = [
    "SO3",
    "SU2",
    "SU3",
    "Ball",
    "Box",
    "Circle",
    "Coefficients",
    "CommutatorFree",
    "FejerMarkov",
    "Filtered",
    "Galerkin",
    "Group",
    "HeatFiltered",
    "LieEuler",
    "NearestNode",
    "NoRouteError",
    "OptimalMarkov",
    "Problem",
    "Product",
    "Scheme",
    "Solution",
    "Spectrum",
    "Torus",
    "Trajectory",
    "Transform",
    "Trilinear",
    "chain",
    "controls",
    "examples",
    "filters",
    "load",
    "memory_estimate",
    "minimum_time",
    "reference",
    "slew",
    "solve",
    "solve_many",
]


def __getattr__(name: str) -> ModuleType:
    # Matplotlib is slow to import, so ``liedp.plot`` loads on first use.
    if name == "plot":
        return importlib.import_module("liedp.plot")
    raise AttributeError(f"module 'liedp' has no attribute {name!r}")
