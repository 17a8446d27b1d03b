"""Time, discounts, stopping, disturbances and the space frame, against closed forms."""

import dataclasses
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import liedp as ld
from benchmarks import known
from cases import cone, each_group, small_problem
from liedp.problem import model_of
from liedp.simulation import closed_loop

G, CIRCLE, T2 = ld.SO3(), ld.Circle(), ld.Torus(2)
W = np.array([0.2, -0.3, 0.7])
pytestmark = pytest.mark.filterwarnings("error")


def angle(group):
    return lambda g: group.distance(g, group.identity)


def swelling(frame="body"):
    """Example 2 with one target and the drift a(t)·W, whose integral over the horizon is known."""
    problem = ld.Problem(
        G,
        controls=ld.Ball(1.5),
        velocity=lambda g, u, t: u + (1 + np.sin(2 * t))[..., None] * W,
        running_cost=lambda g, u: 1 + 0.2 * (u**2).sum(-1),
        terminal_cost=cone(G, 0),
        horizon=1.5,
        frame=frame,
    )

    def value(g, t=0.0):
        left = 1.5 - t
        carried = G.exp((left + (np.cos(2 * t) - np.cos(3)) / 2) * W)
        gap = cone(G, 0)(G.multiply(*((g, carried) if frame == "body" else (carried, g))))
        speed = np.minimum(gap / left, 1.5)
        return left * (1 + 0.2 * speed**2 - speed) + gap

    return problem, value


def regulator(group, rate=0.7, **changes):
    theta = angle(group)
    problem = ld.Problem(
        group,
        controls=ld.Ball(1, group.dim),
        state_cost=theta,
        discount=rate,
        horizon=math.inf,
        **changes,
    )
    return problem, lambda g: theta(g) / rate + np.expm1(-rate * theta(g)) / rate**2


def game(group, push=0.4):
    theta, drift = angle(group), W[: group.dim]
    problem = ld.Problem(
        group,
        controls=ld.Ball(1, group.dim),
        velocity=lambda g, u: u + drift,
        disturbance=ld.Ball(push, group.dim),
        stop_cost=theta,
        horizon=1.5,
    )

    def value(g):
        s = np.linspace(0, 1.5, 301)
        gaps = theta(group.multiply(g[:, None], group.exp(s[:, None] * drift))) - (1 - push) * s
        return np.maximum(gaps.min(axis=1), 0)

    return problem, value


@pytest.mark.parametrize(
    ("case", "within"),
    [(swelling(), 0.08), (swelling("space"), 0.08), (regulator(G), 0.05), (game(G), 0.15)],
    ids=["time", "frame", "discount", "game"],
)
@pytest.mark.slow
def test_the_closed_forms_on_so3(case, within):
    problem, value = case
    coarse, fine = (
        known.sup_error(ld.solve(problem, ld.Sharpened(band)), value, 500) for band in (16, 32)
    )
    assert fine < min(within, coarse)


@pytest.mark.parametrize("frame", ["body", "space"])
def test_plans_follow_the_time_in_the_users_frame(frame):
    problem, value = swelling(frame)
    assert model_of(problem).invariant_velocity  # the time alone keeps the fast path
    solution, start = ld.solve(problem, ld.Sharpened(16)), G.exp([1.0, -2.0, 0.5])
    g = G.sample(200, 0)
    assert np.abs(solution.value(g, 0.6) - value(g, 0.6)).max() < 0.12
    path = solution.plan(start)
    assert 0 <= path.cost - value(start) < 2e-3
    state = start
    for t, step, u in zip(path.times, np.diff(path.times), path.controls, strict=False):
        for moment in t + step * (np.arange(40) + 0.5) / 40:
            turn = G.exp(step / 40 * problem.velocity(state, u, np.array(moment)))
            state = G.multiply(*((state, turn) if frame == "body" else (turn, state)))
    assert G.distance(state, path.states[-1]) < 1e-5


