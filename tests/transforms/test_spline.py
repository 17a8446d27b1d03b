import numpy as np
import pytest

from cases import cone, each_group
from liedp.transforms.base import spline_cells
from liedp.transforms.choice import fourier
from liedp.transforms.spline import Spline


@each_group
@pytest.mark.parametrize("rough", [False, True])
def test_a_reading_is_within_its_slack(group, rough):
    transform = fourier(group, 3, lean=False)
    noise = np.random.default_rng(0).normal(size=len(transform.nodes))
    data = transform.forward(noise if rough else cone(group, 0)(transform.nodes))
    spline = Spline(transform, data, spline_cells(transform.size, 3))
    # The nodes and the identity lie on the chart's seams and at its pole.
    g = np.vstack([group.sample(300, 0), transform.nodes[::7], group.identity])
    exact = transform.reader(data)(g, 1e-12)
    assert np.abs(spline(g) - exact).max() <= spline.error_bound < 0.1 * np.ptp(exact)
