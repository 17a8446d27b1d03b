"""What is to be solved: a `Problem` as its user declares it, and the library's `Model` of it."""

from liedp.problem.integrators import CommutatorFree, Integrator, LieEuler
from liedp.problem.model import Model
from liedp.problem.problem import Problem, model_of
from liedp.problem.sets import Ball, Box, ControlSet
from liedp.problem.state_space import StateSpace

__all__ = [
    "Ball",
    "Box",
    "CommutatorFree",
    "ControlSet",
    "Integrator",
    "LieEuler",
    "Model",
    "Problem",
    "StateSpace",
    "model_of",
]
