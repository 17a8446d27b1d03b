import re
import subprocess
import sys

import pytest

import liedp as ld
from cases import each_group, small_problem
from liedp._support import resources

PROBLEM = small_problem(ld.SO3())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"steps": 0}, "steps must be a positive whole number, got 0"),
        ({"steps": 2.5}, "steps must be a positive whole number"),
        ({"scheme": ld.FejerMarkov}, "scheme must be one such as"),
        ({"scheme": ld.FejerMarkov(2.5)}, r"band on SO3\(\) must be a positive whole number"),
        ({"scheme": ld.Filtered(ld.filters.fejer(ld.SU2(), 4))}, r"filter is for SU2\(\)"),
        ({"integrator": "rk4"}, "integrator must be"),
        ({"progress": "no"}, "progress must be True or False"),
        ({"problem": None}, "problem must be"),
    ],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ld.solve(**({"problem": PROBLEM} | arguments))


@each_group
@pytest.mark.parametrize("scheme", [ld.FejerMarkov(10**12), ld.OptimalMarkov(10**200)], ids=type)
def test_an_absurd_band_is_refused_at_once(group, scheme):
    with pytest.raises(ValueError, match=r"GB .* band \d+ would fit"):
        ld.solve(small_problem(group), scheme)


@pytest.mark.parametrize("scheme", [ld.FejerMarkov, ld.OptimalMarkov, ld.Trilinear])
@pytest.mark.parametrize("steps", [None, 3])
def test_the_band_that_is_offered_does_fit(monkeypatch, scheme, steps):
    monkeypatch.setattr(resources, "free_memory", lambda: 3e7)
    with pytest.raises(ValueError, match="is free") as refusal:
        ld.solve(PROBLEM, scheme(500), steps=steps)
    band = int(re.search(r"band (\d+) would fit", str(refusal.value))[1])
    assert ld.solve(PROBLEM, scheme(band), steps=steps).band == band
    assert ld.memory_estimate(PROBLEM, scheme(2 * band), steps=steps) > 3e7


def test_progress_appears_only_when_asked_for_on_a_short_solve(capsys):
    ld.solve(PROBLEM, ld.FejerMarkov(2), steps=4, progress=False)
    assert capsys.readouterr().err == ""
    ld.solve(PROBLEM, ld.FejerMarkov(2), steps=4, progress=True)
    assert "4/4" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe only on Linux")
def test_a_process_forked_after_a_solve_can_solve():
    script = """
import multiprocessing, liedp as ld
def work():
    solution = ld.solve(ld.examples.steering().problem, ld.OptimalMarkov(30), steps=2)
    return solution.value(ld.SO3().sample(2000, 0)).sum()
first = work()
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert abs(pool.apply_async(work).get(120) - first) < 1e-8
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)


def test_a_log_gets_whole_lines_of_progress_and_few(capsys):
    ld.solve(PROBLEM, ld.FejerMarkov(4), steps=40, progress=True)
    log = capsys.readouterr().err
    assert "\r" not in log
    assert re.findall(r"\d+/40", log) == ["0/40", "40/40"]
