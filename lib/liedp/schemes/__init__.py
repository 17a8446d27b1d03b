"""Schemes: how a function is stored, smoothed, and read at shifted points."""

from liedp.schemes.base import Scheme
from liedp.schemes.chart import NearestNode, Trilinear
from liedp.schemes.collocation import Collocation
from liedp.schemes.optimal import OptimalMarkov
from liedp.schemes.sharpened import Sharpened
from liedp.schemes.spectral import FejerMarkov, Filtered, Galerkin, HeatFiltered
from liedp.schemes.tricubic import Tricubic

__all__ = [
    "Collocation",
    "FejerMarkov",
    "Filtered",
    "Galerkin",
    "HeatFiltered",
    "NearestNode",
    "OptimalMarkov",
    "Scheme",
    "Sharpened",
    "Tricubic",
    "Trilinear",
]
