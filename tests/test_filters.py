import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import liedp as ld
from cases import GROUPS
from liedp import filters
from twins import character, fejer_multipliers, korovkin_kernel

SO3 = ld.SO3()


@pytest.mark.parametrize("band", [2, 4, 9, 16, 33])
def test_fejer_multipliers_are_the_clebsch_gordan_sum(band):
    assert_allclose(filters.fejer(SO3, band).multipliers, fejer_multipliers(band), atol=1e-14)


@pytest.mark.parametrize("group", [*GROUPS.values(), ld.SU3()], ids=[*GROUPS, "SU3"])
@pytest.mark.parametrize("band", [1, 5, 6])
def test_squares_are_probability_densities_and_the_optimal_one_is_tightest(group, band):
    fejer, optimal = filters.fejer(group, band), filters.optimal(group, band)
    for made in (fejer, optimal):
        assert made.markov
        assert made.multipliers[0] == 1
        assert made.sup_norm() == pytest.approx(1, abs=1e-12)
    assert optimal.bias <= fejer.bias + 1e-14


@pytest.mark.parametrize("band", [1, 2, 3, 8, 15, 32])
def test_the_optimal_kernel_on_so3_has_its_closed_form(band):
    made, angles = filters.optimal(SO3, band), np.linspace(0, np.pi, 9)
    assert made.bias == pytest.approx((1 - np.cos(2 * np.pi / (band + 3))) / 3, rel=1e-12)
    kernel = made.kernel(SO3.exp(angles[:, None] * [0, 0.6, 0.8]))
    assert_allclose(kernel, korovkin_kernel(band)(angles), atol=1e-12 * kernel[0])


@pytest.mark.parametrize(
    ("group", "band", "stride"),
    [(SO3, 6, 1), (SO3, 7, 1), (ld.SU2(), 4, 0.5), (ld.SU2(), 5, 0.5), (ld.SU2(), 4.5, 0.5)],
)
def test_the_bias_is_the_extreme_eigenvalue_of_the_rayleigh_quotient(group, band, stride):
    spins = np.arange(np.floor(band) / 2, -0.25, -stride)

    def entry(a, b):
        def density(t):
            haar = np.sin(t / 2) ** 2 / np.pi
            return character(a, t) * character(b, t) * character(stride, t) * haar

        return quad(density, 0, 2 * np.pi, limit=200)[0] / (2 * stride + 1)

    top = np.linalg.eigvalsh([[entry(a, b) for a in spins] for b in spins])[-1]
    expected = (1 - top) / (stride * (stride + 1))
    assert filters.optimal(group, band).bias == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("band", [1, 6, 7, 700, 5001])
def test_the_optimal_kernel_on_the_circle_is_korovkins(band):
    expected = 1 - np.cos(np.pi / (band + 2))
    assert filters.optimal(ld.Circle(), band).bias == pytest.approx(expected, rel=1e-8)


def test_the_optimal_bias_on_a_torus_tends_to_the_discs_first_eigenvalue():
    bessel_zero, band = 2.404826, 100
    assert filters.optimal(ld.Torus(2), band).bias * band**2 == pytest.approx(
        bessel_zero**2, rel=0.03
    )


def test_lebesgue_constants():
    assert filters.projection(ld.Circle(), 1).sup_norm() == pytest.approx(
        1 / 3 + 2 * np.sqrt(3) / np.pi, rel=1e-6
    )
    assert filters.projection(SO3, 128).sup_norm() == pytest.approx(4 * 129 / np.pi, rel=1e-3)
    both = filters.projection(ld.Product(SO3, ld.Circle()), 3).sup_norm()
    apart = filters.projection(SO3, 3).sup_norm() * filters.projection(ld.Circle(), 3).sup_norm()
    assert both == pytest.approx(apart, rel=1e-4)


def test_the_papers_two_constants():
    made, scale = filters.fejer(SO3, 128), filters.fejer_scale(SO3, 128)
    assert made.bias * scale**2 == pytest.approx(0.65, abs=0.01)
    assert made.moment(1) * scale == pytest.approx(1.66, abs=0.01)


@pytest.mark.parametrize("group", [SO3, ld.SU2(), ld.Torus(2), ld.SU3()])
def test_a_narrow_heat_kernel_has_a_gaussians_variance(group):
    made = filters.heat(group, 60, scale=10)
    assert made.moment(2) == pytest.approx(2 * group.dim / 100, rel=0.005)


def test_the_tail_on_the_circle_is_a_gaussians():
    assert filters.heat(ld.Circle(), 60, 10).tail(np.sqrt(0.02)) == pytest.approx(0.3173, abs=2e-3)


def test_the_cut_heat_filter_is_markov_only_when_oversampled():
    assert ld.HeatFiltered(8).tail(SO3) > 1
    for scale, steps in ((2, 2), (4, 40), (8, 8)):
        assert 0 < steps * ld.HeatFiltered.oversampled(SO3, scale, steps).tail(SO3) < 1 / scale
    for band in (8, 16, 24):
        assert 1 < filters.heat(SO3, band, 8).sup_norm() <= 1 + filters.heat_tail(SO3, band, 8)


def test_de_la_vallee_poussin_keeps_low_modes_and_loses_positivity():
    made = filters.de_la_vallee_poussin(SO3, 16)
    assert (made.multipliers[:8] == 1).all()
    assert made.minimum() < 0 < made.sup_norm() - 1


def test_the_resolvent_kernel_on_the_circle_is_a_cosh():
    x = np.linspace(0.5, 3, 6)[:, None]
    expected = 2 * np.pi * np.cosh(2 * (np.pi - x[:, 0])) / np.sinh(2 * np.pi)
    assert_allclose(filters.resolvent(ld.Circle(), 4000, 2).kernel(x), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("multipliers", "cause"),
    [([1, 0.5], "each of the 3"), ([1, np.nan, np.nan], "finite"), ([1, 0.5, 0.2], "conjugate")],
)
def test_wrong_multipliers_are_refused(multipliers, cause):
    with pytest.raises(ValueError, match=cause):
        filters.Filter(ld.Circle(), 1, multipliers)


@pytest.mark.parametrize("group", [*GROUPS.values(), ld.SU3()], ids=[*GROUPS, "SU3"])
def test_an_absurd_band_is_refused_at_once(group):
    for make in (filters.fejer, filters.optimal, filters.heat, type(group).spectrum):
        with pytest.raises(ValueError, match=r"GB .* band \d+ would fit"):
            make(group, 10**12)
