"""`error_estimate` and `tolerance`, against closed forms."""

import numpy as np
import pytest

import liedp as ld
from benchmarks import known
from liedp.accuracy import study
from liedp.accuracy.paths import path_error
from liedp.api.solution import levels_of, solution_of
from liedp.solver.extremes import LeastCosts

G, CIRCLE, TORUS = ld.SO3(), ld.Circle(), ld.Torus(2)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("seed", [1000, 1001])
@pytest.mark.parametrize("group", [CIRCLE, TORUS], ids=repr)
@pytest.mark.parametrize(
    ("draw", "tolerance"), [(known.steering, 0.02), (known.homing, 0.03), (known.noisy, 0.003)]
)
@pytest.mark.slow
def test_a_tolerance_is_met(draw, tolerance, group, seed):
    problem, value = draw(group, np.random.default_rng(seed))
    solution = ld.solve(problem, tolerance=tolerance)
    assert solution.problem is problem
    assert solution.error_estimate <= tolerance
    assert known.sup_error(solution, value) <= 1.5 * tolerance


@pytest.mark.parametrize(
    "scheme",
    [
        ld.FejerMarkov(6),
        ld.OptimalMarkov(12),
        ld.Trilinear(6),
        ld.Sharpened(16),
        ld.Filtered(ld.filters.heat(G, 6)),
    ],
    ids=type,
)
def test_every_scheme_has_an_estimate(scheme):
    example = ld.examples.steering(ld.Ball(1.5))
    solution = ld.solve(example.problem, scheme, steps=3)
    assert 0.67 < solution.error_estimate / known.sup_error(solution, example.exact) < 3


def test_the_estimate_counts_the_step_and_the_mesh():
    """At these bands neither error is the band's."""
    problem, value = known.homing(CIRCLE, np.random.default_rng(0))
    long_steps = ld.solve(problem, ld.Sharpened(512), steps=2)
    assert 0.67 < long_steps.error_estimate / known.sup_error(long_steps, value) < 3
    coarse = ld.examples.cole_hopf(ld.Ball(2, resolution=1))
    solution = ld.solve(coarse.problem, ld.Sharpened(12, refine_controls=False), steps=6)
    assert 0.67 < solution.error_estimate / known.sup_error(solution, coarse.exact) < 3


def test_the_estimate_sees_a_mesh_that_misleads_the_search():
    example = ld.examples.steering(ld.Ball(1.5, resolution=1))
    solution = ld.solve(example.problem, ld.Sharpened(20), steps=4)
    assert 0.67 < solution.error_estimate / known.sup_error(solution, example.exact) < 3


@pytest.mark.parametrize(("tolerance", "enough"), [(0.08, 10), (0.03, 18)])
def test_a_tolerance_stops_near_the_band_that_is_enough(tolerance, enough):
    example = ld.examples.steering(ld.Ball(1.5))
    by_hand = ld.solve(example.problem, ld.Sharpened(enough))
    solution = ld.solve(example.problem, tolerance=tolerance)
    assert max(known.sup_error(one, example.exact) for one in (solution, by_hand)) <= tolerance
    assert solution.band <= 2 * enough


@pytest.mark.slow
def test_with_noise_a_tolerance_buys_many_digits():
    example = ld.examples.cole_hopf(ld.Ball(2))
    solution = ld.solve(example.problem, tolerance=1e-6)
    assert isinstance(solution.scheme, ld.Collocation)
    assert solution.error_estimate / 3 < known.sup_error(solution, example.exact) <= 1e-6


@pytest.mark.parametrize("short", ["time_limit", "memory"])
def test_a_tolerance_out_of_reach_gives_the_best_with_a_warning(short, monkeypatch):
    problem, value = known.steering(CIRCLE, np.random.default_rng(0))
    if short == "memory":
        monkeypatch.setattr(study, "free_memory", lambda: 0)
    with pytest.warns(UserWarning, match=f"not reached: the error is about .*{short}") as caught:
        solution = ld.solve(problem, tolerance=1e-9, time_limit=1e-6 if short != "memory" else None)
    assert f"{solution.error_estimate:.2g}" in str(caught[0].message)
    assert caught[0].filename == __file__
    assert known.sup_error(solution, value) < 1.5 * solution.error_estimate


