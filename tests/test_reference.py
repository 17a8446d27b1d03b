"""The upper bound for Example 2, and the exposure."""

import itertools

import numpy as np
import pytest

import liedp
from liedp import examples
from liedp.reference import exposure, gauss_seidel

G = liedp.SO3()
POINTS = examples.evaluation_points(per_curve=7, random=20)


def exhaustive(points, intervals, controls):
    problem, step = examples.steering(controls).problem, 1.5 / intervals
    u = np.array(list(itertools.product(controls, repeat=intervals)))
    ends = points[:, None]
    for k in range(intervals):
        ends = G.multiply(ends, G.exp(step * (u[:, k] + examples.DRIFT)))
    return (step * problem.running_cost(ends, u).sum(-1) + problem.terminal_cost(ends)).min(axis=1)


@pytest.mark.parametrize("guided", [False, True])
def test_one_interval_is_an_exhaustive_search(guided):
    controls = np.random.default_rng(0).normal(size=(9, 3))
    found = gauss_seidel(POINTS, intervals=1, controls=controls, guided=guided)
    assert found == pytest.approx(exhaustive(POINTS, 1, controls), abs=1e-12)


@pytest.mark.parametrize("guided", [False, True])
def test_sweeps_never_beat_exhaustive_search_and_mostly_match_it(guided):
    controls = liedp.controls.axis_stencil(1.5, diagonals=False)
    found = gauss_seidel(POINTS, intervals=3, controls=controls, starts=300, guided=guided)
    slack = found - exhaustive(POINTS, 3, controls)
    assert slack.min() > -1e-12
    assert np.mean(slack < 1e-12) > 0.9


def test_refining_lowers_the_bound_but_not_past_the_closed_form():
    bounds = [gauss_seidel(POINTS, intervals=m) for m in (16, 32, 64)]
    assert (np.diff([*bounds, examples.steering().exact(POINTS)], axis=0) < 1e-12).all()


def test_rich_controls_close_the_gap_to_the_closed_form():
    controls = liedp.Ball(1.5, resolution=4).mesh
    gap = gauss_seidel(POINTS, intervals=32, controls=controls) - examples.steering().exact(POINTS)
    # The outer shell misses a direction by up to 10.6°, over a path of up to 1.5 · 1.5 radians.
    assert -1e-12 < gap.min() < gap.max() < 2.25 * (1 - np.cos(np.radians(10.6)))


def test_plain_sweeps_stall_where_coasting_reaches_a_target():
    start = G.exp(-1.5 * examples.DRIFT)
    assert gauss_seidel(start, intervals=64) == pytest.approx(1.5, abs=1e-9)
    assert gauss_seidel(start, intervals=64, guided=False) > 1.6


def test_the_bound_turns_with_the_targets():
    frame = G.sample(1, 3)
    points, targets = G.multiply(frame, POINTS), G.multiply(frame, examples.TARGETS)
    turned = gauss_seidel(points, intervals=2, targets=targets, starts=100)
    assert turned == pytest.approx(gauss_seidel(POINTS, intervals=2, starts=100), abs=1e-9)


def test_the_shape_follows_the_points():
    assert gauss_seidel(POINTS[:6].reshape(2, 3, 4), intervals=2).shape == (2, 3)
    assert gauss_seidel(POINTS[:0], intervals=2).shape == (0,)


@pytest.mark.parametrize(
    ("name", "value"),
    [("intervals", 0), ("starts", 0), ("targets", np.empty((0, 4))), ("controls", [[1, 2]])],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        gauss_seidel(POINTS, **{name: value})


@pytest.mark.parametrize(
    "scheme",
    [liedp.HeatFiltered(8, viscosity=0.01), liedp.FejerMarkov(12), liedp.OptimalMarkov(12)],
)
def test_exposure_is_the_heat_time_of_the_lowest_mode(scheme):
    def trace(g):
        return 4 * g[..., 3] ** 2 - 1

    problem = liedp.Problem(G, controls=np.zeros((1, 3)), terminal_cost=trace, horizon=1.0)
    solution = liedp.solve(problem, scheme, steps=3)
    heat_time = -np.log(solution.continuation(G.identity) / 3) / 2
    assert exposure(solution) == pytest.approx(heat_time, rel=0.08)


def test_nominal_exposure_has_the_papers_constants():
    def run(scheme):
        return liedp.solve(examples.steering().problem, scheme, steps=2)

    heat = run(liedp.HeatFiltered(4, viscosity=0.1))
    assert exposure(heat, nominal=True) == pytest.approx(3 / 16 + 0.15)
    assert exposure(run(liedp.FejerMarkov(6)), nominal=True) == pytest.approx(3 * 0.65 / 3)
    with pytest.raises(ValueError, match="nominal"):
        exposure(run(liedp.Galerkin(4)), nominal=True)
    with pytest.raises(ValueError, match="filter"):
        exposure(run(liedp.Trilinear(4)))
