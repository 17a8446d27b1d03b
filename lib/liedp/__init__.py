"""Optimal control by spectral dynamic programming on compact Lie groups."""

from liedp.controls import Ball, Box
from liedp.groups import SO3, SU2, SU3, Circle, Product, Torus
from liedp.integrators import CommutatorFree, LieEuler
from liedp.problem import Problem
