import numpy as np
import pytest

import liedp as ld
from liedp.transforms.nufft import read_series


def test_a_very_long_series_is_read_as_accurately_as_rounding_allows():
    transform = ld.Circle().transform(30_000)
    coefficients = transform.forward(np.cos(29_999 * transform.nodes[:, 0]))
    x = np.linspace(-3, 3, 401)
    read = transform.evaluate(coefficients, x[:, None])
    np.testing.assert_allclose(read, np.cos(29_999 * x), rtol=0, atol=1e-9)


@pytest.mark.parametrize("shape", [(97, 97, 97), (401, 401), (1001,)])
def test_the_finest_accuracy_is_served_at_every_size(shape):
    modes = np.zeros(shape, complex)
    modes[(1,) * len(shape)] = 1
    angles = np.random.default_rng(0).uniform(-np.pi, np.pi, (len(shape), 9))
    found = read_series(modes, [0] * len(shape), angles, 1e-14)
    np.testing.assert_allclose(found, np.cos(angles.sum(axis=0)), atol=1e-11)
