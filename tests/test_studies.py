"""Studies give every result that can be had, in order, on every kind of executor."""

import contextlib
import multiprocessing
import os
import sys
import threading
import time
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)

import numpy as np
import pytest

import liedp as ld
from liedp._support import progress

G = ld.Circle()
SCHEME = ld.OptimalMarkov(8)
START_METHODS = ["fork", "spawn"] if sys.platform == "linux" else ["spawn"]


def reach(target, when_solved=lambda: None):
    """A problem of lambdas. It calls `when_solved` on the nodes, and not on the few probes."""
    return ld.Problem(
        G,
        controls=ld.Ball(1.0, 1),
        terminal_cost=lambda g: (g.ndim == 2 and when_solved()) or G.distance(g, [target]),
        horizon=1.0,
    )


def pool(method, workers=2):
    return ProcessPoolExecutor(workers, multiprocessing.get_context(method))


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    # Even with no dashboard the scheduler serves its health page, so that is kept on loopback too.
    scheduler = {"allowed_failures": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, scheduler_kwargs=scheduler, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(params=["serial", "threads", *START_METHODS, "dask client", "dask executor"])
def executor(request):
    if request.param.startswith("dask"):
        client = request.getfixturevalue("client")
        yield client if request.param == "dask client" else client.get_executor()
    elif request.param in START_METHODS:
        with pool(request.param, 2 if request.param == "fork" else 1) as executor:
            yield executor
    else:
        with ThreadPoolExecutor(2) if request.param == "threads" else contextlib.nullcontext() as e:
            yield e


def assert_solved(result, case):
    problem, scheme, steps = case
    alone, g = ld.solve(problem, scheme, steps=steps), problem.group.sample(4, seed=0)
    assert result.problem is problem
    assert result.scheme == alone.scheme
    np.testing.assert_allclose(result.value(g), alone.value(g), atol=1e-12)


def test_results_come_in_order_and_failures_lose_nothing(executor, capfd, tmp_path):
    class AwkwardError(Exception):
        def __init__(self, code, text):  # pickle will call this with one argument
            super().__init__(f"{text} {code}")

    def throw(make):
        def thrower():
            raise make()

        return thrower

    lock = threading.Lock()
    sphere = ld.SO3()
    turn = ld.Problem(
        sphere,
        controls=ld.Ball(1.0, resolution=1),
        terminal_cost=lambda g: sphere.distance(g, sphere.identity),
        keep_out=lambda g: g[..., 0] ** 2 - 0.8,
        horizon=1.0,
    )
    cases = [
        (turn, ld.FejerMarkov(4), 2),
        (reach(1), ld.Trilinear(4), 2),
        (reach(2), None, None),
        (reach(0, throw(lambda: AwkwardError(7, "code"))), SCHEME, 2),
        (reach(0, throw(lambda: KeyError(threading.Lock()))), SCHEME, 2),
        (reach(1), SCHEME),
        (reach(1, lock.locked), SCHEME, 2),
        [reach(3), SCHEME, 3],
    ]
    with pytest.warns(UserWarning, match=r"case \d failed") as caught:
        results = ld.solve_many(iter(cases), executor, progress=False)

    local = isinstance(executor, ThreadPoolExecutor | None)
    failed = [1, 3, 4, 5] if local else [1, 3, 4, 5, 6]
    named = [w for w in caught if w.category is UserWarning]
    assert [int(str(w.message).split()[1]) for w in named] == failed
    assert {w.filename for w in named} == {__file__}
    for index in set(range(len(cases))) - set(failed):
        assert_solved(results[index], cases[index])
    assert type(results[1]) is ValueError
    assert "Trilinear" in str(results[1])
    assert "code 7" in str(results[3])
    assert "lock" in str(results[4])
    assert "must be a triple" in str(results[5])
    assert local or "pickle" in str(results[6])
    assert "step" not in capfd.readouterr().err
    results[0].save(tmp_path / "first.npz")
    ld.load(tmp_path / "first.npz", turn)


def with_a_killer():
    def die():
        time.sleep(0.3)  # Dask waits long for a finished result whose worker has just died
        os._exit(1)

    here = os.getpid()
    cases = [(reach(target), SCHEME, 2) for target in range(5)]
    cases[1] = reach(0, lambda: os.getpid() != here and die()), SCHEME, 2
    return cases


@pytest.mark.parametrize("method", START_METHODS[:1])
def test_a_dead_process_costs_only_its_own_case(method):
    cases = with_a_killer()
    with pool(method) as executor, pytest.warns(UserWarning, match="case 1 failed"):
        results = ld.solve_many(cases, executor)
    assert isinstance(results[1], BrokenExecutor)
    for index in (0, 2, 3, 4):
        assert_solved(results[index], cases[index])


def test_a_dead_dask_worker_costs_only_its_own_case(client):
    cases = with_a_killer()
    with pytest.warns(UserWarning, match="case 1 failed with KilledWorker"):
        results = ld.solve_many(cases, client)
    for index in (0, 2, 3, 4):
        assert_solved(results[index], cases[index])


def test_a_case_that_exits_is_only_a_failure():
    cases = [(reach(0, sys.exit), SCHEME, 2), (reach(1), SCHEME, 2)]
    with ThreadPoolExecutor(1) as executor, pytest.warns(UserWarning, match="SystemExit"):
        assert_solved(ld.solve_many(cases, executor)[1], cases[1])


def test_a_shutdown_on_the_way_keeps_what_was_done():
    executor = ThreadPoolExecutor(1)
    cases = [(reach(0, lambda: executor.shutdown(False, cancel_futures=True)), SCHEME, 2)]
    cases += [(reach(1), SCHEME, 2)] * 2
    with pytest.warns(UserWarning, match="case [12] failed"):
        first, *rest = ld.solve_many(cases, executor)
    assert isinstance(first, ld.Solution)
    assert all(isinstance(result, CancelledError | RuntimeError) for result in rest)


def test_only_the_caller_shows_a_bar(monkeypatch):
    bars = []
    monkeypatch.setattr(
        progress, "_Log", lambda items, title, *_, **__: bars.append(title) or items
    )
    ld.solve_many([(reach(0), SCHEME, 2)] * 2)
    assert bars == ["solve_many"]


def test_mistakes_are_refused_at_once():
    cases = [(reach(0), SCHEME, 2)]
    assert ld.solve_many([]) == []
    with pytest.raises(TypeError, match="cases must be"):
        ld.solve_many(reach(0))
    for executor in (4, ProcessPoolExecutor):
        with pytest.raises(TypeError, match="executor must be"):
            ld.solve_many(cases, executor)
    with ThreadPoolExecutor(1) as closed:
        pass
    with pytest.raises(RuntimeError, match="after shutdown"):
        ld.solve_many(cases, closed)
