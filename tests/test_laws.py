"""Facts that hold for every problem, on random ones. `make laws` draws hundreds.

Where a law allows for the error, it allows 1.5 times the estimates of the solves in it.
"""

import dataclasses
import functools
import os

import numpy as np
import pytest

import liedp as ld
from benchmarks import known
from random_problems import draw

COUNT = int(os.environ.get("LAWS", "4"))
LEVELS = [-1, 0, 1]
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


@functools.lru_cache(maxsize=1)
def solved(seed):
    drawn = draw(seed)
    solution = ld.solve(drawn.problem(), drawn.scheme)
    return drawn, solution, solution.value(drawn.states())


def law_the_value_is_never_negative_and_is_zero_at_the_origin(drawn, solution, values):
    assert values.min() >= -0.05 * np.median(values)
    assert abs(values[0]) <= 1.5 * solution.error_estimate


def law_no_path_costs_less_than_the_value(drawn, solution, values):
    for start, value in list(zip(drawn.states(), values, strict=True))[:12]:
        path = solution.rollout(start, check=False)
        assert path.violation or value <= path.cost + 1.5 * solution.error_estimate


def law_a_harder_problem_costs_no_less(drawn, solution, values):
    problem, x = solution.problem, drawn.states()
    unit = drawn.second ** (1 if problem.acceleration is None else 2)
    allowed = drawn.keep_out(x[:, : drawn.space.group.size]) <= 0
    for changes in (
        {"keep_out": drawn.keep_out},
        {"controls": dataclasses.replace(problem.controls, radius=0.6)},
        {"disturbance": ld.Ball(0.1 / unit, drawn.space.group.dim, resolution=1)},
    ):
        harder = ld.solve(drawn.problem(**changes), drawn.scheme)
        lowered = (values - harder.value(x))[allowed & (harder.violation(x) <= 0)].max(initial=0)
        # The second estimate is dear, and is seldom needed.
        if lowered > 1.5 * solution.error_estimate:
            assert lowered <= 1.5 * (solution.error_estimate + harder.error_estimate), changes


def law_units_do_not_matter(drawn, solution, values):
    plain = dataclasses.replace(drawn, second=1.0, coin=1.0)
    others = drawn.coin * ld.solve(plain.problem(), plain.scheme).value(plain.states())
    assert np.abs(values - others).max() <= 1.5 * solution.error_estimate


LAWS = {name[4:]: law for name, law in dict(globals()).items() if name.startswith("law_")}


def case(seed, law):
    return pytest.param(seed, law, marks=pytest.mark.xdist_group(f"laws{seed}"))


@pytest.mark.parametrize(("seed", "law"), [case(s, law) for s in range(COUNT) for law in LAWS])
def test_on_a_random_problem(seed, law):
    LAWS[law](*solved(seed))


def test_an_equilibrium_that_the_grid_cannot_hold_is_warned_of_and_counted():
    drawn = draw(61)  # one control barely reaches two unstable modes
    with pytest.warns(UserWarning, match=r"staying at \[0.0, 0.0\] costs 0,"):
        solution = ld.solve(drawn.problem(), drawn.scheme)
    assert solution.error_estimate >= solution.value(drawn.space.origin) > 0


@pytest.mark.parametrize("seed", range(max(1, COUNT // 4)))
def test_uncoupled_systems_add_their_values(seed):
    first, second = (
        dataclasses.replace(draw(4 * n), horizon=2.0, second=1.0, coin=1.0).problem(controls=LEVELS)
        for n in (2 * seed, 2 * seed + 1)
    )

    def both(name, join):
        a, b = getattr(first, name), getattr(second, name)
        return lambda *x: join(a(*(y[..., :1] for y in x)), b(*(y[..., 1:] for y in x)))

    pair = ld.Problem(
        ld.Torus(2),
        controls=ld.Box([-1, -1], 1, resolution=1).mesh,
        velocity=both("velocity", lambda *parts: np.concatenate(parts, axis=-1)),
        horizon=2,
        **{name: both(name, np.add) for name in ("running_cost", "state_cost", "terminal_cost")},
    )
    whole, a, b = (ld.solve(p, ld.Sharpened(32), steps=16) for p in (pair, first, second))
    g = ld.Torus(2).sample(200, seed)
    apart = np.abs(whole.value(g) - a.value(g[:, :1]) - b.value(g[:, 1:])).max()
    assert apart <= 1.5 * whole.error_estimate


@pytest.mark.parametrize("seed", range(max(1, COUNT // 4)))
def test_the_reference_frame_does_not_matter(seed):
    group, generator = ld.SO3(), np.random.default_rng(seed)
    problem, h = known.homing(group, generator)[0], group.sample(1, generator)[0]
    turned = dataclasses.replace(
        problem,
        state_cost=lambda g: problem.state_cost(group.multiply(h, g)),
        terminal_cost=lambda g: problem.terminal_cost(group.multiply(h, g)),
    )
    a, b = (ld.solve(p, ld.Sharpened(12)) for p in (problem, turned))
    g = group.sample(200, seed)
    assert np.abs(a.value(group.multiply(h, g)) - b.value(g)).max() <= 1.5 * (
        a.error_estimate + b.error_estimate
    )


_WITH_ANSWERS = [
    (known.steering, ld.SO3(), 12),
    (known.homing, ld.Torus(2), 24),
    (known.warped, ld.Circle(), 48),
    (known.switching, ld.Torus(2), 24),
    (known.cone, ld.SO3(), 12),
    (known.chasing, ld.Circle(), 32),
    (known.homing, ld.SU2(), 10),
]


@pytest.mark.parametrize("seed", range(COUNT))
def test_the_estimate_is_near_a_known_error(seed):
    family, group, band = _WITH_ANSWERS[seed % len(_WITH_ANSWERS)]
    problem, value = family(group, np.random.default_rng(seed))
    solution = ld.solve(problem, ld.Sharpened(band), steps=50 if seed % 3 == 2 else None)
    assert 2 / 3 < solution.error_estimate / known.sup_error(solution, value) < 8
