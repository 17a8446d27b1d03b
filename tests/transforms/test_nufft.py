import numpy as np

import liedp as ld


def test_a_very_long_series_is_read_as_accurately_as_rounding_allows():
    transform = ld.Circle().transform(30_000)
    coefficients = transform.forward(np.cos(29_999 * transform.nodes[:, 0]))
    x = np.linspace(-3, 3, 401)
    read = transform.evaluate(coefficients, x[:, None])
    np.testing.assert_allclose(read, np.cos(29_999 * x), rtol=0, atol=1e-9)
