"""The viability kernel, the safety filter, and values among constraints."""

import dataclasses
import os
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import liedp as ld
from hazards import T2, T3, C, G, braking, filtered, hazard, safe_starts

DISC = ld.Ball(1, 2)


@pytest.mark.parametrize("scheme", [ld.Sharpened(48), ld.OptimalMarkov(96)], ids=str)
@pytest.mark.parametrize(
    "options", [{}, {"gust": 0.4}, {"horizon": 4, "push": 2, "limit": 3, "room": 0.8}], ids=str
)
def test_the_kernel_of_braking_is_its_closed_form_to_within_the_grid(scheme, options):
    problem, worst = braking(**options)
    x, limit = problem.group.sample(20_000, seed=0), problem.group.rates.high[0]
    safe = ld.solve(problem, scheme).violation(x) <= 0
    cell = np.array([2 * np.pi / (scheme.band + 2), limit / 64])
    corners = x + cell * np.array([[[1, 1]], [[1, -1]], [[-1, 1]], [[-1, -1]]]) * 2
    well_inside = np.maximum(worst(corners), abs(corners[..., 1]) - limit).max(axis=0) < 0
    assert well_inside.sum() > 1000
    assert safe[well_inside].all()
    assert (worst(x[safe]) <= 0).all()


def test_with_little_time_left_fewer_states_are_doomed():
    solution = ld.solve(braking(horizon=3)[0], ld.Sharpened(128))
    for left in (0, 0.3, 1, 3):
        t = min(left, 1.5)
        expected = 1 + 1.5 * t - t**2 / 2 - 1.5
        if expected > -0.25:  # where the limit on the rates is the further off
            assert 0 <= solution.violation([1, 1.5], 3 - left) - expected < 0.05


def test_no_doomed_state_reaches_a_target_through_a_wall():
    problem = ld.Problem(
        ld.Phase(C, ld.Box(-3, 3)),
        controls=ld.Box(-1, 1),
        keep_out=lambda x, w: 0.1 - C.distance(x, [1.0]),
        stop_cost=lambda x, w: C.distance(x, [0.0]) - 0.3,
        horizon=2,
    )
    x, w = np.meshgrid(np.linspace(1.15, 3.1, 25), np.linspace(-2.9, 0, 25))
    values = ld.solve(problem).value(np.stack([x, w], -1))
    assert values[w * w / 2 > x - 1.1].min() > 0.75  # the wall's face is 0.8 from the target


