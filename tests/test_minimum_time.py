import warnings

import numpy as np
import pytest
from scipy.optimize import brentq

import liedp as ld
from liedp.planning.time_value import clock_model
from liedp.problem.jumps import jump_warning
from planted import among_obstacles, planted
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
    assert group.distance(path.states[0], group.identity) < 1e-12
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
@pytest.mark.slow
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


@pytest.mark.parametrize("wall", [0.4, 0.99, 0.01], ids=["between", "by the goal", "by the start"])
def test_a_thin_wall_sends_the_path_the_long_way_round(wall):
    path = fastest(
        CIRCLE, [1], controls=ld.Box(-1, 1), keep_out=lambda g: 1e-3 - CIRCLE.distance(g, [wall])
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
        ({"keep_out": lambda g: abs(g[..., 3]) - 0.5}, "start = .* is inside"),
        ({"keep_out": lambda g: abs(g[..., 0]) - 0.5}, "goal = .* is inside"),
        ({"controls": DISC}, "velocity"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {"controls": ld.Ball(1), "start": G.identity, "goal": X, "max_duration": 4}
    with pytest.raises(ValueError, match=message):
        ld.minimum_time(G, **good | change)


SOUTH = np.array([0, 0, -1.0])


@pytest.mark.parametrize(
    ("angle", "controls", "limit", "exact"),
    [
        (0.4, [[-1], [1]], 40, 12.0439),
        (0.25, [[-1], [1]], 30, 19.8072),
        (0.25, [[-1], [1]], 60, 19.8072),
        (0.07, ld.Box(-1, 1), 106, 70.1249),
    ],
)
@pytest.mark.slow
def test_a_weak_drive_flips_a_spin(angle, controls, limit, exact):
    """The times are those of Boscain and Mason's extremals, bang-bang with equal inner arcs."""
    path = fastest(
        G,
        lambda g: G.as_matrix(g)[..., 2] - SOUTH,
        controls=controls,
        velocity=lambda g, u: u * [np.sin(angle), 0, 0] + [0, 0, np.cos(angle)],
        max_duration=limit,
    )
    assert path.duration == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    ("bound", "box"), [(2, False), (5, False), (5, True), (100, True), (300, True)]
)
@pytest.mark.slow
def test_a_strong_drive_goes_bang_off_bang(bound, box):
    """The Landau–Zener transfer."""
    first, last = np.array([[-1, 0, 2], [-1, 0, -2]]) / 5**0.5
    rate = np.hypot(bound, 1)
    bangs = 2 * np.arcsin(rate / np.sqrt(2 * bound * (bound + 2))) / rate
    path = fastest(
        G,
        lambda g: G.as_matrix(g) @ first - last,
        controls=ld.Box(-bound, bound) if box else [[-bound], [0], [bound]],
        velocity=lambda g, u: u * [0, 0, 2] + [2, 0, 0],
        max_duration=3,
    )
    assert_least(path, bangs + np.arctan((2 * bound - 1) / np.sqrt(bound**2 + 4 * bound - 1)))
    assert np.abs(path.controls[:, 0]) == pytest.approx([bound, 0, bound])


@pytest.mark.parametrize("middle", [PI, PI + 0.02])
@pytest.mark.parametrize("box", [False, True])
@pytest.mark.slow
def test_a_dubins_car_on_the_sphere_takes_three_turns(middle, box):
    radius, goal = 0.71, G.identity
    top = np.sqrt(radius**-2 - 1)
    for side, angle in ((-1, 0.7), (1, middle), (-1, 0.7)):
        goal = G.multiply(goal, G.exp(radius * angle * np.array([side * top, 0, 1])))
    controls = ld.Box(-top, top) if box else [[-top], [0], [top]]
    path = fastest(G, goal, controls=controls, velocity=lambda g, u: u * [1, 0, 0] + [0, 0, 1])
    assert path.duration <= radius * (1.4 + middle) * 1.0001


@pytest.mark.slow
def test_an_arm_threads_its_way_between_discs_in_either_direction():
    centres, radii = np.array([1.75 + 0.75j, 0.55 + 1.5j, -1j]), np.array([0.6, 0.5, 0.25])

    def depths(g):
        upper, fore = np.exp(1j * g[..., :1]), np.exp(1j * g.sum(-1, keepdims=True))
        seen = np.stack([centres / upper, (centres - upper) / fore])
        return (radii - abs(seen - seen.real.clip(0, 1))).max(axis=0)  # one entry a disc

    ends = PI * np.array([[-0.8, 0], [0.16, 0.2]])
    there, back = (
        ld.minimum_time(T2, controls=DISC, start=a, goal=b, keep_out=depths, max_duration=20)
        for a, b in (ends, ends[::-1])
    )
    assert there.duration <= 5.685  # the shortest path in a graph on 200 × 200 angles
    assert back.duration == pytest.approx(there.duration, rel=1e-3)
    assert depths(replay(T2, there, samples=20)[0]).max() <= 1e-5


@pytest.mark.parametrize("seed", range(1000, 1009))
@pytest.mark.slow
def test_it_is_no_slower_than_a_planted_path(seed):
    group, arguments, duration = planted(seed)
    assert ld.minimum_time(group, **arguments).duration <= duration * (1 + 1e-5)


def test_a_goal_function_is_met_at_either_sign():
    target, start = G.exp([[0, 0, PI / 2], [0, 0, -5 * PI / 6]])
    for q in (start, -start):
        path = ld.minimum_time(
            G, controls=ld.Ball(1), start=q, goal=lambda g: g - target, max_duration=7
        )
        assert_least(path, 2 * PI / 3)


def test_a_goal_that_moves_is_caught_behind_a_gate_that_opens():
    def goal(g, t):
        return np.sin((g[..., 0] - 1 - t / 4) / 2)

    def gate(g, t):
        return np.minimum(0.2 - CIRCLE.distance(g, [0.5]), 1 - t)

    options = {"controls": ld.Box(-1, 1), "start": [0], "goal": goal, "max_duration": 5}
    assert_least(ld.minimum_time(CIRCLE, **options), 4 / 3)
    # It waits at 0.3 until t = 1.
    assert_least(ld.minimum_time(CIRCLE, keep_out=gate, **options), 1.7 / 0.75)


@pytest.mark.slow
def test_a_drift_too_fast_to_follow_is_refused_with_advice_that_works():
    options = {"start": G.identity, "goal": X, "max_duration": 100}
    with pytest.raises(ld.NoRouteError, match=r"no route was found.*frame that rotates"):
        ld.minimum_time(
            G,
            controls=ld.Box(-1, 1),
            velocity=lambda g, u: 2 * PI * (u * [0.02, 0, 0] + [0, 0, 50]),
            **options,
        )
    path = ld.minimum_time(
        G, controls=DISC, velocity=lambda g, u: 0.02 * PI * u @ np.eye(2, 3), **options
    )
    assert_least(path, 50)


def test_only_a_bound_on_the_speed_makes_a_goal_unreachable():
    options = {"controls": DISC, "start": [0, 0], "goal": [2, 1]}
    with pytest.raises(ld.NoRouteError, match=r"unreachable.*no path is faster than 1,"):
        ld.minimum_time(T2, max_duration=2, **options)
    with pytest.raises(ld.NoRouteError, match=r"no route was found.*touches keep_out"):
        ld.minimum_time(
            T2,
            max_duration=9,
            keep_out=lambda g: 0.1 - abs(T2.distance(g, [2, 1]) - 0.5),
            **options,
        )
    with pytest.raises(ld.NoRouteError, match=r"no route was found.*time_limit=1e-06"):
        ld.minimum_time(T2, max_duration=9, time_limit=1e-6, **options)


def test_a_guess_is_kept_when_time_runs_out(capsys):
    guess = ld.Trajectory([0, 2, 3], [[0, 0], [2, 0], [2, 1]], np.eye(2), 3)
    options = {"controls": DISC, "start": [0, 0], "goal": [2, 1], "max_duration": 9}
    with pytest.warns(UserWarning, match="a route quicker than .* may exist.*time_limit"):
        path = ld.minimum_time(T2, guess=guess, time_limit=1e-6, progress=True, **options)
    assert 5**0.5 <= path.duration <= 3
    assert "minimum_time" in capsys.readouterr().err
    with pytest.raises(TypeError, match="guess must be"):
        ld.minimum_time(T2, guess=np.eye(2), **options)


def test_the_time_to_go_is_the_least_time_from_every_state():
    drift = np.array([0.3, -0.2])
    solution = ld.time_to_go(
        T2, controls=DISC, goal=[0, 0], velocity=lambda g, u: u + drift, scheme=ld.Sharpened(48)
    )
    g = T2.sample(300, 0)
    # The least t with |x + t·drift| = t, over the lifts x of g.
    x = g[:, None] + 2 * PI * (np.indices((3, 3)).reshape(2, -1).T - 1)
    slack = 1 - drift @ drift
    exact = ((x @ drift + np.sqrt((x @ drift) ** 2 + slack * (x**2).sum(-1))) / slack).min(axis=1)
    assert np.abs(solution.value(g) - exact).max() < 0.15
    path = solution.rollout(g[0], duration=20)
    assert T2.distance(path.states[-1], [0, 0]) < 0.01
    assert path.duration == pytest.approx(exact[0], abs=0.15)


def test_a_goal_at_the_edge_of_what_a_weak_drive_reaches():
    """The last thousandth of the way costs a twentieth of the time."""
    group, arguments, duration = planted(22)
    assert ld.minimum_time(group, **arguments).duration <= duration * (1 + 1e-9)


@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.slow
def test_with_reversible_dynamics_the_way_back_takes_as_long(seed):
    group, arguments, ends = among_obstacles(seed)
    there, back = (
        ld.minimum_time(group, start=a, goal=b, **arguments) for a, b in (ends, ends[::-1])
    )
    assert there.duration == pytest.approx(back.duration, rel=0.01)


def test_the_filters_of_warnings_are_never_touched():
    """They belong to the whole process, so no thread can change them and put them back safely."""
    seen = []

    def velocity(g, u):
        seen.append(warnings.filters == before)
        return u

    task = {"controls": ld.Ball(1, 1), "start": [0], "goal": [1], "max_duration": 3}
    ld.minimum_time(CIRCLE, **task)  # whose imports may add filters
    before = list(warnings.filters)
    ld.minimum_time(CIRCLE, velocity=velocity, **task)
    assert all(seen)


def test_a_time_to_go_says_where_the_goal_is_out_of_reach():
    with pytest.warns(UserWarning, match=r"about 9\d% of the states.*out of reach"):
        ld.time_to_go(T2, controls=[[1, 0], [-1, 0]], goal=[0, 0], scheme=ld.Sharpened(32))


def on_the_circle(**task):
    parts = {"controls": ld.Box(-1, 1), "start": [0], "max_duration": 100} | task
    return ld.minimum_time(CIRCLE, **parts)


@pytest.mark.parametrize("place", [1, 0.7])
def test_it_waits_for_an_obstacle_to_go(place):
    def walls(g, t):  # at ±place, until the time 7
        return 0.2 - abs(abs(g[..., 0]) - place) - 0.1 * np.maximum(t - 5, 0)

    assert -1e-5 <= on_the_circle(goal=[2], keep_out=walls).duration / (9 - place) - 1 <= 2e-3


@pytest.mark.parametrize("rate", [17, pytest.param(25, marks=pytest.mark.slow)])
def test_it_stops_a_wheel_that_takes_many_turns_to_brake(rate):
    space = ld.Phase(CIRCLE, ld.Box(-1.5 * rate, 1.5 * rate))
    path = ld.minimum_time(
        space, controls=ld.Box(-1, 1), start=[0, rate], goal=[0, 0], max_duration=2 * rate
    )
    angle = 2 * PI * np.ceil(rate**2 / 2 / (2 * PI))  # it speeds up briefly, to end on a whole turn
    assert_least(path, 2 * np.sqrt(rate**2 / 2 + angle) - rate)


@pytest.mark.slow
def test_a_weak_pendulum_is_swung_up_in_many_swings():
    path = ld.minimum_time(
        ld.Phase(CIRCLE, ld.Box(-3, 3)),
        controls=ld.Box(-1, 1),
        acceleration=lambda g, w, u: 0.04 * u - np.sin(g),
        start=[0, 0],
        goal=[PI, 0],
        max_duration=400,
    )
    # The torque must do the work 2, at a rate under 2. Pumping and then braking takes 91.6.
    assert 2 / (0.04 * 2) < path.duration < 91.6


@pytest.mark.parametrize(
    ("velocity", "jumps"),
    [
        (lambda g, u: np.round(4 * u) / 4, True),
        (lambda g, u: u * np.where(np.sin(g - 0.5) > 0, 0.5, 1), True),
        (lambda g, u: u * np.where(np.cos(g) < -0.5, 0.5, 1), False),  # far from the path
        (lambda g, u: (5 * u).clip(-1, 1) * (2 + np.tanh((g - 0.5) / 0.01)), False),
    ],
)
def test_a_jump_in_the_dynamics_is_told_from_a_steep_rise(velocity, jumps):
    model = clock_model(CIRCLE, 1, controls=ld.Box(-1, 1), velocity=velocity)
    times = np.linspace(0, 1, 8)
    assert bool(jump_warning(model, times[:, None], times)) == jumps


@pytest.mark.slow
def test_dynamics_that_jump_draw_a_warning_whose_advice_works():
    def sailing(g, u):  # it cannot head into the wind
        return np.concatenate([np.cos(u), np.sin(u)], -1) * (abs(u) >= PI / 4)

    task = {"velocity": sailing, "start": [0, 0], "goal": [1, 0], "max_duration": 30}
    with pytest.warns(UserWarning, match="velocity jumps.*array of controls"):
        ld.minimum_time(T2, controls=ld.Box(-PI, PI), **task)
    headings = PI / 4 * np.arange(-3, 5)[:, None]
    assert_least(ld.minimum_time(T2, controls=headings, **task), 2**0.5)


def test_it_waits_for_an_actuator_to_come_on():
    path = on_the_circle(goal=[1], velocity=lambda g, u, t: u * np.clip(t - 5, 0, 2)[..., None])
    assert_least(path, 5 + 2**0.5)


def test_it_meets_a_goal_that_comes_near_only_for_a_moment():
    def place(t):
        return 3 - 2.9 * np.exp(-(((t - 7) / 0.2) ** 2))

    path = on_the_circle(
        controls=ld.Box(-0.05, 0.05), goal=lambda g, t: CIRCLE.difference(place(t)[..., None], g)
    )
    assert_least(path, brentq(lambda t: place(t) - 0.05 * t, 0, 7))


@pytest.mark.slow
def test_it_follows_a_drive_that_oscillates_fast():
    path = on_the_circle(goal=[1], velocity=lambda g, u, t: u * np.cos(40 * t)[..., None])
    assert_least(path, PI / 2)  # twenty half periods, each of which gains 2/40
