import numpy as np
import pytest
from scipy.optimize import brentq

import liedp as ld
from replay import replay

G, S, T2, CIRCLE = ld.SO3(), ld.SU2(), ld.Torus(2), ld.Circle()
PI, DISC = np.pi, ld.Ball(1, dim=2)
X, Z, HADAMARD = G.exp(PI * np.array([[1, 0, 0], [0, 0, 1], [0.5**0.5, 0, 0.5**0.5]]))


def planar(detuning):
    return lambda g, u: u @ np.eye(2, 3) + [0, 0, detuning]


def fastest(group, goal, *, controls, velocity=None, keep_out=None, max_duration=8):
    """Solve from the identity, and check the controls by integrating them again."""
    options = {"controls": controls, "velocity": velocity, "keep_out": keep_out}
    path = ld.minimum_time(
        group, start=group.identity, goal=goal, max_duration=max_duration, **options
    )
    states, _ = replay(group, path, velocity, samples=400 if keep_out else 2)
    miss = goal(states[-1, -1]) if callable(goal) else group.distance(states[-1, -1], goal)
    assert np.linalg.norm(miss) <= 1e-6
    assert keep_out is None or keep_out(states).max() <= 1e-5
    assert path.cost == path.duration <= max_duration
    if isinstance(controls, ld.Ball):
        assert np.linalg.norm(path.controls, axis=1).max() <= controls.radius
    return path


def assert_least(path, exact):
    assert -1e-6 <= path.duration / exact - 1 <= 2e-3


@pytest.mark.parametrize(
    ("detuning", "goal", "exact"),
    [
        (0, G.exp([0, 0, PI / 2]), 4.155936),
        (0, Z, 5.441398),
        (0, HADAMARD, 3.937911),
        (0.5, X, PI),
        (0.5, Z, 6 * PI / 5),
        (0.5, HADAMARD, 2.934443),
    ],
    ids=["S", "Z", "H", "detuned X", "detuned Z", "detuned H"],
)
def test_gates_with_two_controls(detuning, goal, exact):
    assert_least(fastest(G, goal, controls=DISC, velocity=planar(detuning)), exact)


@pytest.mark.parametrize(
    ("group", "drift", "goal"),
    [
        (G, [0, 0, 0.5], HADAMARD),
        (S, [0.9, -0.4, 0.6], S.sample(1, seed=3)[0]),
        (T2, [3.0, 0.8], [-1, 2]),
    ],
    ids=["SO3", "SU2", "torus"],
)
def test_full_actuation_catches_the_drifting_goal(group, drift, goal):
    def gap(t):
        return group.distance(group.exp(np.multiply.outer(t, drift)), goal) - t

    times = np.linspace(0, 7, 701)
    first = np.argmax(gap(times) <= 0)
    path = fastest(
        group,
        goal,
        controls=ld.Ball(1, group.dim),
        velocity=lambda g, u: u + drift,
        max_duration=1e4,
    )
    assert_least(path, brentq(gap, times[first - 1], times[first]))


def test_the_sun_cone():
    off, cone, apart = np.radians([60, 30, 160])
    a, b = ([np.sin(off) * np.cos(x), np.sin(off) * np.sin(x), np.cos(off)] for x in (0, apart))
    path = fastest(
        G,
        lambda g: G.as_matrix(g) @ a - b,
        controls=ld.Ball(1),
        keep_out=lambda g: (G.as_matrix(g) @ a)[..., 2] - np.cos(cone),
    )
    assert_least(path, 2.075937)


def test_a_thin_wall_sends_the_path_the_long_way_round():
    path = fastest(
        CIRCLE, [1], controls=ld.Box(-1, 1), keep_out=lambda g: 1e-3 - CIRCLE.distance(g, [0.4])
    )
    assert_least(path, 2 * PI - 1)


@pytest.mark.parametrize(
    ("goal", "exact"),
    [
        (lambda g: T2.distance(g, [2, 1]), 5**0.5),
        (lambda g: T2.distance(g, [2, 1]) ** 2, 5**0.5),
        (lambda g: np.maximum(T2.distance(g, [2, 1]) - 0.5, 0), 5**0.5 - 0.5),
        (lambda g: 1e4 * np.sin((g[..., :1] - 2) / 2) * [1, 2, 0], 2),
        ([1e-4, 0], 1e-4),
    ],
    ids=["distance", "square", "region", "redundant", "near"],
)
def test_goals_of_every_form(goal, exact):
    assert fastest(T2, goal, controls=DISC).duration == pytest.approx(exact, rel=2e-3)


def test_switching_times_are_free():
    # Two half turns about the axes (±1, 0, 1), each at the rate √2, take the pole to its opposite.
    path = fastest(
        G,
        lambda g: G.as_matrix(g)[..., 2] - [0, 0, -1],
        controls=[[-1], [1]],
        velocity=lambda g, u: u * [1, 0, 0] + [0, 0, 1],
    )
    assert sorted(path.controls[:, 0]) == [-1, 1]
    assert np.diff(path.times) == pytest.approx(PI / 2**0.5, abs=1e-3)


def test_a_velocity_that_depends_on_the_state():
    path = fastest(CIRCLE, [2], controls=ld.Ball(2, dim=1), velocity=lambda g, u: u + np.cos(g))
    assert_least(path, 2 * np.arctan(np.tan(1) / 3**0.5) / 3**0.5)


def test_a_product():
    group = ld.Product(CIRCLE, T2)
    assert_least(fastest(group, [1, -2.5, 0.3], controls=ld.Box(-1, [1, 1, 1], resolution=1)), 2.5)


def test_a_limit_with_no_time_to_spare():
    assert_least(fastest(T2, [2, 1], controls=DISC, max_duration=5**0.5), 5**0.5)


def test_a_start_at_the_goal_takes_no_time():
    path = ld.minimum_time(G, controls=ld.Ball(1), start=X, goal=-X, max_duration=1)
    assert (path.duration, path.controls.shape, path.states.shape) == (0, (0, 3), (1, 4))


@pytest.mark.parametrize(
    ("controls", "limit", "closest"),
    [(DISC, 1.5, 5**0.5 - 1.5), (ld.Box([-1, 0], [1, 0]), 1e3, 1), ([[0, 0]], 1, 5**0.5)],
    ids=["too soon", "never", "no motion"],
)
def test_out_of_reach_gives_the_closest_approach(controls, limit, closest):
    with pytest.raises(ValueError, match=r"max_duration.*closest approach") as caught:
        ld.minimum_time(T2, controls=controls, start=[0, 0], goal=[2, 1], max_duration=limit)
    assert caught.value.closest_approach == pytest.approx(closest, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_duration": 0}, "max_duration must be positive"),
        ({"start": [X, Z]}, "start must be one element"),
        ({"goal": [0, 0, 0, 2]}, "goal must be a unit quaternion"),
        ({"goal": lambda g: np.nan * g}, "goal returned NaN"),
        ({"goal": lambda g: np.array([g[..., 0], g[..., 1]])}, "goal returned shape"),
        ({"goal": G.as_matrix}, "goal returned shape"),
        ({"keep_out": lambda g: g[..., 3] - 0.5}, "start = .* is inside"),
        ({"keep_out": lambda g: g[..., 0] - 0.5}, "goal = .* is inside"),
        ({"controls": DISC}, "velocity"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {"controls": ld.Ball(1), "start": G.identity, "goal": X, "max_duration": 4}
    with pytest.raises(ValueError, match=message):
        ld.minimum_time(G, **good | change)
