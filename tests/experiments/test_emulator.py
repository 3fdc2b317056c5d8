"""The emulator against a density matrix that is built from pytket's own unitaries."""

from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytket.circuit import Circuit, OpType
from scipy.stats import binom

import tnprep
from tnprep.errors import InputError
from tnprep.experiments.emulator import mps, sampler
from tnprep.noise.model import NoiseModel
from tnprep.results.sampling.program import read_program
from tnprep.results.sampling.schedule import find_schedule

PAULIS = [np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])]
LOUD = NoiseModel(
    name="loud",
    two_qubit_error=0.02,
    two_qubit_slope=0.1,
    single_qubit_error=0.02,
    readout_error_0=0.03,
    readout_error_1=0.15,
)


def random_circuit(width, gates, seed):
    rng, circuit = np.random.default_rng(seed), Circuit(width, width)
    for _ in range(gates):
        first, second = rng.choice(width, 2, replace=False).tolist()
        kind = rng.choice(3, p=[0.45, 0.4, 0.15])
        if kind == 0:
            circuit.PhasedX(*rng.uniform(-1, 1, 2), first)
        elif kind == 1:
            circuit.ZZPhase(rng.uniform(-0.5, 0.5), first, second)
        else:
            circuit.Rz(rng.uniform(-1, 1), first)
    return circuit


def steered_circuit():
    circuit = random_circuit(3, 12, 5).PhasedX(0.5, 0.1, 0).Measure(0, 0)
    circuit.PhasedX(0.5, 0, 1).Rz(0.9, 1, condition_bits=[0], condition_value=1)
    circuit.PhasedX(0.5, 0, 1).Measure(1, 1).PhasedX(0.4, 0, 2)
    circuit.Rz(0.6, 2, condition_bits=[1], condition_value=0)
    return circuit.Rz(0.5, 2, condition_bits=[0], condition_value=1).PhasedX(0.5, 0.3, 2)


def exact_distribution(circuit, noise):
    """One density matrix for each record of the bits, with unread bits at 0."""
    width = circuit.n_qubits
    noise = noise or NoiseModel(name="none")
    circuit = circuit.copy()
    read = {c.qubits[0].index[0] for c in circuit if c.op.type == OpType.Measure}
    for qubit in set(range(width)) - read:
        circuit.Measure(qubit, qubit)

    def on(qubit, matrix):
        return reduce(np.kron, [matrix if k == qubit else np.eye(2) for k in range(width)])

    states = np.zeros((2,) * width + (2**width, 2**width), complex)
    states[(0,) * (width + 2)] = 1
    for command in circuit:
        op, qubits = command.op, [qubit.index[0] for qubit in command.qubits]
        if op.type == OpType.Measure:
            zero, one = (on(qubits[0], np.diag(d)) for d in ([1, 0], [0, 1]))
            zero, one = ((p @ states @ p).sum(qubits[0]) for p in (zero, one))
            up, down = noise.readout_error_0, noise.readout_error_1
            states = np.stack(
                [(1 - up) * zero + down * one, up * zero + (1 - down) * one], qubits[0]
            )
            continue
        where = ...
        if op.type == OpType.Conditional:
            where, op = (slice(None),) * command.args[0].index[0] + (op.value,), op.op
        unitary = Circuit(width).add_gate(op, qubits).get_unitary()
        states[where] = unitary @ states[where] @ unitary.conj().T
        rate = noise.single_qubit_error / 2 if op.type == OpType.PhasedX else 0
        if op.type == OpType.ZZPhase:
            half_turns = abs((op.params[0] + 2) % 4 - 2)
            error = noise.two_qubit_error + noise.two_qubit_slope * half_turns
            rate = (1 - np.sqrt(1 - 1.25 * error)) / 3
        for qubit in qubits:
            struck = sum(on(qubit, pauli) @ states @ on(qubit, pauli) for pauli in PAULIS)
            states = (1 - 3 * rate) * states + rate * struck
    return np.trace(states, axis1=-2, axis2=-1).real.ravel()