def test_the_feedback_holds_a_pendulum_within_its_safe_set():
    problem = ld.Problem(
        ld.Phase(C, ld.Box(-1.5, 1.5)),
        controls=ld.Box(-1, 1),
        acceleration=lambda x, w, u: np.sin(x) + u,
        running_cost=lambda x, w, u: u[..., 0] ** 2,
        terminal_cost=lambda x, w: 0,
        keep_out=lambda x, w: np.maximum(C.distance(x, [0]) - 0.5, abs(w[..., 0]) - 1),
        horizon=3,
    )

    def edge(x):
        return np.sqrt(2 * (0.5 - x - np.cos(x) + np.cos(0.5))) - 0.1

    x, w = np.meshgrid(np.linspace(-0.4, 0.4, 7), np.linspace(-0.8, 0.8, 7))
    starts = np.stack([x, w], -1)[(w <= edge(x)) & (-w <= edge(-x))]
    solution = ld.solve(problem, ld.Sharpened(128))
    for intervals in (None, 100):
        costs = [path.cost for path in solution.rollouts(starts, intervals=intervals)]
        assert_allclose(costs, solution.value(starts), atol=0.1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:from about")
def test_an_obstacle_does_not_shorten_a_cars_time_to_go():
    def car(g, u):
        return np.stack(np.broadcast_arrays(np.cos(g[..., 2]), np.sin(g[..., 2]), u[..., 0]), -1)

    def miss(g):
        return np.maximum(T2.distance(g[..., :2], [1.2, 0]) - 0.2, 0)

    def disc(g):
        return 0.6 - T2.distance(g[..., :2], [0, 0])

    clock = ld.time_to_go(T3, controls=ld.Box(-2, 2), velocity=car, goal=miss, keep_out=disc)
    places = np.array([[0, 1], [-0.5, 1.3], [-1, 1.6], [0.5, 0.7]])
    starts = np.c_[places, np.arctan2(*([1.2, 0] - places).T[::-1])]
    assert_allclose(clock.value(starts), miss(starts), rtol=0.01)
    g = T3.sample(2000, seed=0)
    g = g[clock.violation(g) <= 0]
    assert (miss(g) - clock.value(g)).max() < 0.03
    assert clock.violation([-0.7, 0, 0]) > 0  # a car cannot stop, though its time to go may


def past_a_disc(**changes):
    parts = {
        "controls": DISC,
        "terminal_cost": lambda g: T2.distance(g, [2, 0]),
        "keep_out": lambda g: 1 - T2.distance(g, [0, 0]),
        "horizon": 2,
    }
    return ld.Problem(T2, **parts | changes)


def test_the_filter_takes_away_only_the_part_that_leads_into_a_wall():
    problem = past_a_disc(keep_out=lambda g: 1 - C.distance(g[..., :1], [0]))
    solution = ld.solve(problem, ld.Sharpened(16), steps=4)
    u = DISC.project(np.random.default_rng(0).normal(size=(200, 2)))
    expected = np.c_[np.minimum(u[:, 0], 0.2), u[:, 1]]
    assert_allclose(solution.safe_control([-1.1, 0.3], u), expected, atol=0.015)
    assert_array_equal(solution.safe_control([-1.1, 0.3], u, hold=0.05), DISC.project(u))
    assert_array_equal(solution.safe_control([[[-2.0, 0]]] * 3, u)[1], DISC.project(u))


def test_with_an_array_of_controls_the_filter_picks_one():
    solution = ld.solve(past_a_disc(controls=[[1, 0], [0, 1], [-1, 0]]), ld.Sharpened(16))
    assert solution.safe_control([-1.1, 0], [1, 0]).tolist() == [0, 1]


def test_a_doomed_state_does_the_least_harm_and_its_value_warns():
    solution = ld.solve(braking(horizon=3)[0], ld.Sharpened(64))
    assert solution.safe_control([1, 1.5], [1]) == solution.control([1, 1.5]) == -1
    with pytest.warns(UserWarning, match=r"doomed.*violation\(g\).*\[1.0, 1.5\]"):
        assert solution.value([[0, 0], [1, 1.5]])[1] == pytest.approx(1.5, 0.01)  # its braking


def test_a_limit_on_the_rates_has_a_kernel_of_its_own():
    """Gravity adds 2 sin x, of which the torque takes back 1, between π/6 and 5π/6."""
    problem = ld.Problem(
        ld.Phase(C, ld.Box(-3, 3)),
        controls=ld.Box(-1, 1),
        acceleration=lambda x, w, u: 2 * np.sin(x) + u,
        terminal_cost=lambda x, w: 0,
        horizon=2,
    )
    w = np.linspace(2, 2.6, 11)  # beyond these, a path leaves the grid far behind
    peak = np.sqrt(w**2 + 2 * (2 * 3**0.5 - 2 * np.pi / 3))
    levels = ld.solve(problem).violation(np.c_[np.full(11, np.pi / 6), w])
    assert_allclose(levels, peak / 3 - 1, atol=0.02)


@pytest.mark.parametrize("scheme", [ld.FejerMarkov(8), ld.Trilinear(4, exact_state_cost=True)])
def test_every_scheme_answers(scheme):
    cone = ld.slew.Cone([0, 0, 1], [1, 0, 0], 0.8)
    parts = {"controls": ld.Ball(1), "terminal_cost": cone.margin, "horizon": 1}
    solution = ld.solve(ld.Problem(G, keep_out=lambda g: -3 * cone.margin(g), **parts), scheme)
    g = G.sample(50, 0)
    assert_allclose(solution.violation(g), -3 * cone.margin(g))


def test_without_constraints_everything_is_safe():
    solution = ld.solve(past_a_disc(keep_out=None), ld.Sharpened(8))
    assert solution.violation([0, 0]) == 0
    assert solution.safe_control([0, 0], [0.3, 0.4]).tolist() == [0.3, 0.4]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"noise": 0.1}, "with noise no state is safe"),
        ({"keep_out": lambda g: T2.distance(g, [0, 0]) < 1}, "no slope"),
        ({"keep_out": lambda g: np.maximum(1 - T2.distance(g, [0, 0]), 0)}, "no slope"),
    ],
)
def test_what_cannot_be_known_is_refused(changes, words):
    with pytest.raises(ValueError, match=words):
        ld.solve(past_a_disc(**changes), ld.Sharpened(8)).violation([2, 0])


