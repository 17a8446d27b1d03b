"""Slews with torques, of least time, and with cones that keep in or move."""

import dataclasses
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import liedp as ld
from liedp import slew

G = ld.SO3()
ROOT = Path(__file__).parents[1]
SAMPLE = (ROOT / "notebooks/data/torque_slew.yaml").read_text(encoding="utf-8")
INERTIA = re.search(r"inertia:\n(  .*\n)+", SAMPLE)[0]
TORQUE = re.search(r"  torque:.*\n.*\n", SAMPLE)[0]
ANTENNAS = re.search(r"    any_of:.*\n.*\n.*\n", SAMPLE)[0]
TURN = """
start: {rotation_vector: [0, 0, 0], unit: rad}
targets: [{rotation_vector: [0.6, 0, 0.8], unit: rad}]
duration: 40 s
"""
BY_RATES = TURN + "limits: {rate: 0.1 rad/s}\n"
BY_TORQUES = f"""{TURN}inertia: {{moments: [50, 50, 50], unit: kg m2}}
limits: {{torque: 0.5 Nm, rate: 0.12 rad/s}}
"""
QUICKEST = "minimise: time\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "mine.yaml").write_text(content, encoding="utf-8")
        return slew.read(tmp_path / "mine.yaml")

    return read


def typed(old, new, text=SAMPLE):
    assert old in text
    return text.replace(old, new, 1)


def inertia(block):
    return typed(INERTIA, f"inertia: {{{block}}}\n")


