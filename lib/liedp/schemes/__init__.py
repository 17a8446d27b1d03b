"""Schemes: how a function is stored, smoothed, and read at shifted points."""

from liedp.schemes.base import Scheme
from liedp.schemes.chart import NearestNode, Trilinear
from liedp.schemes.spectral import FejerMarkov, Filtered, Galerkin, HeatFiltered, OptimalMarkov

__all__ = [
    "FejerMarkov",
    "Filtered",
    "Galerkin",
    "HeatFiltered",
    "NearestNode",
    "OptimalMarkov",
    "Scheme",
    "Trilinear",
]
