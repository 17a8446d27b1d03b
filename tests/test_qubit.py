"""A qubit in its own terms. QuTiP, which shares no code with the library, plays the pulses."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import liedp as ld
from liedp import qubit

G, S = ld.SO3(), ld.SU2()
X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


@pytest.fixture(scope="module")
def qutip():
    return pytest.importorskip("qutip", reason="QuTiP is pinned only where it has a wheel")


@pytest.fixture(scope="module")
def task(qutip):
    """A drift, drives, and a gate that is not its own transpose, so that the order shows."""
    x, y, z = qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()
    return 0.2 * z, [x, y], (-0.32j * z).expm() * (-0.33j * x).expm()


@pytest.fixture(scope="module")
def free(task):
    return fastest(task)


def fastest(task, keep_out=None):
    drift, drives, gate = task
    return ld.minimum_time(
        G,
        controls=ld.Ball(1, dim=2),
        velocity=qubit.velocity(drift, drives),
        frame="space",
        start=G.identity,
        goal=qubit.gate(gate),
        keep_out=keep_out,
        max_duration=5,
    )


def play(qutip, task, path, state, order=1, samples=8):
    """The ket or the propagator `state`, at so many `samples` in each interval."""
    (drift, (first, second), _), history = task, [state]
    for u, step in list(zip(path.controls, np.diff(path.times), strict=True))[::order]:
        history += qutip.sesolve(
            drift + u[0] * first + u[1] * second,
            history[-1],
            np.linspace(0, step, samples + 1),
            options={"atol": 1e-11, "rtol": 1e-10},
        ).states[1:]
    return history


def infidelity(gate, unitary):
    return 1 - abs(np.vdot(gate, unitary)) / 2


def test_a_pulse_gives_the_gate_in_the_listed_order(qutip, task, free):
    listed, backwards = (play(qutip, task, free, qutip.qeye(2), order, 1) for order in (1, -1))
    assert abs(infidelity(task[2].full(), listed[-1].full())) < 1e-7
    assert infidelity(task[2].full(), backwards[-1].full()) > 1e-3
    assert G.distance(np.array([*map(qubit.gate, listed)]), free.states).max() < 1e-6


def test_keep_out_binds_the_states_that_the_qubit_has(qutip, task, free):
    zero = qutip.basis(2, 0)
    kets = play(qutip, task, free, zero)
    forbidden = kets[len(kets) // 2]
    start, axis = qubit.bloch(zero), qubit.bloch(forbidden)
    path = fastest(task, lambda g: G.as_matrix(g) @ start @ axis - np.cos(np.radians(20)))
    overlap = max(abs(forbidden.overlap(ket)) for ket in play(qutip, task, path, zero))
    assert 19.99 < np.degrees(2 * np.arccos(overlap)) < 20.1
    assert path.duration > free.duration
    assert abs(infidelity(task[2].full(), play(qutip, task, path, qutip.qeye(2))[-1].full())) < 1e-7


def test_qutips_objects_mean_what_their_arrays_do(qutip):
    drift, drive = (qutip.rand_herm(2, density=1, seed=seed) for seed in (0, 1))
    unitary, ket = qutip.rand_unitary(2, seed=2), qutip.rand_ket(2, seed=3)
    paulis = [qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()]
    rate = qubit.velocity(drift, [drive])(G.identity, np.array([0.7]))
    assert_allclose(rate, qubit.velocity(drift.full(), [drive.full()])(G.identity, np.array([0.7])))
    assert G.distance(G.exp(rate), qubit.gate((-1j * (drift + 0.7 * drive)).expm())) < 1e-7
    assert_allclose(qubit.gate(unitary), qubit.gate(unitary.full()))
    assert_allclose(qubit.bloch(ket), qutip.expect(paulis, ket))
    assert_allclose(G.as_matrix(qubit.gate(unitary)) @ qubit.bloch(ket), qubit.bloch(unitary * ket))


def test_qutips_objects_of_the_wrong_kind_are_refused(qutip):
    with pytest.raises(TypeError, match="drives must be a list"):
        qubit.velocity(0, qutip.sigmax())
    with pytest.raises(ValueError, match="for one qubit"):
        qubit.gate(qutip.qeye([2, 2]))
    for state in (qutip.basis(2, 0).dag(), qutip.fock_dm(2, 0), qutip.basis(3, 0)):
        with pytest.raises(ValueError, match="a column of two amplitudes"):
            qubit.bloch(state)


def test_qutip_is_not_imported():
    code = (
        "import sys; from liedp import qubit; x = [[0, 1], [1, 0]]; "
        "qubit.gate(x), qubit.bloch(x[0]), qubit.velocity(0, [x]); "
        "assert 'qutip' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("matrix", [HADAMARD, HADAMARD.round(4), np.exp(0.3j) * HADAMARD])
def test_the_hadamard_as_printed(matrix):
    assert_allclose(qubit.gate(matrix), [0.5**0.5, 0, 0.5**0.5, 0], atol=1e-12)


def test_the_advice_for_a_determinant_that_is_not_one_works():
    with pytest.raises(ValueError, match=r"liedp\.qubit\.gate\(m\)"):
        S.from_matrix(HADAMARD)
    assert abs(infidelity(HADAMARD, S.as_matrix(ld.qubit.gate(HADAMARD)))) < 1e-12


def test_a_special_unitary_keeps_its_sign():
    for q in S.sample(10, 0):
        assert_allclose(qubit.gate(S.as_matrix(q)), q, atol=1e-12)


def test_kets_of_any_length_and_phase():
    kets = [[1, 1], [2j, -2], [[3], [0]], [0, 1]]
    assert_allclose([*map(qubit.bloch, kets)], [*np.eye(3), [0, 0, -1]], atol=1e-12)


def test_the_body_frame_is_refused_and_the_advice_works():
    parts = {"controls": ld.Box(-1, 1), "velocity": qubit.velocity(Z, [X])}
    costs = {"terminal_cost": lambda g: 0, "horizon": 1}
    for call in (
        lambda: ld.Problem(G, **parts, **costs),
        lambda: ld.time_to_go(G, **parts, goal=G.identity),
        lambda: ld.minimum_time(G, **parts, start=G.identity, goal=qubit.gate(X), max_duration=5),
    ):
        with pytest.raises(ValueError, match='pass frame="space"'):
            call()
    ld.Problem(G, **parts, **costs, frame="space")


def test_there_is_one_control_for_each_drive():
    parts = {"velocity": qubit.velocity(None, [X, Y]), "frame": "space", "horizon": 1}
    with pytest.raises(ValueError, match="2 drives, and controls of 3"):
        ld.Problem(G, controls=ld.Ball(1), terminal_cost=lambda g: 0, **parts)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (qubit.gate, [[[1, 1], [1, -1]]], "must be unitary"),
        (qubit.gate, [np.eye(4)], "2 × 2 matrix"),
        (qubit.gate, ["H"], "array of numbers or a Qobj"),
        (qubit.gate, [[[np.nan, 0], [0, 1]]], "finite"),
        (qubit.bloch, [[0, 0]], "not both zero"),
        (qubit.bloch, [[0, 0, 1]], "two amplitudes"),
        (qubit.velocity, [1j * Z, [X]], "drift must be Hermitian"),
        (qubit.velocity, [0.5, [X]], "drift must be a 2 × 2 matrix"),
        (qubit.velocity, [Z, [X, X + 1j * Y]], r"drives\[1\] must be Hermitian"),
        (qubit.velocity, [Z, []], "drives must be a list"),
        (qubit.velocity, [Z, X], "drives"),
    ],
)
def test_mistakes_are_refused(function, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        function(*arguments)


def test_a_qobj_in_place_of_a_quaternion_is_pointed_to_gate(qutip):
    mine, task = qutip.sigmax(), {"controls": ld.Ball(1), "max_duration": 4}
    for mistake in (
        lambda: S.from_matrix(mine),
        lambda: G.from_matrix(mine),
        lambda: G.distance(mine, G.identity),
        lambda: ld.minimum_time(G, start=G.identity, goal=mine, **task),
        lambda: ld.minimum_time(G, start=mine, goal=G.identity, **task),
        lambda: ld.time_to_go(G, goal=mine, **task),
    ):
        with pytest.raises(TypeError, match=r"liedp\.qubit\.gate"):
            mistake()


def least_time(q, detuning):
    """For two drives in a disc: the first time at which an extremal ends at the gate q."""
    s, t = np.hypot(q[0], q[1]), np.linspace(0, 6.3, 6301)
    b = np.linspace(np.arcsin(s), np.pi - np.arcsin(s), 2001)
    k = np.sqrt(np.maximum(1 - (s / np.sin(b)) ** 2, 0))
    phase, needed = np.arctan2(k * np.sin(b), np.cos(b)) - k * b, 2 * b * s / np.sin(b)
    gap = abs((np.arctan2(q[2], q[3]) - detuning * t / 2 + np.pi / 2) % np.pi - np.pi / 2)
    return t[np.argmax(np.interp(gap, phase, needed) <= t)]


@pytest.mark.slow
@pytest.mark.parametrize("detuning", [2, 3, 4, 5] if "LAWS" in os.environ else [2])
def test_the_time_to_go_of_a_detuned_qubit_is_right_or_warns_of_its_jumps(detuning):
    velocity = qubit.velocity(detuning * Z / 2, [X / 2, Y / 2])
    task = {"velocity": velocity, "frame": "space", "goal": G.identity}
    with pytest.warns(UserWarning, match="stops short of the goal"):
        clock = ld.time_to_go(G, controls=ld.Ball(1, dim=2), **task)
    gates = G.sample(400, seed=1)
    errors = abs(clock.value(G.inverse(gates)) / [least_time(q, detuning) for q in gates] - 1)
    assert np.median(errors) <= 0.04
    assert (errors <= 0.1).mean() >= 0.85