@each_group
def test_the_space_frame_is_the_body_frame_of_the_inverses(group):
    body = small_problem(group, state_cost=cone(group, 1))
    space = dataclasses.replace(
        body,
        velocity=lambda g, u: -body.velocity(g, u),
        state_cost=lambda g: body.state_cost(group.inverse(g)),
        terminal_cost=lambda g: body.terminal_cost(group.inverse(g)),
        frame="space",
    )
    one, other = (ld.solve(problem, ld.OptimalMarkov(3), steps=2) for problem in (body, space))
    g, v = group.sample(5, 0), 1e-6 * np.ones(group.dim)
    assert_allclose(other.value(group.inverse(g)), one.value(g), atol=1e-12)
    assert_allclose(other.value(other.nodes[:9]), other.nodal_values()[:9], atol=1e-10)
    ahead, behind = (other.continuation(group.multiply(group.exp(s), g)) for s in (v, -v))
    assert_allclose(other.gradient(g) @ v, (ahead - behind) / 2, atol=1e-12)


@each_group
def test_a_time_that_is_not_used_changes_nothing(group):
    plain = small_problem(group, state_cost=cone(group, 1))
    timed = dataclasses.replace(
        plain,
        velocity=lambda g, u, t: plain.velocity(g, u),
        running_cost=lambda g, u, *, t: plain.running_cost(g, u),
        state_cost=lambda g, t: plain.state_cost(g),
    )
    assert_allclose(
        *(ld.solve(p, ld.Sharpened(2), steps=2).nodal_values() for p in (plain, timed)), atol=1e-10
    )


def test_a_closure_over_t_stays_a_closure():
    problem = ld.Problem(
        CIRCLE,
        controls=[0],
        state_cost=lambda g, t=5.0: t,
        terminal_cost=lambda g, t=1.0: t,
        horizon=2,
    )
    assert ld.solve(problem).value([0]) == pytest.approx(11)


@pytest.mark.parametrize(
    "scheme", [ld.Sharpened(32), ld.FejerMarkov(32), ld.Collocation(8)], ids=type
)
def test_costs_that_vary_in_time_are_discounted(scheme):
    problem = ld.Problem(
        CIRCLE,
        controls=[0],
        running_cost=lambda g, u, t: t,
        state_cost=lambda g, t: 2 * t,
        terminal_cost=lambda g: 1,
        horizon=1,
        discount=1,
        noise=0.1,
    )
    solution, exact = ld.solve(problem, scheme, steps=50), 3 - 5 / np.e
    # The paper's rule reads the state cost where a step starts, which is of first order.
    assert solution.value([0]) == pytest.approx(exact, abs=0.02 if scheme.monotone else 1e-4)
    assert solution.rollout([0]).cost == pytest.approx(exact)


def test_a_regulator_runs_for_as_long_as_it_is_asked():
    problem, value = regulator(T2)
    solution, start = ld.solve(problem, ld.Sharpened(32)), np.array([1.0, -0.5])
    assert solution.value(start, 1e3) == solution.value(start)
    assert (len(solution.times), solution.nodal_values().shape) == (1, (len(solution.nodes),))
    loop, plan = solution.rollout(start, duration=3), solution.plan(start, duration=3)
    assert (loop.duration, plan.duration) == pytest.approx((3, 3))
    assert 0 <= plan.cost - value(start) < 0.01
    # Errors of opposite signs cancel here, and the estimate, which adds them, is far over.
    assert known.sup_error(solution, value) < solution.error_estimate < 0.05 * value(T2.exp([3, 3]))
    with pytest.raises(ValueError, match="say how long"):
        solution.plan(start)
    with pytest.raises(ValueError, match="finite horizon"):
        solution.error_bound(0, 1)


def test_collocation_finds_a_stationary_value_under_a_disturbance():
    """The state cost is made so that V = 2 + sin g; the disturbance's worst is smooth."""

    def state_cost(g):
        sin, cos = np.sin(g[..., 0]), np.cos(g[..., 0])
        return 2 + sin + sin / 2 + cos**2 / 2 - 0.3 * cos

    problem = ld.Problem(
        CIRCLE,
        controls=ld.Ball(2, 1),
        running_cost=lambda g, u: u[..., 0] ** 2 / 2,
        state_cost=state_cost,
        disturbance=ld.Box(0.3, 0.3),
        discount=1,
        horizon=math.inf,
        noise=1,
    )
    assert (
        known.sup_error(ld.solve(problem, ld.Collocation(8)), lambda g: 2 + np.sin(g[..., 0]))
        < 1e-7
    )