@pytest.mark.parametrize("others", [0, 1])
def test_a_thin_wall_draws_a_warning_whose_advice_works(others):
    def problem(thickness):
        def walls(g):
            wall = thickness / 2 - C.distance(g[..., :1], [0])
            return [wall, 0.8 - T2.distance(g, [2.2, 2])][: 1 + others]

        return past_a_disc(keep_out=walls, terminal_cost=lambda g: T2.distance(g, [1, 0]))

    with pytest.warns(UserWarning, match=r"Make the wall (9[5-9]|10\d|11[0-2])\S* times"):
        ld.solve(problem(0.004), ld.Sharpened(48))
    assert ld.solve(problem(0.38), ld.Sharpened(48)).value([-0.5, 0]) == pytest.approx(1.19, 0.03)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("axis", [0, 1])
def test_the_thickness_advised_is_enough_across_angles_and_across_rates(axis):
    def solve(thickness):
        def wall(x, w):
            return thickness / 2 - (C.distance(x, [0]), abs(w[..., 0]))[axis]

        problem = dataclasses.replace(braking(horizon=0.5)[0], keep_out=wall)
        return ld.solve(problem, ld.Sharpened(16))

    with pytest.warns(UserWarning, match="Make the wall") as caught:
        solve(0.01)
    advised = 0.01 * float(re.search(r"Make the wall (\S+)", str(caught[0].message))[1])
    solve(advised)
    with pytest.warns(UserWarning, match="Make the wall"):
        solve(0.8 * advised)


@pytest.mark.filterwarnings("error")
def test_a_small_disc_is_no_wall():
    ld.solve(past_a_disc(keep_out=lambda g: 0.1 - T2.distance(g, [0, 0])), ld.Sharpened(16))


def test_the_safe_step_is_monotone():
    problem, scheme = hazard(1)[0], ld.OptimalMarkov(6)
    raised = dataclasses.replace(
        problem, terminal_cost=lambda g: problem.terminal_cost(g) + (g[..., 0] > 0) / 100
    )
    low, high = (ld.solve(p, scheme, steps=4).nodal_values() for p in (problem, raised))
    assert -1e-6 < (high - low).min() < (high - low).max() < 0.01 + 1e-6


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", [0, 3, 6])
def test_a_file_and_a_study_hold_the_kernel(seed, tmp_path):
    problem = hazard(seed)[0]
    solution, g = ld.solve(problem, ld.Sharpened(6), steps=4), problem.group.sample(9, 0)
    solution.save(tmp_path / "safe")
    again, t = ld.load(tmp_path / "safe", problem), problem.horizon / 3
    for name in ("violation", "value", "control"):
        assert_array_equal(getattr(again, name)(g, t), getattr(solution, name)(g, t))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_filter_holds_a_pendulum_whose_point_of_no_return_is_just_behind_the_wall():
    solution = ld.solve(*hazard(604))
    assert filtered(solution, safe_starts(solution, 20)).max() <= 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(3, 3 + int(os.environ.get("LAWS", "8")) // 4))
def test_no_loop_from_a_safe_start_enters(seed):
    solution = ld.solve(*hazard(seed))
    starts, worst = safe_starts(solution, 100), solution.problem.disturbance and "worst"
    solution.rollouts(starts, intervals=4 * solution.steps, disturbance=worst)  # which checks them
    assert filtered(solution, starts).max() <= 0


def test_an_obstacle_that_blinks_is_not_missed_between_the_steps():
    circle = ld.Circle()

    def blinking(g, w, t):
        return 0.8 * np.cos(16 * np.pi * (t - 0.04)) ** 9 - 0.3 - circle.distance(g, [0])

    problem = ld.Problem(
        ld.Phase(circle, ld.Ball(3, 1, resolution=16)),
        controls=ld.Ball(1, 1),
        keep_out=blinking,
        terminal_cost=lambda g, w: 0,
        horizon=2,
    )
    x, t = np.random.default_rng(0).uniform([-1, -2], [1, 2], (300, 2)), np.linspace(0, 2, 4001)
    coasting = (x[:, :1] + x[:, 1:] * t)[..., None]
    doomed = (blinking(coasting, None, t) - t**2 / 2).max(axis=1) > 0  # no control gains more
    safe = ld.solve(problem, ld.Sharpened(24)).violation(x) <= 0
    assert safe.any() and doomed.any()
    assert not (safe & doomed).any()
