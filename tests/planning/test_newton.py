"""The optimiser's derivatives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from liedp.planning.newton import along, linearise
from liedp.planning.transcription import Terms


@pytest.mark.parametrize("count", [1, 2, 7])
def test_differences_recover_quadratic_terms(count):
    rng, shape = np.random.default_rng(count), (2, 3, 4)
    values, slopes, forms = (rng.normal(size=shape + (count,) * order) for order in range(3))
    weights, step = rng.normal(size=shape), rng.normal(size=(2, 3, count))

    def zeros(x):
        quadratic = np.einsum("...ijk,...j,...k->...i", forms, x, x)
        return values + along(slopes, x) + quadratic

    def terms(nudges):
        found = zeros(nudges[:, None, None])
        return Terms(found[..., :0], found, found[..., :0])

    found = linearise(terms, count, 0.01, Terms(weights[..., :0], weights, weights[..., :0]))
    hessian = np.einsum("rni,rnijk->rnjk", weights, forms + forms.swapaxes(-1, -2))
    assert_allclose(found.hessian, hessian, atol=1e-9)
    predicted = values + along(found.slopes.zeros, step) + found.second_order(step)
    assert_allclose(predicted, zeros(step), atol=1e-9)