def test_a_finer_mesh_that_was_chosen_is_saved_and_loaded(tmp_path):
    problem, _ = known.steering(TORUS, np.random.default_rng(0))
    trial = study.Study.best_for(ld.problem.model_of(problem), ld.CommutatorFree())
    solution = solution_of(trial.solve(trial.first._replace(band=12, layers=7)))
    solution.save(tmp_path / "fine.npz")
    loaded, g = ld.load(tmp_path / "fine.npz", problem), TORUS.sample(50, 0)
    assert "225 controls" in repr(loaded)
    np.testing.assert_allclose(loaded.value(g), solution.value(g), atol=1e-12)
    assert loaded.error_estimate == pytest.approx(solution.error_estimate)


def test_a_thin_wall_is_not_passed_over_in_silence():
    problem = ld.Problem(
        CIRCLE,
        controls=ld.Ball(1, 1),
        terminal_cost=lambda g: CIRCLE.distance(g, [1.0]),
        keep_out=lambda g: 0.005 - np.abs(g[..., 0]),
        horizon=2,
    )
    with pytest.warns(UserWarning, match="too thin for band 32"):
        _ = ld.solve(problem, ld.Sharpened(32)).error_estimate


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tolerance": 0}, "tolerance must be positive"),
        ({"tolerance": "1e-3"}, "tolerance must be a real number"),
        ({"tolerance": 0.1, "steps": 3}, "chooses the scheme and the steps"),
        ({"tolerance": 0.1, "scheme": ld.Sharpened()}, "chooses the scheme and the steps"),
        ({"tolerance": 0.1, "time_limit": -1}, "time_limit must be positive"),
        ({"time_limit": 5}, "time_limit bounds the search"),
    ],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ld.solve(ld.examples.eikonal().problem, **arguments)


def test_a_time_limit_binds_the_first_round_too():
    problem = ld.examples.regulation(horizon=1e5).problem
    with pytest.warns(UserWarning, match="time_limit=0.5 does not allow.*error is unknown"):
        solution = ld.solve(problem, tolerance=0.01, time_limit=0.5)
    assert solution.steps < ld.Sharpened(solution.band).default_steps(problem) / 10
    assert solution.error_estimate == np.inf


def test_paths_show_a_leak_that_all_solves_share():
    walled = ld.Problem(
        CIRCLE,
        controls=ld.Ball(1, dim=1),
        terminal_cost=lambda g: CIRCLE.distance(g, [1.0]),
        keep_out=lambda g: 0.005 - abs(g[..., 0]),
        horizon=2,
    )
    with pytest.warns(UserWarning, match="too thin"):
        solution = ld.solve(walled, ld.Sharpened(32))
    estimate = solution.error_estimate
    # From the wrong side, a path can do no better than to stop at the wall.
    assert estimate > 2 / 3 * (1.005 - solution.value([-0.5])) > 0.3


@pytest.mark.parametrize("offset", [-0.3, 0.3])
def test_paths_show_an_offset(offset):
    problem, _ = known.homing(TORUS, np.random.default_rng(0))
    levels, g = levels_of(ld.solve(problem, ld.Sharpened(32))), TORUS.sample(300, seed=0)
    wrong = levels.best(g, *levels.after(0))[0] + offset
    assert path_error(levels, g, wrong, 0 * wrong) == pytest.approx(0.3, abs=0.05)


