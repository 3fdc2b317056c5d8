"""Circuits for states with few non-zero values, against pytket's simulator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytket.circuit import Circuit

import tnprep
from tnprep.circuits.native import read_native
from tnprep.circuits.writer import CircuitWriter
from tnprep.devices.lowering import lower
from tnprep.networks.given_terms import terms_mps
from tnprep.noise.model import load_noise
from tnprep.objective import Goal
from tnprep.results.check.contraction import TooCostlyError
from tnprep.results.check.sparse import sparse_state
from tnprep.synthesis.driver import circuit_for_terms, find_circuit
from tnprep.synthesis.sparse.choice import sparse_script
from tnprep.synthesis.sparse.compression import Compression
from tnprep.targets.grid import Packing
from tnprep.targets.target import Terms


def scattered(qubits, count, seed=0, is_complex=False):
    rng, state = np.random.default_rng(seed), np.zeros(2**qubits, complex if is_complex else float)
    places = rng.choice(2**qubits, min(count, 2**qubits), replace=False)
    state[places] = rng.normal(size=len(places))
    if is_complex:
        state[places] *= np.exp(7j * rng.random(len(places)))
    return state / np.linalg.norm(state)


def infidelity(circuit, state):
    return 1 - abs(np.vdot(state, circuit.get_statevector())) ** 2


def circuit_for(state):
    return written(*terms_of(state))


def terms_of(state):
    places = np.flatnonzero(state)
    return Packing([len(state).bit_length() - 1]).bits(places[:, None]), state[places]


def written(bits, values):
    sparse_script(bits, values, lambda: None).write(
        CircuitWriter(circuit := Circuit(bits.shape[1]))
    )
    return circuit


def wide(qubits, count, ones=0.5, seed=0):
    rng = np.random.default_rng(seed)
    bits = np.unique((rng.random((count, qubits)) < ones).astype(np.uint8), axis=0)
    values = rng.normal(size=len(bits)) * np.exp(7j * rng.random(len(bits)))
    return bits, values / np.linalg.norm(values)


def wide_infidelity(circuit, bits, values):
    found, amplitudes = sparse_state(read_native(lower(circuit).to_dict()))
    state = dict(zip(map(bytes, found), amplitudes, strict=True))
    return 1 - abs(np.vdot(values, [state.get(bytes(row), 0) for row in bits])) ** 2


@settings(max_examples=40)
@given(st.integers(1, 7), st.integers(1, 20), st.integers(0, 99), st.booleans(), st.booleans())
def test_any_values_at_any_places(qubits, count, seed, is_complex, is_flat):
    state = scattered(qubits, count, seed, is_complex)
    if is_flat:  # equal sizes and quarter turns leave many parities uncorrelated
        state = np.round(state / np.maximum(abs(state), 1e-300))
        state = state / np.linalg.norm(state)
    assert infidelity(circuit_for(state), state) < 1e-12


def test_a_copied_bit_takes_one_gate():
    ghz = (np.eye(64)[0] - np.eye(64)[-1]) / 2**0.5
    circuit = circuit_for(ghz)
    assert circuit.n_2qb_gates() == 5
    assert infidelity(circuit, ghz) < 1e-12


def test_scattered_values_take_a_few_gates_each():
    state = scattered(10, 24)
    result = tnprep.prepare(state, method="exact", infidelity=1e-10, effort="quick")
    assert infidelity(result.circuit, state) < 1e-10
    assert result.report.two_qubit_gates <= 24 * 6  # a dense state of ten qubits takes 871


def test_a_budget_keeps_the_largest_values():
    state = scattered(10, 40)
    result = tnprep.prepare(state, method="exact", max_two_qubit_gates=150, effort="quick")
    assert result.report.two_qubit_gates <= 150
    assert result.report.infidelity == pytest.approx(infidelity(result.circuit, state), abs=1e-9)
    assert result.report.infidelity <= np.sort(state**2)[:-20].sum()


@settings(max_examples=30)
@given(st.integers(2, 9), st.integers(2, 70), st.integers(0, 99), st.booleans())
def test_gathering_the_terms_is_undone_by_its_circuit(qubits, count, seed, is_complex):
    state = scattered(qubits, count, seed, is_complex)
    compression = Compression(*terms_of(state), range(qubits))
    assert compression.run(np.inf, lambda: None)
    gathered = np.zeros((2,) * qubits, complex)
    np.add.at(gathered, tuple(compression.columns), compression.values)
    compression.undo.write(CircuitWriter(circuit := Circuit(qubits)), backwards=True)
    prepared = circuit.get_unitary_times_other(gathered.reshape(-1, 1)).ravel()
    assert abs(np.vdot(state, prepared)) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("qubits", "count", "ones", "gates"),
    [(70, 150, 0.5, 20 * 150), (30, 200, 0.1, 13 * 200), (300, 5, 0.5, 330), (16, 300, 0.5, 2800)],
)
def test_wide_states_cost_by_their_terms(qubits, count, ones, gates):
    bits, values = wide(qubits, count, ones)
    circuit = written(bits, values)
    assert circuit.n_2qb_gates() <= gates
    assert wide_infidelity(circuit, bits, values) < 1e-13


def test_a_large_core_is_loaded_by_rotations(monkeypatch):
    monkeypatch.setattr("tnprep.synthesis.sparse.choice._SCHMIDT_QUBITS", 5)
    bits, values = wide(40, 120)
    assert wide_infidelity(written(bits, values), bits, values) < 1e-13


def test_idle_qubits_cost_nothing_in_a_network_of_any_width():
    bits, values = wide(18, 12)
    padded = np.insert(bits, [0, 0, 7, 7, 18, 18], [0, 1, 0, 1, 0, 1], axis=1)
    combs = (terms_mps(each, values, 12) for each in (bits, padded))
    narrow, broad = (find_circuit(comb, Goal(infidelity=1e-10)).best.ansatz for comb in combs)
    assert narrow.gate_count == broad.gate_count <= 70


@pytest.mark.parametrize(
    "goal",
    [
        Goal(infidelity=0.05),
        Goal(max_two_qubit_gates=0),
        Goal(max_two_qubit_gates=300),
        Goal(noise=load_noise("H2-2")),
    ],
)
def test_every_goal_drops_the_smallest_terms(goal):
    bits, values = wide(40, 80)
    values = values * 0.9 ** np.arange(80)
    values /= np.linalg.norm(values)
    circuit, ((gates, error),), _ = circuit_for_terms(Terms(bits, values), goal, lambda _: None)
    assert wide_infidelity(circuit, bits, values) == pytest.approx(error, abs=1e-12)
    assert circuit.n_2qb_gates() == gates <= min(goal.objective.budget, 400)
    assert error <= (goal.infidelity or (0.1 if gates else 1 - max(abs(values)) ** 2 + 1e-12))


@settings(max_examples=30)
@given(st.integers(2, 6), st.integers(0, 999))
def test_the_sparse_check_agrees_with_pytket_on_any_circuit(qubits, seed):
    rng, circuit = np.random.default_rng(seed), Circuit(qubits).add_phase(0.3)
    for kind in rng.integers(7, size=25).tolist():
        a, b = rng.choice(qubits, 2, replace=False).tolist()
        name = ["CX", "CX", "CZ", "ZZPhase", "Ry", "Rz", "H"][kind]
        getattr(circuit, name)(*[rng.random()] * (2 < kind < 6), *[a, b][: 1 + (kind < 4)])
    bits, amplitudes = sparse_state(read_native(lower(circuit).to_dict()))
    state = np.zeros((2,) * qubits, complex)
    state[tuple(bits.T)] = amplitudes
    assert np.allclose(state.ravel(), circuit.get_statevector(), atol=1e-10, rtol=0)


def test_the_sparse_check_refuses_a_dense_state():
    circuit = Circuit(40)
    for qubit in range(39):
        circuit.Ry(0.3, qubit).CX(qubit, qubit + 1)
    with pytest.raises(TooCostlyError):
        sparse_state(read_native(lower(circuit).to_dict()), most_terms=1000)
