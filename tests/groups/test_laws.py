"""What holds on every group."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import liedp as ld
from cases import each_group, seeds
from liedp.groups.weyl import ClassGrid


def assert_same(group, g, h):
    assert group.distance(g, h).max() < 1e-13


@each_group
@given(seed=seeds)
def test_group_laws(group, seed):
    a, b, c = group.sample(30, seed).reshape(3, 10, -1)
    times = group.multiply
    assert_same(group, times(times(a, b), c), times(a, times(b, c)))
    assert_same(group, times(a, group.identity), a)
    assert_same(group, times(group.inverse(a), a), group.identity)
    assert_same(group, group.exp(group.log(a)), a)


@each_group
@given(seed=seeds)
def test_distance_is_a_bi_invariant_metric(group, seed):
    a, b, c = group.sample(30, seed).reshape(3, 10, -1)
    d, times = group.distance, group.multiply
    assert_allclose(d(times(c, a), times(c, b)), d(a, b), atol=1e-13)
    assert_allclose(d(times(a, c), times(b, c)), d(b, a), atol=1e-13)
    assert_allclose(d(a, group.identity), np.linalg.norm(group.log(a), axis=-1), atol=1e-13)
    assert (d(a, c) <= d(a, b) + d(b, c) + 1e-13).all()


@each_group
@pytest.mark.parametrize("length", [0, 1e-200, 1e-10, 1e-5, 1, 3.1])
def test_small_and_large_steps_keep_their_digits(group, length):
    v = np.random.default_rng(0).normal(size=(20, group.dim))
    v *= length / np.linalg.norm(v, axis=1, keepdims=True)
    assert_allclose(group.log(group.exp(v)), v, rtol=1e-13, atol=0)
    assert_allclose(group.distance(group.exp(v), group.identity), length, rtol=1e-13, atol=1e-150)


@each_group
def test_leading_axes_broadcast(group):
    g, h = group.sample(6, 0).reshape(2, 3, 1, -1), group.sample(5, 1)
    product, distance = group.multiply(g, h), group.distance(g, h)
    assert product.shape == (2, 3, 5, group.size)
    assert_allclose(product[1, 2, 4], group.multiply(g[1, 2, 0], h[4]), atol=1e-15)
    assert distance[1, 2, 4] == pytest.approx(group.distance(g[1, 2, 0], h[4]))
    assert group.distance(group.sample(0), h[0]).shape == (0,)


@each_group
def test_lists_integers_and_single_precision(group):
    g = group.sample(4, 0)
    assert group.distance(g.astype(np.float32), g.tolist()).max() < 1e-6
    assert group.distance(group.identity.astype(int), group.exp([0] * group.dim)) == 0


@each_group
def test_samples_follow_the_haar_measure(group):
    means = group.characters(group.sample(20_000, 0), 2).mean(axis=0)
    assert means[0] == 1
    assert np.abs(means[1:]).max() < 4.5 / np.sqrt(20_000)  # each character has unit variance


@each_group
def test_casimir_is_the_eigenvalue_of_the_laplacian(group):
    g, steps = group.sample(1, 0), 1e-3 * np.eye(group.dim)
    around = group.characters(group.multiply(g, group.exp(np.vstack([steps, -steps]))), 2)
    here = group.characters(g, 2)[0]
    laplacian = (around - here).sum(axis=0) / 1e-6
    assert_allclose(laplacian, -group.spectrum(2).casimir * here, atol=1e-3)


@each_group
def test_wrong_elements_are_refused(group):
    with pytest.raises(ValueError, match="shape"):
        group.log(np.ones(group.size + 1))
    with pytest.raises(ValueError, match="finite"):
        group.inverse(np.full(group.size, np.nan))
    with pytest.raises(TypeError, match="real numbers"):
        group.exp(["a"] * group.dim)


def test_su3_has_the_known_representations():
    spectrum = ld.SU3().spectrum(2.5)
    assert spectrum.dimensions.tolist() == [1, 3, 3, 8, 6, 6, 15, 15, 10, 10]
    assert_allclose(spectrum.casimir[:5], [0, 4 / 3, 4 / 3, 3, 10 / 3])
    assert (spectrum.labels[spectrum.conjugates()] == spectrum.labels[:, ::-1]).all()


def test_weyl_integration_gives_the_tensor_square_of_the_octet():
    spectrum, grid = ld.SU3().spectrum(3), ClassGrid(ld.SU3(), 24)
    octet = grid.synthesise(spectrum, 1.0 * (spectrum.dimensions == 8))
    counts = grid.analyse(spectrum, octet**2)
    assert_allclose(counts, counts.round(), atol=1e-12)
    assert np.repeat(spectrum.dimensions, counts.round().astype(int)).tolist() == [
        1,
        8,
        8,
        10,
        10,
        27,
    ]


def test_a_torus_keeps_a_ball_of_frequencies():
    assert len(ld.Torus(2).spectrum(5)) == 81  # Gauss's circle problem
    assert ld.Circle() == ld.Torus(1) != ld.Torus(2)