def test_an_unstable_scheme_breaks_a_bound_and_is_told_so():
    with pytest.warns(UserWarning, match="no path can cost less than"):
        ld.solve(ld.examples.eikonal().problem, ld.Galerkin(4), steps=100)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_extremes_of_the_costs_are_found(sign):
    problem = ld.Problem(
        G,
        controls=ld.Ball(2),
        running_cost=lambda g, u: ((u - 0.1) ** 2).sum(-1) - 1,
        terminal_cost=lambda g: 5 * G.distance(g, G.exp([1, 2, 0.5])),
        horizon=3,
    )
    exact = -3 if sign > 0 else -(5 * np.pi + 3 * ((2 + 0.03**0.5) ** 2 - 1))
    assert LeastCosts(ld.problem.model_of(problem), sign, 24).of_path(
        problem.horizon
    ) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("name", ["terminal_cost", "state_cost"])
@pytest.mark.filterwarnings("error")
def test_a_well_between_the_nodes_draws_a_warning_whose_advice_works(name):
    torus, centre = ld.Torus(2), [np.pi / 14] * 2
    costs = {"terminal_cost": lambda g: 0}
    costs[name] = lambda g: -np.exp(-((torus.distance(g, centre) / 0.15) ** 2))
    problem = ld.Problem(torus, controls=ld.Ball(1, 2), horizon=0.1, **costs)
    with pytest.warns(UserWarning, match=rf"{name} falls to -0\.9.*raise the band"):
        ld.solve(problem, ld.OptimalMarkov(12))
    least = -1 if name == "terminal_cost" else -0.1
    assert ld.solve(problem, ld.OptimalMarkov(160)).value(centre) == pytest.approx(least, rel=0.05)


@pytest.mark.filterwarnings("error")
def test_steps_that_only_follow_a_fast_drift_draw_a_warning_whose_advice_works():
    group, spin = ld.SO3(), np.array([0, 0, 24.0])

    def miss(g):
        return group.distance(group.retract(g, spin), group.identity)

    still = ld.Problem(group, controls=ld.Ball(1, resolution=2), terminal_cost=miss, horizon=1)
    drifting = ld.Problem(
        group,
        controls=still.controls,
        velocity=lambda g, u: u + spin,
        terminal_cost=lambda g: group.distance(g, group.identity),
        horizon=1,
    )
    with pytest.warns(UserWarning, match="2[34] times as fast.*frame that rotates"):
        poor = ld.solve(drifting, ld.Sharpened(8))
    errors = [
        known.sup_error(one, lambda g: np.maximum(miss(g) - 1, 0), 300)
        for one in (poor, ld.solve(still, ld.Sharpened(8)))
    ]
    assert errors[1] < errors[0] / 2


def angle(g):
    return CIRCLE.distance(g, [0])


def test_the_steps_follow_a_drift_that_is_periodic_in_time_or_draw_a_warning():
    problem = ld.Problem(
        CIRCLE,
        controls=ld.Ball(0.2, 1),
        velocity=lambda g, u, t: u + 0.5 * np.cos(24 * np.pi * t)[..., None],
        terminal_cost=angle,
        horizon=1,
    )
    assert ld.solve(problem, ld.Sharpened(32)).value([1]) == pytest.approx(0.8, abs=0.01)
    with pytest.warns(UserWarning, match=r"varies with the time faster.*take 7\d steps"):
        aliased = ld.solve(problem, ld.Sharpened(32), steps=3)
    # Every sample of those steps lies at a peak of the drift. A path must not be fooled too.
    assert aliased.rollout([1.5]).cost == pytest.approx(1.3, abs=1e-3)


def test_the_steps_follow_a_cost_that_switches_on_and_off():
    problem = ld.Problem(
        CIRCLE,
        controls=[0],
        state_cost=lambda g, t: np.cos(24 * np.pi * t) > 0,
        terminal_cost=lambda g: 0,
        horizon=1,
    )
    assert ld.solve(problem, ld.Sharpened(8)).value([0]) == pytest.approx(0.5, abs=0.05)


