"""Circuits for states with few non-zero values, against pytket's simulator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnprep
from tnprep.engine.circuits.translation import to_pytket
from tnprep.synthesis.sparse import sparse_circuit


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
    places, qubits = np.flatnonzero(state), len(state).bit_length() - 1
    return to_pytket(sparse_circuit(places, state[places], qubits, lambda: None))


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
