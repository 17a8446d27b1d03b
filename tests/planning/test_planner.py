import itertools

import numpy as np
import pytest

import liedp as ld
from replay import replay

G, T2, CIRCLE = ld.SO3(), ld.Torus(2), ld.Circle()


def effort(g, u):
    return 0.2 * (u**2).sum(-1)


@pytest.fixture(scope="module")
def steering():
    example = ld.examples.steering(ld.Ball(1.5))
    return example, ld.solve(example.problem, ld.OptimalMarkov(16), steps=3)


def test_example_2_meets_its_closed_form_from_above(steering):
    example, solution = steering
    starts = G.sample(30, seed=4)
    plans = [solution.plan(start) for start in starts]
    excess = np.array([plan.cost for plan in plans]) - example.exact(starts)
    assert excess.min() >= -1e-12
    assert excess.max() < 1e-3
    assert max(np.linalg.norm(plan.controls, axis=1).max() for plan in plans) <= 1.5
    states, running = replay(G, plans[0], example.problem.velocity, example.problem.running_cost)
    total = running + example.problem.terminal_cost(states[-1, -1])
    assert plans[0].cost == pytest.approx(total, abs=1e-9)


def test_the_runner_up_wins_where_the_filter_misleads():
    # The filter fills the narrow, deeper well, so the closed loop heads for the wide one.
    def wells(g):
        return np.minimum(4 * CIRCLE.distance(g, [1.5]), 0.05 + CIRCLE.distance(g, [-1.5]) / 2)

    problem = ld.Problem(
        CIRCLE, controls=ld.Ball(1, dim=1), running_cost=effort, terminal_cost=wells, horizon=2
    )
    solution = ld.solve(problem, ld.OptimalMarkov(12), steps=4)
    assert solution.rollout([0]).states[-1, 0] < 0
    assert solution.plan([0]).cost == pytest.approx(0.2 * 1.5**2 / 2, abs=1e-4)


def test_least_fuel_coasts_between_two_burns():
    problem = ld.Problem(
        ld.Phase(CIRCLE, ld.Box(-2, 2, resolution=16)),
        controls=ld.Box(-1, 1),
        running_cost=lambda g, w, u: abs(u[..., 0]),
        terminal_cost=lambda g, w: 10 * np.hypot(CIRCLE.distance(g, [0]), w[..., 0]),
        horizon=3,
    )
    assert 0 < ld.solve(problem, ld.Sharpened(32)).plan([1, 0]).cost / (3 - 5**0.5) - 1 < 2e-3


@pytest.mark.parametrize(
    ("costs", "least"),
    [
        ({"running_cost": lambda g, u, t: (1 + t) * np.linalg.norm(u, axis=-1)}, 1.5),
        ({"state_cost": lambda g: T2.distance(g, [0, 0])}, 0.5),
    ],
)
def test_a_kink_in_a_cost_on_the_way_does_not_stall_a_plan(costs, least):
    miss = {"terminal_cost": lambda g: 10 * T2.distance(g, [0, 0])}
    problem = ld.Problem(T2, controls=ld.Ball(1, 2), horizon=3, **miss, **costs)
    assert 0 < ld.solve(problem, ld.Sharpened(16)).plan([0.8, 0.6]).cost / least - 1 < 2e-3


def test_a_velocity_that_depends_on_the_state():
    example = ld.examples.space_fixed_drift(ld.Ball(1.5, resolution=1))
    start = G.exp([1.0, -2.0, 0.5])
    plan = ld.solve(example.problem, ld.OptimalMarkov(8), steps=2).plan(start, intervals=6)
    assert len(plan.controls) == 6
    assert -1e-8 < plan.cost - example.exact(start) < 1e-4


@pytest.mark.parametrize("units", [1e-6, 1e6])
def test_a_state_cost_in_any_units_meets_the_riccati_solution(units):
    problem = ld.Problem(
        T2,
        controls=ld.Box(-2, [2, 2]),
        running_cost=lambda g, u: units * (u**2).sum(-1),
        state_cost=lambda g: units * (g**2).sum(-1),
        terminal_cost=lambda g: 0,
        horizon=1,
    )
    plan = ld.solve(problem, ld.OptimalMarkov(12), steps=4).plan([0.6, -0.8])
    assert 0 < plan.cost / units - np.tanh(1) < 2e-4


def test_callbacks_are_asked_only_about_controls_in_the_set():
    problem = ld.Problem(
        T2,
        controls=ld.Box([0, 0.5], [1, 0.5]),
        velocity=lambda g, u: np.sqrt(u) + 0 * np.sqrt(1 - u),
        terminal_cost=lambda g: T2.distance(g, [2, 0.5**0.5]),
        horizon=1,
    )
    plan = ld.solve(problem, ld.OptimalMarkov(8), steps=2).plan([0, 0])
    assert plan.cost == pytest.approx(1, abs=1e-6)


