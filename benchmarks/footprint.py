"""Peak memory and start-up time, each in a process of its own."""

import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import liedp as ld
from benchmarks.timing import fastest, threads

README = Path(__file__).parent.parent / "README.md"

_MEASURE = """
import resource, sys
import psutil
import liedp as ld
from liedp.controls import fibonacci_stencil
from liedp.examples import eikonal, space_fixed_drift, steering

def reach(group):
    cost = lambda g: group.distance(g, group.identity)
    controls = [[1] * group.dim, [-1] * group.dim]
    return ld.Problem(group, controls=controls, terminal_cost=cost, horizon=1)

problem, scheme, steps = {problem}, ld.{scheme}, {steps}
ld.solve(problem, type(scheme)(2), steps=2)
before = psutil.Process().memory_info().rss
solution = ld.solve(problem, scheme, steps=steps, progress=False)
unit = 1 if sys.platform == "darwin" else 1024
peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
estimate = ld.memory_estimate(problem, scheme, steps=steps)
print(len(problem.mesh), solution.steps, peak, peak - before, estimate)
"""

_CASES = [
    ("Example 1", "eikonal(fibonacci_stencil(400)).problem", "FejerMarkov(64)", None),
    ("Example 2", "steering().problem", "FejerMarkov(128)", None),
    ("Example 2", "steering().problem", "OptimalMarkov(128)", 3),
    ("Example 2", "steering().problem", "Trilinear(96)", 3),
    ("drift fixed in space", "space_fixed_drift().problem", "OptimalMarkov(48)", 2),
    ("SU(2)", "reach(ld.SU2())", "FejerMarkov(48)", 3),
    ("3-torus", "reach(ld.Torus(3))", "FejerMarkov(80)", 3),
    ("SO(3) × circle", "reach(ld.Product(ld.SO3(), ld.Circle()))", "FejerMarkov(24)", 3),
]


def memory() -> list[dict[str, Any]]:
    """The process's peak, the solve's share of it, and the estimate of that share, in bytes."""
    rows = []
    with threads(2):
        for name, problem, scheme, steps in _CASES:
            figures = _run(_MEASURE.format(problem=problem, scheme=scheme, steps=steps)).split()
            keys = ("controls", "steps", "peak", "solve", "estimate")
            counts = (round(float(figure)) for figure in figures)
            rows.append({"problem": name, "scheme": scheme, **dict(zip(keys, counts, strict=True))})
    return rows


def latency() -> dict[str, float]:
    """A new process up to the end of the README's solve, and one feedback query at band 32."""
    example = re.findall(r"```python\n(.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)[0]
    through_solve = example[: example.index("\n", example.index("ld.solve("))]
    with threads(2):
        start_up = fastest(lambda: _run(through_solve), rounds=3)[0]
    problem = ld.examples.steering(ld.Ball(1.5)).problem
    with threads(1):
        solution, states = ld.solve(problem, ld.OptimalMarkov(32)), problem.group.sample(20, seed=0)
        query = fastest(lambda: [solution.control(g) for g in states], rounds=3)[0] / len(states)
    return {"import_and_solve_seconds": start_up, "control_seconds": query}


def _run(code: str) -> str:
    return subprocess.run(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, text=True, check=True
    ).stdout