def test_a_path_stops_when_that_is_best():
    """Time costs 1 and a miss costs its square, so one stops half a unit short."""
    problem = ld.Problem(
        T2,
        controls=ld.Ball(1, 2),
        running_cost=lambda g, u: 1,
        stop_cost=lambda g: angle(T2)(g) ** 2,
        horizon=4,
    )
    solution = ld.solve(problem, ld.Sharpened(48))
    assert solution.value([2, 0]) == pytest.approx(1.75, abs=0.02)
    near, far = solution.rollouts([[0.3, 0], [2, 0]])
    assert (near.duration, near.cost) == pytest.approx((0, 0.09))
    assert far.duration == pytest.approx(1.5, abs=0.1)
    plan = solution.plan([2, 0])
    assert (plan.duration, plan.cost) == pytest.approx((1.5, 1.75), abs=2e-3)


@each_group
def test_a_game_is_monotone_and_a_disturbance_only_hurts(group):
    stop, push = cone(group, 2), ld.Box(-0.2, [0.2] * group.dim, resolution=1)
    low, high, calm = (
        ld.solve(
            small_problem(group, stop_cost=cost, disturbance=d), ld.OptimalMarkov(2), steps=2
        ).nodal_values()
        for cost, d in (
            (stop, push),
            (lambda g: stop(g) + cone(group, 3)(g) / 9, push),
            (stop, ld.Box(0, [0] * group.dim)),
        )
    )
    assert (calm <= low + 1e-12).all()
    assert (low <= high + 1e-12).all()
    assert calm.mean() < low.mean() < high.mean()


@pytest.mark.slow
def test_a_plan_dodges_obstacles_that_move():
    def discs(g, t):
        rising = np.stack(np.broadcast_arrays(0, t - 1.0), axis=-1)
        return [0.4 - T2.distance(g, rising), 1e-3 * (0.2 - T2.distance(g, [2.5, 2.5]))]

    problem = ld.Problem(
        T2,
        controls=ld.Ball(2, 2),
        running_cost=lambda g, u: 0.2 * (u**2).sum(-1),
        terminal_cost=lambda g: 2 * T2.distance(g, [1, 0]),
        keep_out=discs,
        horizon=2,
    )
    solution = ld.solve(problem, ld.Sharpened(32))
    path, t = solution.plan([-1, 0]), np.linspace(0, 2, 2001)
    g = np.column_stack([np.interp(t, path.times, x) for x in path.states.T])
    assert -1e-3 < discs(g, t)[0].max() <= 1e-5
    # Seen from the disc: two tangents and an arc, from (−1, 1) to (1, −1).
    length = 2 * np.sqrt(2 - 0.16) + 0.4 * (np.pi - 2 * np.arccos(0.4 / 2**0.5))
    assert path.cost == pytest.approx(0.1 * (length**2 - 4), rel=0.01)
    assert solution.value([-1, 0]) == pytest.approx(path.cost, abs=0.06)


