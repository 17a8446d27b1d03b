"""Whatever the library makes of picklable parts can be pickled, without cloudpickle."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import liedp as ld

G, CIRCLE = ld.SO3(), ld.Circle()
POINTS = G.sample(5, seed=0)
DATA = Path(__file__).parents[1] / "notebooks" / "data"


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


def height(g):
    return np.cos(g[..., 0])


def on_the_circle(**more):
    return ld.Problem(CIRCLE, controls=ld.Ball(1, 1), terminal_cost=height, horizon=1, **more)


@pytest.mark.parametrize(
    "name", ["eikonal", "commuting", "regulation", "steering", "space_fixed_drift", "cole_hopf"]
)
def test_an_example(name):
    example = getattr(ld.examples, name)()
    assert_array_equal(copied(example).exact(POINTS), example.exact(POINTS))


@pytest.mark.parametrize(
    "solve",
    [
        lambda: ld.solve(on_the_circle(), tolerance=1e-4),
        lambda: ld.solve(on_the_circle(keep_out=height, disturbance=ld.Ball(0.1, 1))),
        lambda: ld.solve(on_the_circle(stop_cost=height), ld.FejerMarkov(8)),
        lambda: ld.time_to_go(CIRCLE, controls=ld.Ball(1, 1), goal=[1]),
        lambda: ld.time_to_go(CIRCLE, controls=ld.Ball(1, 1), goal=height, max_duration=2),
        lambda: ld.time_to_go(ld.Phase(CIRCLE, ld.Ball(2, 1)), controls=[-1, 1], goal=[0, 0]),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_solution_that_has_been_used(solve):
    solution = solve()
    g = solution.problem.group.sample(500, seed=0)
    values = solution.value(g)
    assert_array_equal(copied(solution).value(g), values)


def test_a_qubits_velocity():
    velocity = ld.qubit.velocity(np.diag([1, -1]), [[[0, 1], [1, 0]]])
    assert_array_equal(copied(velocity)(POINTS, np.array([3.0])), [6, 0, 2])
    assert copied(velocity).frame == "space"


@pytest.mark.parametrize("file", sorted(DATA.glob("*slew.yaml")), ids=lambda file: file.name)
def test_a_slews_problem(file, tmp_path):
    (tmp_path / "mine").write_text(file.read_text("utf-8").replace("minimise: time", ""), "utf-8")
    problem = ld.slew.read(tmp_path / "mine").problem()
    assert_array_equal(copied(problem).mesh, problem.mesh)