def shots_of(circuit, shots, noise=None, seed=0):
    batches = list(sampler.emulate(circuit, shots, noise, np.random.default_rng(seed)))
    return np.concatenate([batch.bits for batch in batches]), batches[0]


def agrees(bits, expected):
    seen = np.bincount(bits @ 2 ** np.arange(bits.shape[1])[::-1], minlength=len(expected))
    low, high = binom.interval(1 - 1e-6, len(bits), expected.clip(0, 1))
    return bool(np.all((low <= seen) & (seen <= high)))


@settings(max_examples=25)
@given(st.integers(2, 7), st.integers(0, 60), st.integers(0, 10**6))
def test_noiseless_shots_follow_the_statevector(width, gates, seed):
    circuit = random_circuit(width, gates, seed)
    assert agrees(shots_of(circuit, 50_000)[0], np.abs(circuit.get_statevector()) ** 2)


@pytest.mark.parametrize("seed", range(4))
def test_noisy_shots_follow_the_density_matrix(seed):
    circuit = random_circuit(4, 24, seed)
    bits, _ = shots_of(circuit, 12_000, LOUD)
    assert agrees(bits, exact_distribution(circuit, LOUD))
    assert not agrees(bits, exact_distribution(circuit, None))


@pytest.mark.parametrize("noise", [None, LOUD])
def test_gates_are_steered_by_the_bit_as_it_was_read(noise):
    circuit = steered_circuit()
    assert agrees(shots_of(circuit, 30_000, noise)[0], exact_distribution(circuit, noise))


@pytest.mark.parametrize(
    "noise", [None, NoiseModel(name="few", two_qubit_error=0.01, readout_error_1=0.3)]
)
@pytest.mark.parametrize("circuit", [steered_circuit(), random_circuit(4, 20, 1)])
def test_the_mps_gives_the_same_distribution(monkeypatch, circuit, noise):
    monkeypatch.setattr(sampler, "MAX_HELD_QUBITS", 0)
    bits, batch = shots_of(circuit, 3000, noise)
    assert batch.lost_weight < 1e-10
    assert agrees(bits, exact_distribution(circuit, noise))


def test_a_state_beyond_both_simulators_is_refused_and_not_truncated(monkeypatch):
    monkeypatch.setattr(sampler, "MAX_HELD_QUBITS", 2)
    monkeypatch.setattr(mps, "MAX_BOND", 2)
    with pytest.raises(InputError, match="without truncation"):
        shots_of(random_circuit(6, 80, 0), 10)


def test_a_long_shuffled_chain_is_held_a_few_at_a_time():
    from tnprep.devices.lowering import lower

    order = np.random.default_rng(0).permutation(200).tolist()
    circuit = Circuit(200).H(order[0])
    for first, second in pairwise(order):
        circuit.CX(first, second)
    circuit = lower(circuit)
    assert find_schedule(read_program(circuit)).width <= 3
    bits, _ = shots_of(circuit, 400)
    assert set(bits.sum(axis=1)) == {0, 200}
    assert 150 < bits[:, 0].sum() < 250


def test_shots_are_split_into_batches_without_loss(monkeypatch):
    monkeypatch.setattr(sampler, "BATCH_BITS", 3 * 700)
    circuit = random_circuit(3, 20, 2)
    bits, _ = shots_of(circuit, 5000)
    assert len(bits) == 5000
    assert agrees(bits, np.abs(circuit.get_statevector()) ** 2)


@pytest.mark.parametrize("noise", [None, LOUD])
def test_the_fourier_loader_runs_in_its_classically_controlled_form(noise):
    options = {"method": "fsl", "degree": 1, "extension": "mirror"}
    result = tnprep.prepare("exp(2*x)", tnprep.Grid(3), **options)
    (circuit,) = tnprep.measurement_circuits(result, feed_forward=True).values()
    assert circuit.n_gates_of_type(OpType.ZZPhase) < result.report.two_qubit_gates
    expected = np.abs(result.circuit.get_statevector()) ** 2
    bits, _ = shots_of(circuit, 10_000, noise)
    assert agrees(bits, exact_distribution(circuit, noise) if noise else expected)
