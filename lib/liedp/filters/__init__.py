"""Filters: one multiplier for each representation, and the kernel that they make.

A filter acts as the convolution with its kernel K = Σ m(π) d_π χ_π. It is a Markov operator when
K ≥ 0 and m = 1 on the trivial representation. Everything here needs only a group's characters,
so it serves `SU3` too.
"""

from liedp.filters.base import Filter
from liedp.filters.classical import (
    de_la_vallee_poussin,
    heat,
    heat_tail,
    oversampled_band,
    projection,
    resolvent,
    window,
)
from liedp.filters.positive import fejer, fejer_scale, optimal, square

__all__ = [
    "Filter",
    "de_la_vallee_poussin",
    "fejer",
    "fejer_scale",
    "heat",
    "heat_tail",
    "optimal",
    "oversampled_band",
    "projection",
    "resolvent",
    "square",
    "window",
]
