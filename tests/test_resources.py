"""Memory and threads under the limits that containers and schedulers set, on mock trees."""

import math
import re
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import psutil
import pytest
from threadpoolctl import threadpool_limits

import liedp as ld
from liedp._support import cgroups, resources, threads
from liedp.schemes import spectral
from liedp.solver import run
from liedp.solver.loop import backward

GB = 10**9
V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = """36 32 0:33 {0} /sys/fs/cgroup/memory rw,relatime - cgroup cgroup rw,memory
33 32 0:30 {0} /sys/fs/cgroup/cpu,cpuacct rw master:1 - cgroup cgroup rw,cpu,cpuacct
42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw"""


def v2(folder, limit="max", quota="max", name="memory.max"):
    stat = f"anon {GB // 4}\nfile {5 * GB}\nshmem {GB // 4}\n"
    files = {name: limit, "memory.stat": stat, "cpu.max": f"{quota} 100000"}
    return {f"{folder}/{file}": text for file, text in files.items()}


def v1(folder, limit=2**63 - 4096, quota=-1):
    return {
        f"memory/{folder}/memory.limit_in_bytes": limit,
        f"memory/{folder}/memory.stat": f"rss 1\ntotal_cache {5 * GB}\ntotal_rss {GB // 2}\n",
        f"cpu,cpuacct/{folder}/cpu.cfs_quota_us": quota,
        f"cpu,cpuacct/{folder}/cpu.cfs_period_us": 100000,
    }


# Each leaves 1.5 GB and one and a half processors.
LIMITED = {
    "container": ("0::/", V2, v2(".", 2 * GB, 150000)),
    "systemd": (
        "0::/a.slice/run.scope",
        V2,
        v2("a.slice") | v2("a.slice/run.scope", 2 * GB, 150000),
    ),
    "systemd, throttled": ("0::/a", V2, v2("a", 2 * GB, 150000, "memory.high")),
    "SLURM": ("0::/job/step/task", V2, v2("job", 2 * GB, 150000) | v2("job/step/task", 9 * GB)),
    "SLURM, v1": (
        "4:memory:/job/step\n2:cpu,cpuacct:/job/step\n1:name=systemd:/other\n0::/",
        V1.format("/"),
        v1(".") | v1("job", 2 * GB, 150000) | v1("job/step") | v1("other", GB, 1000),
    ),
    "container, v1": (
        "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc",
        V1.format("/docker/abc"),
        v1(".", 2 * GB, 150000),
    ),
}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def lay(groups, mounts, files):
        tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (
            tree | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
        ).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}".strip() + "\n")

    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    threads._quota.cache_clear()
    yield lay
    threads._quota.cache_clear()


@pytest.mark.parametrize("kind", LIMITED)
def test_the_tightest_limit_is_found(machine, kind):
    machine(*LIMITED[kind])
    assert (cgroups.free_memory(), cgroups.processors()) == (1.5 * GB, 1.5)


def test_no_limit_is_no_limit(machine):
    assert (cgroups.free_memory(), cgroups.processors()) == (math.inf, math.inf)  # not Linux
    machine("0::/a", V2, v2("a") | v2("b", GB, 1000))
    assert (cgroups.free_memory(), cgroups.processors()) == (math.inf, math.inf)