def test_the_mean_exit_time_of_a_brownian_motion():
    problem = ld.Problem(
        CIRCLE,
        controls=[0],
        running_cost=lambda g, u: 1,
        stop_cost=lambda g: 10 * np.maximum(angle(g) - 1, 0),
        noise=1,
        horizon=np.inf,
    )
    solution = ld.solve(problem, ld.Sharpened(64))
    error = abs(solution.value([np.pi]) - (np.pi - 1) ** 2)
    assert error < 0.3
    assert error < 1.5 * solution.error_estimate


def test_an_infinite_horizon_that_has_not_settled_says_how_far_it_may_move():
    problem = ld.Problem(
        CIRCLE,
        controls=[-1, 0, 1],
        running_cost=lambda g, u: 1e-6,
        stop_cost=lambda g: 1 + 3 * angle(g),
        discount=1e-5,
        horizon=np.inf,
    )
    with pytest.warns(UserWarning, match="not settled.*larger discount"):
        solution = ld.solve(problem, ld.Sharpened(16))
    assert solution.value([1]) - 0.1 < 1.5 * solution.error_estimate  # never stopping costs 0.1


@pytest.mark.parametrize("effort", [lambda u: u != 0, abs])
@pytest.mark.parametrize("space", [CIRCLE, ld.Phase(CIRCLE, ld.Ball(3, 1, resolution=8))])
def test_doing_nothing_is_free_in_a_box_that_is_off_centre(space, effort):
    costs = {"running_cost": lambda *x: effort(x[-1][..., 0]), "terminal_cost": lambda *x: 0}
    problem = ld.Problem(space, controls=ld.Box(-0.6, 3), horizon=2, **costs)
    assert abs(ld.solve(problem, ld.OptimalMarkov(16)).value(space.origin)) < 1e-9


@pytest.mark.parametrize("push", [0, 0.1])
def test_a_mesh_that_misses_the_best_controls_draws_a_warning_whose_advice_works(push):
    problem = ld.Problem(
        CIRCLE,
        controls=ld.Ball(30, 1),
        running_cost=lambda g, u: u[..., 0] ** 2 / 2,
        terminal_cost=lambda g: 1 - np.cos(g[..., 0]),
        disturbance=ld.Box(push, push) if push else None,
        horizon=3,
    )
    g, u = CIRCLE.sample(50, 0), np.linspace(-2, 2, 2001)
    exact = (1 - np.cos(g + 3 * (u + push)) + 1.5 * u**2).min(axis=1)
    with pytest.warns(UserWarning, match="between the points of the mesh"):
        assert abs(ld.solve(problem).value(g) - exact).max() > 0.1
    assert abs(ld.solve(problem, ld.Sharpened(48), steps=6).value(g) - exact).max() < 0.03


def test_a_narrow_peak_survives_an_even_game():
    def cost(g):
        return 1 - np.cos(g[..., 0]) + np.exp(-(((g[..., 0] - 1) / 0.1) ** 2))

    push, g = ld.Ball(0.5, 1), np.linspace(0, 2, 101)[:, None]
    problem = ld.Problem(CIRCLE, controls=push, disturbance=push, terminal_cost=cost, horizon=1)
    with pytest.warns(UserWarning, match="peak that is narrower than a step"):
        assert ld.solve(problem, steps=3).value([1]) < cost(np.ones(1)) - 0.5
    assert abs(ld.solve(problem, tolerance=0.2).value(g) - cost(g)).max() < 0.2


def test_a_tolerance_adds_steps_for_a_cost_that_is_switched_on_for_a_while():
    problem = ld.Problem(
        CIRCLE,
        controls=[-0.5, 0, 0.5],
        state_cost=lambda g, t: (1 - np.cos(g[..., 0])) * (abs(t - 1.15) < 0.15),
        terminal_cost=lambda g: 0,
        horizon=3,
    )
    g, t = CIRCLE.sample(50, 0), np.linspace(1, 1.3, 301)
    exact = 0.3 * (1 - np.cos(np.maximum(abs(g) - t / 2, 0))).mean(axis=1)
    assert abs(ld.solve(problem, tolerance=0.025).value(g) - exact).max() < 0.025