def test_the_sample_means_what_it_says(read):
    s = read(SAMPLE)
    assert (s.minimise, s.duration, s.band, s.target_rates) == ("time", 180, None, {})
    assert_allclose(s.inertia, np.diag([120, 150, 90]))
    assert_allclose(s.controls.high, [0.2, 0.2, 0.15])
    assert_allclose([s.top_rate, *s.start_state[4:]], np.radians([3, 0, 0, 0.2]))
    assert_allclose(G.log(s.targets["Star A"]), [0, 0, np.pi / 3], atol=1e-3)
    # The nadir, turned by 90° about y.
    assert_allclose(s.cones["Earth"].direction(22.5 * 60), [-1, 0, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("size", "spellings"),
    [
        (1, ["N m", "Nm", "NM", "n m", "N·m", "N*m", "N.m", "N-m", "N ⋅ m", "'N m'"]),
        (1e-3, ["mNm", "mN·m", "mnm", "mNM", "m N m"]),
        (1e-6, ["µNm", "μN m", "uNm", "UNM"]),
        (1e3, ["kNm", "KN M"]),
    ],
)
def test_a_torque_may_be_spelt_in_many_ways(read, size, spellings):
    for unit in spellings:
        assert_allclose(read(typed("mN m ", f"{unit} ")).controls.high[0], 200 * size)
        own = read(typed(TORQUE, f"  torque: 2 {unit.strip(chr(39))}\n"))
        assert_allclose(own.controls.radius, 2 * size)


@pytest.mark.parametrize(
    "block",
    [
        *(f"moments: [120, 150, 90], unit: {u}" for u in ["kg*m^2", "KG M2", "kg·m²", "kg-m**2"]),
        "moments: [120 kg m², 1.5e6 kg cm2, 9e10 g*mm^2]",
        "matrix: [[120, 0, 0], [0, 150, 0.01], [0, -0.01, 90]], unit: kgm2",
    ],
)
def test_an_inertia_may_be_spelt_in_many_ways(read, block):
    assert_allclose(read(inertia(block)).inertia, np.diag([120, 150, 90]))


def test_the_shadow_of_rodrigues_parameters_is_the_same_attitude(read):
    shadow = read(typed("0.2679]", f"{-1 / 0.2679}]"))
    assert_allclose(shadow.targets["Star A"], read(SAMPLE).targets["Star A"], atol=1e-14)


REFUSALS = [
    *((typed("mN m ", f"{u} "), f"{u!r}, whose capital M may mean mega") for u in ("MN m", "MNM")),
    (typed(TORQUE, "  torque: 200 MNm\n"), "line 12: limits.torque has the unit 'MNm', whose"),
    *((typed("mN m ", f"{u} "), f"has the unit {u!r}; it must") for u in ("mN", "N/m", "N m^-1")),
    *((typed("kg m² ", f"{u} "), f"has the unit {u!r}; it must") for u in ("kg/m2", "kg m^-2")),
    (typed("kg m² ", "Mg m² "), "has the unit 'Mg m²'"),
    (typed("torque_unit:", "unit:"), "line 13: limits.unit is the unit of the rate; for the"),
    (typed("  torque_unit: mN m", ""), "add a key 'torque_unit' beside the list"),
    (typed("  rate_unit: deg/s", ""), "add a key 'rate_unit' beside the list"),
    (typed("[200, 200,", "[200 Nm, 200,"), "its block says 'torque_unit: mN m'"),
    (typed("[200, 200,", "[-200, 200,"), "limits.torque must be positive"),
    (typed(TORQUE, ""), "limits lacks the key 'torque'"),
    (typed(INERTIA, ""), "limits.torque needs the body's 'inertia'"),
    (typed(INERTIA, "", typed(TORQUE, "")), "start.rate needs the body's 'inertia'"),
    (typed("3 deg/s", "[3 deg/s, 0 deg/s, 3 deg/s]"), "positive on every axis"),
    (typed("[0, 0, 0.2]", "[0, 3, 4]"), "line 21: start.rate is 2 deg/s beyond limits.rate"),
    (typed("  rate: [0, 0, 0.2]", ""), "start.rate_unit has no 'rate' beside it"),
    (typed(INERTIA, "inertia: [1, 2, 3]\n"), "put the list there"),
    (inertia("unit: kg m2"), "exactly one of moments, matrix"),
    (inertia("moments: [1, 2, 3]"), "inertia.moments[1] has no unit"),
    (inertia("moments: [1, 0, 3], unit: kg m2"), "three positive principal moments"),
    (inertia("matrix: [[1, 2, 0], [2, 1, 0], [0, 0, 1]], unit: kg m2"), "got -1, 1, 3 kg m²"),
    (inertia("matrix: [[9, 0, 1], [0, 9, 0], [0, 0, 9]], unit: kg m2"), "(1, 3) and (3, 1) differ"),
    (SAMPLE + "drift: {rate: [0, 0, 1], unit: rpm, frame: body}", "drift does not go with"),
    (SAMPLE + "band: 8", "line 42: band does not go with 'minimise: time'"),
    (SAMPLE + "effort: 0", "effort does not go with 'minimise: time'"),
    (typed("minimise: time", "minimise: fuel"), "must be one of effort, time"),
    (typed("minimise:", "minimize:"), "did you mean 'minimise'"),
    (typed("0.2679]", "0.2679]\n    unit: deg"), "does not apply to the form 'mrp'"),
    (typed("keep: in", "keep: out"), "any_of needs 'keep: in'"),
    (typed("keep: in", "keep: in\n    body_axis: [1, 0, 0]"), "takes the place of 'body_axis'"),
    (typed(ANTENNAS, ""), "lacks the key 'body_axis', or else 'any_of'"),
    (typed(ANTENNAS, "    any_of: []\n"), "must list 1 to 100 axes"),
    (typed(ANTENNAS, "    any_of: [0, 0, 1]\n"), "must list 1 to 100 axes"),
    (typed("50 deg", "40 deg"), "start is 5.86° outside the cone 'Earth' at 0 s"),
    (
        typed("minimise: time", "", typed("[0, 4, 0]", "[0, 30, 0]")),
        "outside the cone 'Earth' at 180 s",
    ),
]


@pytest.mark.parametrize(("content", "says"), REFUSALS, ids=[says for _, says in REFUSALS])
def test_a_mistake_is_named(read, content, says):
    with pytest.raises(ValueError, match=f"mine.yaml, (?=line).*{re.escape(says)}"):
        read(content)


def test_the_suggested_rate_limit_does_not_slow_a_half_turn(read):
    text = typed("[0.6, 0, 0.8]", f"[0, 0, {np.pi}]", BY_TORQUES) + QUICKEST
    with pytest.raises(ValueError, match="lacks the key 'rate'") as refusal:
        read(typed(", rate: 0.12 rad/s", "", text))
    advice = re.search(r"write '(.*?)'", str(refusal.value))[1]
    quickest = read(typed("rate: 0.12 rad/s", advice, text)).least_cost()
    assert quickest == pytest.approx(2 * np.sqrt(np.pi * 50 / 0.5), rel=1e-4)


def test_any_sensor_may_keep_in_a_cone_that_moves(read):
    s, g, t = read(typed("minimise: time", "", SAMPLE)), G.sample(200, seed=0), np.arange(200.0)
    nadir = Rotation.from_rotvec(np.outer(t, [0, 4 / 60, 0]), degrees=True).apply([0, 0, -1])
    antennas = [Rotation.from_quat(g).apply(np.array([0, y, -1]) / np.sqrt(2)) for y in (1, -1)]
    spare = np.radians(50) - np.arccos((antennas * nadir[None]).sum(-1)).min(axis=0)
    assert_allclose(s.cones["Earth"].margin(g, t), spare, atol=1e-12)
    depth = s.problem().keep_out(g, np.zeros((200, 3)), t)
    assert_allclose(depth, -np.minimum(spare, s.cones["Sun"].margin(g)), atol=1e-12)


def test_a_slew_made_in_code_is_checked_too(read):
    by_rates, by_torques = read(BY_RATES + QUICKEST), read(BY_TORQUES)
    for call, says in [
        (by_rates.problem, "call plan"),
        (lambda: by_rates.plan(intervals=8), "leave intervals out"),
        (lambda: by_torques.replay(ld.Trajectory([0], [G.identity], np.zeros((0, 3)), 0)), "of 7"),
        (lambda: dataclasses.replace(by_rates, start_rate=np.ones(3)), "need an inertia"),
        (lambda: dataclasses.replace(by_torques, drift=np.ones(3)), "no drift"),
        (lambda: dataclasses.replace(by_torques, target_rates={"B": np.ones(3)}), "names"),
    ]:
        with pytest.raises(ValueError, match=says):
            call()


def test_a_replay_without_torque_keeps_the_momentum_in_space(read):
    s = read(inertia("matrix: [[120, 9, -5], [9, 150, 7], [-5, 7, 90]], unit: kg m2"))
    coast = ld.Trajectory([0, 900], [s.start_state] * 2, np.zeros((1, 3)), 0, rates=3)
    g, w = s.space.split(s.replay(coast).states)
    momentum = Rotation.from_quat(g).apply(w @ s.inertia)
    assert np.ptp(w, axis=0).max() > 1e-4
    assert np.ptp(momentum, axis=0).max() < 1e-8


SECOND = "rad}, {name: B, rotation_vector: [0, -0.7, 0], unit: rad}]"
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("content", "exact"),
    [
        (BY_RATES + "band: 4", 0.25 / 4),
        (BY_RATES + QUICKEST, 10),
        (typed("rad}]", SECOND, BY_RATES) + QUICKEST, 7),
        (BY_RATES + QUICKEST + "drift: {rate: [-1.8, 0, -2.4], unit: rad/min, frame: space}", 20),
        pytest.param(BY_TORQUES, 0.25 * 40 / (4 * 0.01) * 12 / 40**3, marks=slow),
        pytest.param(BY_TORQUES + QUICKEST, 20, marks=slow),
        pytest.param(typed("0.12 rad", "0.05 rad", BY_TORQUES) + QUICKEST, 25, marks=slow),
        pytest.param(typed("rad}]", SECOND, BY_TORQUES) + QUICKEST, 2 * 70**0.5, marks=slow),
    ],
    ids=lambda value: "",
)
def test_without_cones_each_kind_of_plan_meets_its_closed_form(read, content, exact):
    s = read(content)
    path = s.plan()
    assert s.least_cost() == pytest.approx(exact)
    assert (1 - 1e-5) * exact <= path.cost <= 1.005 * exact
    assert s.misses(s.replay(path).states[-1, :4]).min() < 1e-4


