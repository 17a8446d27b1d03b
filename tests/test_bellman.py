"""What a step does to be quick changes no answer."""

import threading
import time

import pytest
from numpy.testing import assert_allclose, assert_array_equal

import liedp as ld
from cases import cone, small_problem
from liedp._support import memo, threads
from liedp.schemes.functions import Continuation

G = ld.SO3()
SCHEMES = [ld.OptimalMarkov(5), ld.Trilinear(3, exact_first_step=True, exact_state_cost=True)]


def swirl(g, u):
    return u + g[..., :3] * g[..., 3:]


@pytest.mark.parametrize("scheme", SCHEMES, ids=type)
@pytest.mark.parametrize(
    "changes",
    [{}, {"state_cost": cone(G, 1)}, {"velocity": lambda g, u, t: swirl(g, u * t[..., None])}],
    ids=["plain", "state cost", "timed"],
)
def test_any_share_of_the_flows_may_be_kept(scheme, changes, monkeypatch):
    monkeypatch.setattr(Continuation, "batch", 300)
    problem = small_problem(G, **({"velocity": swirl} | changes))
    for room in (2**28, 15_000, 0):
        monkeypatch.setattr(memo, "TABLE_BYTES", room)
        solution = ld.solve(problem, scheme, steps=4)
        for t in (0, 0.1, 0.3):
            assert_allclose(solution.nodal_values(t), solution.value(solution.nodes, t), atol=1e-10)


def test_a_flow_is_followed_once_however_many_the_steps():
    calls = []
    problem = small_problem(G, velocity=lambda g, u: calls.append(g.size) or swirl(g, u))
    work = []
    for steps in (2, 2, 9):  # the first solve also probes the problem
        calls.clear()
        ld.solve(problem, ld.FejerMarkov(3), steps=steps)
        work.append(sum(calls))
    assert work[1] == work[2] > 0


@pytest.mark.parametrize("velocity", [swirl, lambda g, u: u])
def test_threads_change_nothing_and_take_turns_in_the_users_code(velocity, monkeypatch):
    monkeypatch.setattr(Continuation, "batch", 600)
    inside, callers = threading.Lock(), set()

    def alone(function):
        def guarded(*arguments):
            assert inside.acquire(blocking=False)
            callers.add(threading.get_ident())
            time.sleep(0)  # lets another thread run
            inside.release()
            return function(*arguments)

        return guarded

    problem = small_problem(
        G,
        controls=ld.Ball(1, resolution=1),
        velocity=alone(velocity),
        terminal_cost=alone(cone(G, 0)),
    )
    answers = []
    for count in (1, 3):
        monkeypatch.setattr(threads, "threads", lambda count=count: count)
        solution = ld.solve(problem, ld.Sharpened(7), steps=3)
        answers.append(solution.value(G.sample(400, 0)))
    assert len(callers) > 1
    assert_array_equal(*answers)


def test_a_callback_may_return_the_same_array_each_time():
    buffers = {}

    def in_place(g, u):
        result = swirl(g, u)
        kept = buffers.setdefault(result.shape, result)
        kept[...] = result
        return kept

    fresh, reused = (
        ld.solve(small_problem(G, velocity=f), ld.OptimalMarkov(4), steps=2).nodal_values()
        for f in (swirl, in_place)
    )
    assert_array_equal(fresh, reused)
