import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import liedp as ld
from benchmarks import known
from cases import each_group
from liedp.problem.newton import newton_search

G, CIRCLE = ld.SO3(), ld.Circle()
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("band", "within"), [(8, 1e-6), (12, 1e-8)])
def test_cole_hopf(band, within):
    example = ld.examples.cole_hopf(ld.Ball(2))
    solution, g = ld.solve(example.problem, ld.Collocation(band)), G.sample(500, 0)
    assert known.sup_error(solution, example.exact) < within
    assert np.abs(solution.value(g, 0.3) - example.exact(g, 0.3)).max() < 30 * within
    assert_allclose(solution.control(g), -solution.gradient(g), atol=1e-5)


@each_group
def test_a_wave_decays_and_drifts_on_every_group(group):
    """With effort ½|u|², exp(−V/σ²) solves the heat equation."""
    drift, spectrum = np.linspace(0.2, 0.5, group.dim), group.spectrum(1)

    def value(g, left=0.4):
        weights = 0.01 * np.exp(-left * spectrum.casimir / 2) / len(spectrum)
        carried = group.multiply(g, group.exp(left * drift))
        return -np.log1p((group.characters(carried, 1) @ weights).real)

    problem = ld.Problem(
        group,
        controls=ld.Ball(1, group.dim, resolution=1),
        velocity=lambda g, u: u + drift,
        running_cost=lambda g, u: (u**2).sum(-1) / 2,
        terminal_cost=lambda g: value(g, 0),
        horizon=0.4,
        noise=1,
    )
    assert known.sup_error(ld.solve(problem, ld.Collocation(2), steps=3), value, 50) < 5e-6


def test_any_velocity_and_cost():
    """The state cost is made so that V = sin g at all times."""

    def state_cost(g):
        x = g[..., 0]
        gain = (2 + np.cos(x)) * np.cos(x)  # of a control that costs cosh u
        least = np.sqrt(1 + gain**2) - gain * np.arcsinh(gain)
        return 0.32 * np.sin(x) - least - np.sin(2 * x) * np.cos(x)

    problem = ld.Problem(
        CIRCLE,
        controls=ld.Ball(3, 1),
        velocity=lambda g, u: (2 + np.cos(g)) * u + np.sin(2 * g),
        running_cost=lambda g, u: np.cosh(u[..., 0]),
        state_cost=state_cost,
        terminal_cost=lambda g: np.sin(g[..., 0]),
        horizon=1,
        noise=0.8,
    )
    assert known.sup_error(ld.solve(problem, ld.Collocation(8)), problem.terminal_cost) < 1e-9


def test_the_step_is_of_fourth_order():
    example = ld.examples.cole_hopf(ld.Ball(2, resolution=1))
    coarse, fine, finest = (
        ld.solve(example.problem, ld.Collocation(6), steps=k).nodal_values() for k in (8, 16, 32)
    )
    assert np.log2(abs(coarse - fine).max() / abs(fine - finest).max()) == pytest.approx(4, abs=0.3)


def test_one_long_step_is_cut_into_stable_ones():
    problem, value = known.noisy(CIRCLE, np.random.default_rng(0), noise=0.3)
    assert known.sup_error(ld.solve(problem, ld.Collocation(64), steps=1), value) < 0.02


def test_weak_noise_draws_a_warning_whose_advice_works():
    problem, value = known.noisy(CIRCLE, np.random.default_rng(0), noise=0.3)
    with pytest.warns(UserWarning, match="too weak for Collocation at band 6"):
        ld.solve(problem, ld.Collocation(6))
    for solution in ld.solve(problem, ld.Collocation(64)), ld.solve(problem, tolerance=0.01):
        assert known.sup_error(solution, value) < 0.01


@pytest.mark.parametrize("half", [0.3, 0.5, 0.8])
@pytest.mark.parametrize("name", ["terminal_cost", "state_cost"])
def test_a_jump_in_a_cost_is_not_moved_to_the_nodes(name, half):
    costs = {"terminal_cost": lambda g: 0, name: lambda g: abs(g[..., 0]) < half}
    problem = ld.Problem(CIRCLE, controls=[[0]], noise=1, horizon=1, **costs)
    g, k = CIRCLE.sample(100, 0), np.arange(1, 2000)
    decay = np.exp(-(k**2) / 2)
    weights = decay if name == "terminal_cost" else 2 * (1 - decay) / k**2
    exact = (half + 2 * np.cos(k * g) @ (weights * np.sin(k * half) / k)) / np.pi
    assert_allclose(ld.solve(problem, ld.Collocation(24)).value(g), exact, atol=1e-3)


def test_no_noise_is_refused():
    with pytest.raises(ValueError, match=r"needs a problem with noise.*use Sharpened"):
        ld.solve(ld.examples.eikonal().problem, ld.Collocation(8))


@pytest.mark.parametrize("controls", [ld.Ball(9), ld.Box([-9] * 3, 9)], ids=type)
def test_newton_finds_a_coupled_minimum_to_rounding(controls):
    generator = np.random.default_rng(0)
    wanted, mixing = generator.normal(size=(200, 1, 3)), np.eye(3) + 0.4

    def cost(rows, u):
        return (np.cosh((u - wanted[rows]) @ mixing) - 1).sum(-1)

    table = cost(slice(None), controls.mesh)
    with warnings.catch_warnings(action="error"):
        value, _ = newton_search(
            cost, controls, table.min(1), controls.mesh[table.argmin(1)], 1e-13
        )
    assert value.max() < 1e-10