def test_a_plan_stays_in_the_array_and_improves_on_the_loop():
    example = ld.examples.steering()
    solution = ld.solve(example.problem, ld.OptimalMarkov(8), steps=3)
    for start in G.sample(3, seed=5):
        plan = solution.plan(start)
        assert (plan.controls[:, None] == example.problem.mesh).all(-1).any(-1).all()
        assert example.exact(start) <= plan.cost < solution.rollout(start).cost - 0.01


def test_free_switching_times_beat_every_choice_on_equal_intervals():
    controls = np.array([[1, 0], [0, 1], [-0.7, -0.4], [0, 0]])
    problem = ld.Problem(
        T2,
        controls=controls,
        running_cost=effort,
        terminal_cost=lambda g: T2.distance(g, [0.5, 0.9]),
        horizon=2,
    )
    every = np.array(list(itertools.combinations_with_replacement(controls, 12)))
    best = (effort(None, every).sum(1) / 6 + problem.terminal_cost(every.sum(1) / 6)).min()
    plan = ld.solve(problem, ld.OptimalMarkov(8), steps=2).plan([0, 0], intervals=12)
    # To go straight to the target with the first two controls is best, and takes 1.4.
    assert plan.cost == pytest.approx(0.2 * 1.4, abs=1e-4)
    assert plan.cost < best
    assert len(plan.controls) == 12


@pytest.mark.parametrize(
    ("intervals", "error"), [(0, ValueError), ("9", TypeError), (10**6, ValueError)]
)
def test_a_bad_count_of_intervals_is_named(steering, intervals, error):
    with pytest.raises(error, match="intervals must be"):
        steering[1].plan(G.identity, intervals=intervals)


def detour(keep_out, controls):
    problem = ld.Problem(
        T2,
        controls=controls,
        running_cost=effort,
        terminal_cost=lambda g: 2 * T2.distance(g, [1, 0]),
        keep_out=keep_out,
        horizon=3,
    )
    return ld.solve(problem, ld.OptimalMarkov(24), steps=6)


def disc(g):
    return 0.5 - np.linalg.norm(g, axis=-1)


@pytest.mark.parametrize("units", [1e-5, 1e5])
def test_the_way_round_a_disc_is_two_tangents_and_an_arc(units):
    plan = detour(lambda g: units * disc(g), ld.Ball(2, dim=2)).plan([-1, 0])
    length = 2 * np.sqrt(0.75) + 0.5 * np.pi / 3
    assert 0 < plan.cost / (0.2 * length**2 / 3) - 1 < 1e-3
    assert disc(replay(T2, plan, samples=500)[0]).max() <= 1e-5 / max(1, units)


def test_a_wall_too_thin_for_the_grid_is_not_crossed():
    def wall(g):
        return np.minimum(0.01 - abs(g[..., 0]), 1.2 - abs(g[..., 1]))

    plan = detour(wall, ld.Ball(2, dim=2)).plan([-1, 0.1])
    length = np.hypot(0.99, 1.1) + 0.02 + np.hypot(0.99, 1.2)
    assert 0 < plan.cost / (0.2 * length**2 / 3) - 1 < 0.01
    assert wall(replay(T2, plan, samples=500)[0]).max() <= 1e-5


@pytest.mark.filterwarnings("ignore:keep_out has a wall")
@pytest.mark.parametrize("half_width", [0.002, 0.005])
def test_a_plan_ends_at_a_thin_wall_and_not_just_beyond_it(half_width):
    problem = ld.Problem(
        CIRCLE,
        controls=ld.Ball(1, dim=1),
        terminal_cost=lambda g: CIRCLE.distance(g, [1.0]),
        keep_out=lambda g: half_width - abs(g[..., 0]),
        horizon=2,
    )
    plan = ld.solve(problem, ld.Sharpened(32)).plan([-0.5])
    assert plan.cost == pytest.approx(1 + half_width, abs=1e-4)


def test_a_finite_array_keeps_out_too():
    square = np.array(list(itertools.product([-1, 0, 1], repeat=2)))
    plan = detour(disc, square).plan([-1, 0])
    assert disc(replay(T2, plan, samples=500)[0]).max() <= 1e-5
    assert T2.distance(plan.states[-1], [1, 0]) < 1e-6


def test_a_forbidden_start_and_a_blocked_way_are_refused():
    problem = ld.Problem(
        CIRCLE,
        controls=ld.Box(1, 2),
        terminal_cost=lambda g: 0,
        keep_out=lambda g: 0.01 - CIRCLE.distance(g, [2]),
        horizon=3,
    )
    solution = ld.solve(problem, ld.OptimalMarkov(16), steps=3)
    for method in (solution.plan, solution.rollout):
        with pytest.raises(ValueError, match=r"start g = \[2.0\] is inside"):
            method([2])
    with pytest.raises(ValueError, match="no feasible route"):
        solution.plan([0])