def test_the_guard_and_the_threads_keep_to_the_limits(machine):
    machine("0::/job", V2, v2("job", GB, 50000))
    assert threads.threads() == 1
    with pytest.raises(ValueError, match=r"0\.5 GB is free"):
        ld.solve(ld.examples.eikonal().problem, ld.FejerMarkov(100))


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="no such limit here")
@pytest.mark.parametrize(("limit", "used"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_limit_of_the_shell_counts(limit, used):
    code = f"""
import psutil
from liedp._support.resources import free_memory
me = psutil.Process()
me.rlimit(psutil.{limit}, (me.memory_info().{used} + 10**8,) * 2)
assert 0.9e8 < free_memory() <= 1e8
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_estimate_counts_a_fine_grid_for_each_thread(monkeypatch):
    problem, estimates = ld.examples.space_fixed_drift().problem, []
    for count in (1, 9):
        monkeypatch.setattr(spectral, "threads", lambda count=count: count)
        estimates.append(ld.memory_estimate(problem, ld.OptimalMarkov(64)))
    # FINUFFT doubles each axis of the complex modes, of which there are 65 × 129 × 129.
    assert (estimates[1] - estimates[0]) / 8 == pytest.approx(16 * 8 * 65 * 129**2, rel=0.05)


def test_a_library_that_does_not_say_its_threads_sets_no_limit(monkeypatch):
    def count(*libraries):
        monkeypatch.setattr(threads, "_blas", lambda: SimpleNamespace(lib_controllers=libraries))
        return threads.threads()

    assert count(SimpleNamespace(num_threads=None)) == count()


def test_a_solve_borrows_the_threads_of_blas_and_returns_them_even_if_it_fails(monkeypatch):
    def of_blas():
        return {library.num_threads for library in threads._blas().lib_controllers}

    def watched(step, steps):
        seen.add((*of_blas(), threads.threads()))
        return backward(step, steps)

    seen, problem = set(), ld.examples.eikonal().problem
    monkeypatch.setattr(run, "backward", watched)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        before, count = of_blas(), threads.threads()
        if count == 1:
            pytest.skip("there is no second core to borrow")
        ld.solve(problem, ld.FejerMarkov(2))
        assert seen == {(1, count)} and of_blas() == before
        list(pool.map(lambda band: ld.solve(problem, ld.FejerMarkov(band)), [2, 3] * 3))
        assert of_blas() == before
        monkeypatch.setattr(run, "backward", None)
        with pytest.raises(TypeError, match="not callable"):
            ld.solve(problem, ld.FejerMarkov(2))
        assert of_blas() == before


@pytest.mark.parametrize("name", ["steps", "time_limit", "tolerance"])
def test_a_number_beyond_every_float_is_refused_by_name(name):
    given = {"tolerance": 0.1} if name == "time_limit" else {}
    with pytest.raises(ValueError, match=f"{name} is too large"):
        ld.solve(ld.examples.eikonal().problem, **given, **{name: 10**400})


def test_too_many_steps_are_blamed_and_the_advice_fits():
    problem, scheme = ld.examples.eikonal().problem, ld.OptimalMarkov(8)
    with pytest.raises(ValueError, match=r"is free; steps=\d+ would fit$") as refusal:
        ld.solve(problem, scheme, steps=10**15)
    steps = int(re.findall(r"steps=(\d+) would", str(refusal.value))[0])
    assert 0.5 < ld.memory_estimate(problem, scheme, steps=steps) / resources.free_memory() < 1


def test_too_many_rates_are_blamed(monkeypatch):
    with pytest.raises(ValueError, match=r"resolution=22 would do$"):
        ld.Phase(ld.SO3(), rates=ld.Ball(1, resolution=200))
    space = ld.Phase(ld.SO3(), rates=ld.Ball(1, resolution=22))
    problem = ld.Problem(space, controls=ld.Ball(1), terminal_cost=lambda g, w: 0, horizon=1)
    monkeypatch.setattr(resources, "free_memory", lambda: GB)
    with pytest.raises(ValueError, match=r"the rates' resolution=\d+ would fit"):
        ld.solve(problem, ld.Sharpened(16))


def test_a_chain_too_large_for_memory_is_refused(monkeypatch):
    solution = ld.solve(ld.examples.eikonal().problem, ld.FejerMarkov(8), steps=2)
    monkeypatch.setattr(resources, "free_memory", lambda: 2e7)
    with pytest.raises(ValueError, match=r"len\(g\) = \d+ would fit"):
        ld.chain.transition(solution, solution.nodes)
    with pytest.raises(ValueError, match=r"n=\d+ would fit"):
        ld.chain.sample(solution, solution.nodes[0], 10**12)


def test_a_long_rollout_keeps_only_its_latest_levels():
    problem = ld.examples.regulation(ld.controls.axis_stencil(1.0)).problem
    solution = ld.solve(problem, ld.OptimalMarkov(16), steps=300)
    solution.value(problem.group.identity)  # which compiles
    tracemalloc.start()
    solution.rollouts(problem.group.sample(100, seed=0))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1e8
