"""The groups that the generic suites run over, and small problems on them."""

import numpy as np
import pytest
from hypothesis import strategies

import liedp as ld

GROUPS = {
    "SO3": ld.SO3(),
    "SU2": ld.SU2(),
    "Circle": ld.Circle(),
    "T2": ld.Torus(2),
    "T3": ld.Torus(3),
    "SO3xCircle": ld.Product(ld.SO3(), ld.Circle()),
    "CirclexSU2": ld.Product(ld.Circle(), ld.SU2()),
    "nested": ld.Product(ld.Product(ld.Circle(), ld.SO3()), ld.Circle()),
}
each_group = pytest.mark.parametrize("group", GROUPS.values(), ids=GROUPS)
seeds = strategies.integers(0, 2**32 - 1)


def cone(group, seed):
    """A 1-Lipschitz cost with a kink at a random point."""
    apex = group.sample(1, seed)[0]
    return lambda g: group.distance(g, apex)


def small_problem(group, seed=0, **changes):
    """A problem with no symmetry: five random controls, a drift, and a cost of effort."""
    generator = np.random.default_rng(seed)
    drift = generator.normal(size=group.dim) / 3
    parts = {
        "controls": generator.normal(size=(5, group.dim)),
        "velocity": lambda g, u: u + drift,
        "running_cost": lambda g, u: 0.3 * (u**2).sum(-1),
        "terminal_cost": cone(group, seed),
        "horizon": 0.9,
    }
    return ld.Problem(group, **(parts | changes))
