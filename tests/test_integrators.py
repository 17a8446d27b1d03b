import numpy as np
import pytest
from scipy.integrate import solve_ivp

import liedp as ld

SO3 = ld.SO3()


def velocity(g):
    matrix = SO3.as_matrix(g)
    return np.array([0.5, -0.2, 1.0]) + matrix[..., 2, :] + np.sin(matrix[..., 0])


@pytest.mark.parametrize(
    "method", [ld.LieEuler(), ld.CommutatorFree(2), ld.CommutatorFree(4)], ids=str
)
def test_each_integrator_shows_its_order(method):
    def rate(_, q):
        w = velocity(q / np.linalg.norm(q))
        return np.append(q[3] * w + np.cross(q[:3], w), -q[:3] @ w) / 2

    start = SO3.sample(1, 0)[0]
    end = solve_ivp(rate, (0, 1), start, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    errors = []
    for steps in (32, 64):
        g = start
        for _ in range(steps):
            g = method.step(SO3, velocity, g, 1 / steps)
        errors.append(SO3.distance(g, end))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(method.order, abs=0.1)


def test_other_orders_are_refused():
    with pytest.raises(ValueError, match="order must be one of 2, 4"):
        ld.CommutatorFree(3)