def test_the_quickest_slew_waits_for_a_cone_to_pass(read):
    """The Sun covers the target at first, and its edge leaves that at 20 s."""
    sun = "{body_axis: [1, 0, 0], space_direction: [0, 1, 0], half_angle: 0.4 rad, RATE}"
    text = typed("[0.6, 0, 0.8]", f"[0, 0, {np.pi / 2}]", BY_RATES) + QUICKEST
    s = read(f"{text}cones: [{sun}]".replace("RATE", "rate: [0, 0, 0.02], rate_unit: rad/s"))
    fine = s.replay(s.plan())
    assert fine.duration == pytest.approx(20, rel=2e-3)
    assert s.cones["cone 1"].margin(fine.states, fine.times).min() > -1e-4


@slow
def test_the_sample_goes_through_papermill_to_torques_that_do_what_the_file_asks(tmp_path):
    csv = tmp_path / "torques.csv"
    command = [sys.executable, "-m", "book.run", "your_own_problem", tmp_path / "out.ipynb"]
    command += ["-p", "problem_file", "data/torque_slew.yaml", "-p", "csv_file", csv]
    subprocess.run(command, cwd=ROOT, check=True)
    assert csv.read_text().split()[0] == "time,g0,g1,g2,g3,w0,w1,w2,u0,u1,u2"
    rows = np.loadtxt(csv, delimiter=",", skiprows=1)
    times, torques, moments = rows[:, 0], rows[:-1, 8:], np.array([120, 150, 90])

    def euler(t, x, torque):
        turn, w = x[:9].reshape(3, 3), x[9:]
        return [*np.cross(turn, w).ravel(), *(torque - np.cross(w, moments * w)) / moments]

    start = Rotation.from_euler("ZYX", [-60, 10, 0], degrees=True)
    x = np.append(start.as_matrix(), np.radians([0, 0, 0.2]))
    for begin, end, torque, row in zip(times, times[1:], torques, rows[1:], strict=False):
        t = np.linspace(begin, end, 200)
        run = solve_ivp(euler, (begin, end), x, t_eval=t, args=(torque,), rtol=1e-10, atol=1e-12)
        x, turns = run.y[:, -1], run.y[:9].T.reshape(-1, 3, 3)
        nadir = Rotation.from_rotvec(np.outer(t, [0, 4 / 60, 0]), degrees=True).apply([0, 0, -1])
        link = np.max([(turns @ [0, y, -1] * nadir).sum(-1) for y in (1, -1)], axis=0) / np.sqrt(2)
        assert link.min() > np.cos(np.radians(50.001))
        assert turns[:, 0, 0].max() < np.cos(np.radians(34.999))
        assert np.linalg.norm(run.y[9:], axis=0).max() < np.radians(3.0003)
        assert_allclose(x, np.append(Rotation.from_quat(row[1:5]).as_matrix(), row[5:8]), atol=1e-5)
    assert_allclose(x, np.append(Rotation.from_mrp([0, 0, 0.2679]).as_matrix(), [0] * 3), atol=1e-5)
    assert (np.abs(torques) <= np.array([0.2, 0.2, 0.15]) + 1e-12).all()


def test_a_cone_takes_directions_of_any_length_but_zero():
    cone = ld.slew.Cone([2, 0, 0], [0.1, 0.1, 0], 0.5)
    assert cone.margin([0, 0, 0, 1]) == pytest.approx(np.pi / 4 - 0.5)
    with pytest.raises(ValueError, match="space_direction must be a direction"):
        ld.slew.Cone([1, 0, 0], [0, 0, 0], 0.5)


def test_a_replay_that_fails_says_so(read):
    s = read(BY_TORQUES)
    wild = ld.Trajectory([1e18, 1e18 + 1e3], [s.start_state] * 2, [[1e9, 0, 0]], 0, rates=3)
    with pytest.raises(RuntimeError, match="could not be checked"):
        s.replay(wild)
