"""Plans and least times with torques, flown again by SciPy."""

import numpy as np
import pytest

import liedp as ld
from benchmarks.corpus import swinging
from liedp.problem import model_of
from liedp.simulation.open_loop import advance
from torqued import SWING, G, apart, arm, effort, euler, flown, pendulum

C = ld.Circle()
ARM = ld.Phase(ld.Torus(2), ld.Box([-4, -6], [4, 6]))
TORQUES = ld.Box([-1] * 3, 1)


def sun(g, w):
    return 0.6 - np.arccos(G.as_matrix(g)[..., 0, 0].clip(-1, 1))


def quickest(space, law, start, goal, max_duration=10, independent=None, **options):
    """The least time, once its controls have been seen to do what they say."""
    path = ld.minimum_time(
        space, acceleration=law, start=start, goal=goal, max_duration=max_duration, **options
    )
    x = flown(space, path, independent or law or (lambda g, w, u: u))
    assert apart(space, x[-1], goal) < 1e-5
    g, w = space.split(x)
    assert np.abs(space.rates.project(w) - w).max() < 1e-5 * np.abs(w).max()
    assert options.get("keep_out", lambda g, w: w * 0)(g, w).max() < 2e-5
    return path


@pytest.mark.parametrize(
    ("space", "law", "twin"),
    [
        (ld.Phase(G, ld.Ball(3)), ld.rigid_body([1, 2, 2.5]), euler([1, 2, 2.5])),
        (ld.Phase(G, ld.Ball(3)), ld.rigid_body([2, 2, 2]), euler([2, 2, 2])),
        (ld.Phase(G, ld.Ball(3)), lambda g, w, u: u - w * np.abs(w[..., :1] + 9) / 9, None),
        (ld.Phase(G, ld.Ball(3)), lambda g, w, u: u + G.as_matrix(g)[..., 0], None),
        (ARM, arm, None),
    ],
)
def test_a_held_control_leads_where_it_does_with_scipy(space, law, twin):
    d, generator = space.group.dim, np.random.default_rng(0)
    model = model_of(effort(space, acceleration=law)[0])
    u, durations = generator.uniform(-0.5, 0.5, (6, d)), generator.uniform(0.1, 0.5, 6)
    starts = space.state(space.group.sample(6, 0), generator.uniform(-1, 1, (6, d)))
    ends = advance(model, starts, u, durations, 0 * durations)[0]
    for start, end, held, duration in zip(starts, ends, u, durations, strict=True):
        path = ld.Trajectory([0, duration], [start, end], [held], 0)
        assert apart(space, flown(space, path, twin or law, samples=2)[-1], end) < 1e-7


@pytest.mark.parametrize(
    ("torque", "known"), [(5, 0.9449), pytest.param(2, 2.7052, marks=pytest.mark.slow)]
)
def test_the_pendulum_swings_up_within_its_known_time(torque, known):
    path = quickest(SWING, pendulum, [0, 0], [np.pi, 0], controls=ld.Box(-torque, torque))
    assert path.duration < known + 5e-5


@pytest.mark.parametrize("controls", [ld.Box(-1, 1), [-1, 0, 1], ld.Box(-40, 40)], ids=str)
def test_at_the_limit_of_its_rate_a_path_coasts(controls):
    space, push = ld.Phase(C, ld.Box(-0.8, 0.8)), np.max(getattr(controls, "high", 1))
    path = quickest(space, None, [0, 0], [2.5, 0], controls=controls)
    assert path.duration == pytest.approx(2.5 / 0.8 + 0.8 / push, rel=1e-3)
    assert path.rates == 1


