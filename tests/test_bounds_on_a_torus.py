"""The bound reads one multiplier, so it must refuse a filter that has several lowest ones."""

import numpy as np
import pytest

import liedp as ld


@pytest.mark.parametrize("axis", [0, 1])
def test_a_filter_that_favours_one_angle_is_refused(axis):
    torus = ld.Torus(2)
    sharp_along_one_axis = torus.spectrum(4).labels[:, axis] == 0
    chosen = ld.filters.square(torus, 8, lambda c: 1.0 * sharp_along_one_axis)
    problem = ld.Problem(
        torus,
        controls=np.zeros((1, 2)),
        terminal_cost=lambda g: torus.distance(g, torus.identity),
        horizon=1,
    )
    with pytest.raises(ValueError, match="every angle alike"):
        ld.solve(problem, ld.Filtered(chosen), steps=1).error_bound(1)