@pytest.mark.parametrize(
    "problem",
    [
        swelling("space")[0],
        regulator(T2, keep_out=lambda g: 0.5 - T2.distance(g, [2, 2]))[0],
        game(T2)[0],
    ],
    ids=["time", "discount", "game"],
)
def test_files_and_studies_hold_them(problem, tmp_path):
    solution, g = ld.solve(problem, ld.Sharpened(8), steps=3), problem.group.sample(5, 0)
    solution.save(file := tmp_path / "wider.npz")
    assert_allclose(ld.load(file, problem).value(g, 0.2), solution.value(g, 0.2), atol=1e-9)
    flipped = "body" if problem.frame == "space" else "space"
    for change in (
        {"discount": 0.1},
        {"frame": flipped},
        {"disturbance": ld.Ball(0.1, problem.group.dim)},
    ):
        with pytest.raises(ValueError, match=f"another problem: {next(iter(change))} was"):
            ld.load(file, dataclasses.replace(problem, **change))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"horizon": math.inf}, "leave terminal_cost out"),
        ({"horizon": math.inf, "terminal_cost": None}, "needs a discount or a stop_cost"),
        (
            {
                "horizon": math.inf,
                "terminal_cost": None,
                "discount": 1,
                "state_cost": lambda g, t: t,
            },
            "finite horizon",
        ),
        ({"terminal_cost": None}, "terminal_cost must be a function"),
        ({"terminal_cost": lambda g, t: t}, "takes no t"),
        ({"discount": -1}, "discount must be zero or positive"),
        ({"frame": "lab"}, "frame must be one of"),
        ({"disturbance": 0.1}, "must be a Ball or a Box"),
        ({"disturbance": ld.Ball(1, 2)}, r"Ball\(radius, 3\)"),
        ({"velocity": lambda g, u, t: u + t * W}, r"t\[..., None\]"),
    ],
)
def test_mistakes_are_refused(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        small_problem(G, **changes)


@pytest.mark.parametrize("group", [G, ld.Product(CIRCLE, G)], ids=repr)
def test_a_cost_that_tells_q_from_minus_q_draws_a_warning_whose_remedy_works(group):
    def signed(g):
        return np.linalg.norm(g[..., -4:] - G.identity, axis=-1)

    with pytest.warns(UserWarning, match="terminal_cost differs between .* q and −q") as caught:
        ld.Problem(group, controls=ld.Ball(1, group.dim), terminal_cost=signed, horizon=1)
    assert caught[0].filename == __file__
    small_problem(group, terminal_cost=lambda g: np.minimum(signed(g), signed(-g)))
    small_problem(ld.SU2(), terminal_cost=signed)


def test_a_drift_too_fast_for_the_steps_draws_a_warning_whose_advice_works():
    problem = ld.Problem(
        G,
        controls=ld.Box(-1, 1),
        velocity=lambda g, u: u * [0.5, 0, 0] + [0, 0, 4],
        terminal_cost=lambda g: 1 + G.as_matrix(g)[..., 2, 2],
        horizon=10.5,
    )
    with pytest.warns(UserWarning, match="solve holds .* take 9 times as many steps"):
        ld.solve(problem, ld.Sharpened(8), steps=6)
    solution = ld.solve(problem, ld.Sharpened(8), steps=54)
    with pytest.warns(UserWarning, match="plan holds each control"):
        solution.plan(G.identity, intervals=6)
    # A square wave turns the spin at the rate 1/π, and so flips it in time.
    assert solution.plan(G.identity).cost < 1e-3


def test_a_value_that_flattens_out_settles():
    """From anywhere on the circle, the target is reached for nothing."""
    problem = ld.Problem(CIRCLE, controls=ld.Ball(1, 1), stop_cost=angle(CIRCLE), horizon=math.inf)
    with pytest.warns(UserWarning, match="waiting costs nothing") as caught:
        assert abs(ld.solve(problem, ld.OptimalMarkov(32)).value([3])) < 0.01
    assert len(caught) == 1
    for advice in ({"horizon": 4}, {"discount": 0.1}, {"running_cost": lambda g, u: 0.01}):
        assert (
            abs(ld.solve(dataclasses.replace(problem, **advice), ld.Sharpened(64)).value([3])) < 0.1
        )


def test_t_may_stand_anywhere_or_be_the_name_of_an_angle():
    parts = {"controls": [0], "terminal_cost": lambda t: t[..., 0] * 0, "horizon": 2}
    angles = ld.Problem(CIRCLE, running_cost=lambda t, u: np.cos(t[..., 0]), **parts)
    first = ld.Problem(CIRCLE, running_cost=lambda t, g, u: 3 * t, **parts)
    assert ld.solve(angles, steps=1).value([1]) == pytest.approx(2 * np.cos(1))
    assert ld.solve(first).value([1]) == pytest.approx(6)


def test_the_librarys_own_loops_keep_within_the_most_steps(monkeypatch):
    monkeypatch.setattr(closed_loop, "_MOST_STEPS", 5)
    task = {"controls": ld.Ball(1, 1), "goal": [0], "scheme": ld.Sharpened(64), "steps": 8}
    assert 0 < ld.time_to_go(ld.Circle(), **task).error_estimate < np.pi


def test_a_plan_chooses_when_to_stop_if_nothing_else_matters():
    problem = ld.Problem(
        ld.Circle(),
        controls=ld.Ball(1, 1),
        state_cost=lambda g: 0.1,
        stop_cost=lambda g, t: 1 + np.cos(5 * t),
        horizon=2,
    )
    plan = ld.solve(problem, ld.Sharpened(12)).plan([1])
    assert plan.duration == pytest.approx((np.pi - np.arcsin(0.02)) / 5, abs=1e-3)