def test_a_path_with_rates_heads_its_columns(tmp_path):
    path = ld.minimum_time(SWING, controls=ld.Box(-1, 1), start=[1, 0], goal=[1, 0], max_duration=1)
    path.to_csv(tmp_path / "path.csv")
    assert (tmp_path / "path.csv").read_text().startswith("time,g0,w0,u0\n")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"start": [0, 3.5]}, r"start has the rate \[3.5\], which is outside the limit"),
        ({"goal": [0, -4]}, "goal has the rate"),
        ({"max_duration": 1}, r"under the limit rates=Box\(\[-3\], \[3\]\) is faster than 3"),
        ({}, "no route was found.*touches the limit rates=.*too tight"),
    ],
)
def test_too_tight_a_limit_is_named(changes, words):
    task = {"start": [0, 0], "goal": [np.pi, 0], "max_duration": 10} | changes
    with pytest.raises(ld.NoRouteError, match=words):
        ld.minimum_time(
            ld.Phase(C, ld.Box(-3, 3)), controls=ld.Box(-2, 2), acceleration=pendulum, **task
        )


def test_a_plan_reaches_the_effort_problems_optimum():
    space = ld.Phase(G, ld.Box([-2] * 3, 2, resolution=2))
    problem, exact = effort(space)
    path = ld.solve(problem, ld.Sharpened(5)).plan(space.state(G.exp([1.2, -1.6, 0])))
    assert exact(2) <= path.cost < 1.002 * exact(2)
    assert apart(space, flown(space, path, lambda g, w, u: u)[-1], path.states[-1]) < 1e-6


@pytest.mark.parametrize(("band", "intervals"), [(4, 24), (3, 25), (6, 20)])
def test_a_plan_lands_on_the_kink_of_a_terminal_cost(band, intervals):
    """Rest to rest through one radian, n equal intervals take an effort of 12I²/T³/(1 − 1/n²)."""
    space, goal = ld.Phase(G, ld.Ball(0.12, resolution=2)), G.exp([0.6, 0, 0.8])
    problem = ld.Problem(
        space,
        controls=ld.Ball(0.5),
        acceleration=ld.rigid_body([50] * 3),
        running_cost=lambda g, w, u: (u**2).sum(-1) / 10,
        terminal_cost=lambda g, w: np.hypot(G.distance(g, goal), 20 * np.linalg.norm(w, axis=-1)),
        horizon=40,
    )
    path = ld.solve(problem, ld.Sharpened(band)).plan(space.state(G.identity), intervals=intervals)
    assert path.cost == pytest.approx(1.2 * 50**2 / 40**3 / (1 - intervals**-2), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("turn", "known"),
    [
        ([0, 0, np.pi], 3.2439),
        ([0, 0, np.pi / 2], 2.4220),
        ([1.1, -1.9, 0.8], 2.5285),
        ([0.3, 2.6, -0.5], 2.9225),
    ],
)
def test_the_known_least_times_of_a_sphere(turn, known):
    """They are those of 30 equal intervals, so free switches may gain a little."""
    space = ld.Phase(G, ld.Box([-1.8] * 3, 1.8))
    ends = space.state(G.identity), space.state(G.exp(turn))
    path = quickest(space, ld.rigid_body([1, 1, 1]), *ends, max_duration=5, controls=TORQUES)
    assert path.duration == pytest.approx(known, rel=2e-3)


@pytest.mark.slow
def test_under_a_ball_of_torques_and_a_generous_limit_the_turn_is_about_one_axis():
    space = ld.Phase(G, ld.Ball(50.0))
    ends = space.state(G.identity), space.state(G.exp([1, 2, 0]))
    path = quickest(space, None, *ends, max_duration=50, controls=ld.Ball(1))
    assert path.duration == pytest.approx(2 * 5**0.25, rel=1e-3)


@pytest.mark.slow
def test_a_spacecraft_in_its_own_units_takes_the_quick_side_of_two_cones():
    """Round the other side of the Sun takes 105 s, and the long way 170."""

    def cones(g, w):
        moon = 0.35 - np.arccos(G.as_matrix(g)[..., 0] @ [0.5**0.5, 0, -(0.5**0.5)])
        return np.stack([sun(g, w), moon], axis=-1)

    space, inertia = ld.Phase(G, ld.Box([-0.02] * 3, 0.02)), [120, 90, 150]
    ends = space.state(G.exp([0, 0.1, -1])), space.state(G.exp([0, 0, 1]))
    options = {
        "controls": ld.Box([-0.4] * 3, 0.4),
        "keep_out": cones,
        "independent": euler(inertia),
    }
    assert quickest(space, ld.rigid_body(inertia), *ends, max_duration=400, **options).duration < 95


