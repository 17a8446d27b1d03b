"""What holds for every group's transform."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import liedp as ld
from cases import each_group
from liedp.transforms.choice import fourier

each_cubature = pytest.mark.parametrize("lean", [False, True])
each_band = pytest.mark.parametrize("band", [1, 2, 3])


def random_function(transform):
    return transform.forward(np.random.default_rng(0).normal(size=len(transform.nodes)))


@each_group
@each_band
@each_cubature
def test_cubature_is_positive_and_exact(group, band, lean):
    transform = group.transform(band, lean=lean)
    assert transform.weights.min() > 0
    # Characters about an arbitrary centre mix all the entries of a representation.
    moved = group.multiply(group.sample(1, 0), transform.nodes)
    characters = group.characters(moved, band if lean else 2 * band)
    assert_allclose(transform.weights @ characters, np.eye(1, characters.shape[1])[0], atol=1e-13)


@each_group
@each_band
def test_round_trip_and_parseval(group, band):
    transform = group.transform(band)
    coefficients = random_function(transform)
    values, blocks = transform.inverse(coefficients), coefficients.blocks()
    assert_allclose(transform.inverse(transform.forward(values)), values, atol=1e-13)
    assert [block.shape for block in blocks] == [(d, d) for d in transform.spectrum.dimensions]
    energy = sum(np.linalg.norm(block) ** 2 for block in blocks)
    assert energy == pytest.approx(transform.weights @ values**2, rel=1e-13)


@each_group
def test_the_trace_of_a_block_is_the_mean_against_its_character(group):
    transform = group.transform(2)
    values = np.random.default_rng(0).normal(size=len(transform.nodes))
    means = (transform.weights * values) @ group.characters(transform.nodes, 2).conj()
    traces = [np.trace(block) / np.sqrt(len(block)) for block in transform.forward(values).blocks()]
    assert_allclose(traces, means, atol=1e-14)


@each_group
@each_band
@each_cubature
def test_filtering_is_the_kernel_sum_for_any_nodal_values(group, band, lean):
    """Proposition 6.1, off the grid and on it."""
    transform = group.transform(band, lean=lean)
    values = np.random.default_rng(0).normal(size=len(transform.nodes))
    multipliers = 1 / (1 + transform.spectrum.casimir)
    filtered = transform.forward(values).filtered(multipliers)
    g = np.vstack([transform.nodes[-3:], group.identity, group.sample(3, 0)])
    characters = group.characters(group.multiply(group.inverse(g)[:, None], transform.nodes), band)
    kernel = (characters @ (multipliers * transform.spectrum.dimensions)).real
    dense = kernel @ (transform.weights * values)
    assert_allclose(transform.evaluate(filtered, g), dense, atol=1e-13)
    assert_allclose(transform.inverse(filtered)[-3:], dense[:3], atol=1e-13)


@each_group
def test_transport_and_derivatives_are_exact(group):
    transform, g, h = group.transform(3), group.sample(20, 0), group.sample(1, 1)[0]
    f = random_function(transform)
    moved = transform.evaluate(f, group.multiply(g, h))
    assert_allclose(transform.evaluate(transform.translate(f, h), g), moved, atol=1e-13)
    for axis, step in enumerate(1e-5 * np.eye(group.dim)):
        ahead, behind = (
            transform.evaluate(f, group.multiply(g, group.exp(s))) for s in (step, -step)
        )
        slope = transform.evaluate(transform.differentiate(f, axis), g)
        assert_allclose(slope, (ahead - behind) / 2e-5, atol=1e-8)


@pytest.mark.parametrize(
    ("group", "band"),
    [(ld.SO3(), 30), (ld.SO3(), 31), (ld.SU2(), 28.5), (ld.Circle(), 300), (ld.Torus(3), 9)],
)
def test_many_points_agree_with_the_grid(group, band):
    """At these sizes the non-uniform FFT does the reading."""
    transform = group.transform(band, lean=True)
    f = random_function(transform)
    values = transform.inverse(f)
    for accuracy in (1e-12, 1e-6):
        error = transform.evaluate(f, transform.nodes, accuracy) - values
        assert np.abs(error).max() < 10 * accuracy * np.abs(values).max()


def test_wrong_arguments_are_refused():
    transform = ld.SO3().transform(2)
    f = random_function(transform)
    with pytest.raises(ValueError, match=r"values must have shape \(108,\)"):
        transform.forward(np.ones(5))
    with pytest.raises(TypeError, match="real"):
        transform.forward(np.ones(108) * 1j)
    with pytest.raises(ValueError, match="band 3"):
        ld.SO3().transform(3).inverse(f)
    with pytest.raises(ValueError, match="one element"):
        transform.translate(f, transform.nodes)
    with pytest.raises(ValueError, match="whole number"):
        ld.SO3().transform(2.5)


@each_group
def test_an_oversized_transform_is_refused(group):
    with pytest.raises(ValueError, match=r"GB .* band \d+ would fit"):
        group.transform(10**12)


@each_group
@pytest.mark.parametrize("lean", [False, True])
def test_a_point_rounds_to_a_node_that_is_nearly_the_nearest(group, lean):
    transform, g = fourier(group, 4, lean), group.sample(200, seed=0)
    nodes = transform.nodes
    assert (transform.nearest(nodes) == np.arange(len(nodes))).all()
    least = group.distance(g[:, None], nodes).min(axis=1)
    assert group.distance(g, nodes[transform.nearest(g)]).max() < 1.3 * least.max()