@pytest.mark.slow
def test_the_quicker_of_two_optima_that_the_grid_cannot_tell_apart():
    """Twenty random starts of a direct method on 30 intervals found 3.413 and 3.442."""
    space, inertia = ld.Phase(G, ld.Box([-3] * 3, 3)), [1.15403, 1.24623, 2.53556]
    ends = space.state(G.identity), space.state([-0.152887, -0.020641, -0.783659, 0.60173])
    path = quickest(space, ld.rigid_body(inertia), *ends, controls=TORQUES)
    assert path.duration < 1.003 * 3.413


@pytest.mark.slow
def test_the_arm_takes_as_long_either_way():
    """Without friction, a path run backward is a path."""
    ends, torques = [[0, 0, 0, 0], [2, 1, 0, 0]], ld.Box([-2, -1], [2, 1])
    there, back = (quickest(ARM, arm, *ends[::way], controls=torques).duration for way in (1, -1))
    assert there == pytest.approx(back, rel=3e-3)
    assert there < 1.79  # with the elbow the long way round; the short way takes 2.35


@pytest.mark.slow
def test_a_plan_keeps_out():
    space, target = ld.Phase(G, ld.Box([-1.5] * 3, 1.5, resolution=3)), G.exp([0, 0, 1])
    problem = ld.Problem(
        space,
        controls=ld.Box([-1] * 3, 1, resolution=1),
        acceleration=ld.rigid_body([1, 1.5, 2]),
        running_cost=lambda g, w, u: 0.2 * (u**2).sum(-1),
        terminal_cost=lambda g, w: 2 * G.distance(g, target) + 2 * np.linalg.norm(w, axis=-1),
        keep_out=sun,
        horizon=5,
    )
    path = ld.solve(problem, ld.Sharpened(8)).plan(space.state(G.exp([0, 0.1, -1])))
    x = flown(space, path, euler([1, 1.5, 2]))
    assert -1e-3 < sun(*space.split(x)).max() < 2e-5
    assert apart(space, x[-1], space.state(target)) < 1e-3


def test_a_loop_that_chooses_between_the_levels_keeps_a_pendulum_up():
    """Just before a level, the step that is left is far shorter than the control is held."""
    solution = ld.solve(swinging("", 15, None, 6).problem, ld.Sharpened(190))
    starts = np.random.default_rng(0).uniform([-3, -2], [3, 2], (12, 2))
    usual, between = (
        [path.cost for path in solution.rollouts(starts, intervals=n)]
        for n in (None, round(1.9 * solution.steps))
    )
    assert np.subtract(between, usual).max() < 0.5


@pytest.mark.parametrize("band", [62, 126])
def test_a_pendulum_that_has_swung_up_does_not_stall_beside_its_point_of_no_return(band):
    case = swinging("from hanging", 15, [np.pi, 0], 6)
    starts = np.random.default_rng(0).uniform([-np.pi, -2], [np.pi, 2], (20, 2))
    paths = ld.solve(case.problem, ld.Sharpened(band)).rollouts(starts)
    assert max(abs(path.states[-len(path.states) // 5, 0]) for path in paths) < 0.1


def test_a_plan_stops_though_the_closed_loop_hovers_beside_the_place():
    circle = ld.Circle()
    problem = ld.Problem(
        ld.Phase(circle, ld.Box(-3, 3)),
        controls=ld.Box(-1, 1),
        running_cost=lambda g, w, u: 1,
        stop_cost=lambda g, w: 10 * np.hypot(circle.distance(g, [0]), w[..., 0]),
        horizon=8,
    )
    plan = ld.solve(problem, ld.Sharpened(32)).plan([1, 1])
    assert plan.cost == pytest.approx(1 + 6**0.5, rel=1e-3)
