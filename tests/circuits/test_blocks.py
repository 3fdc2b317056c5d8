import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytket.circuit import Circuit
from scipy.linalg import block_diag, expm

from tnprep.circuits.amplification import (
    add_reflection,
    amplified,
    amplified_gates,
    certain_rounds,
    reflection_gates,
    schedule,
)
from tnprep.circuits.fourier import add_inverse_qft, inverse_qft_gates
from tnprep.circuits.multiplexor import Term, add_diagonal, add_multiplexor, add_terms, count_terms
from tnprep.circuits.rotations import load_by_rotations, rotation_gates
from tnprep.circuits.schmidt import load_by_schmidt, schmidt_gates
from tnprep.devices.lowering import lower

PAULI = {"y": np.array([[0, -1j], [1j, 0]]), "z": np.diag([1, -1])}
quick = settings(derandomize=True, deadline=None, max_examples=60)


def gates(circuit):
    return lower(circuit).n_2qb_gates()


def rotations(axis, angles):
    return block_diag(*(expm(-0.5j * angle * PAULI[axis]) for angle in angles))


@pytest.mark.parametrize("axis", "yz")
@pytest.mark.parametrize("count", range(5))
def test_multiplexor_is_block_diagonal(axis, count):
    angles = np.random.default_rng(count).uniform(-7, 7, 2**count)
    circuit = Circuit(count + 1)
    add_multiplexor(circuit, axis, angles, range(count), count)
    assert np.allclose(circuit.get_unitary(), rotations(axis, angles))
    assert gates(circuit) == [0, 1, 4, 8, 16][count]


@quick
@given(st.sampled_from("yz"), st.lists(st.integers(0, 15), max_size=7))
def test_terms_in_any_order_add_up(axis, masks):
    terms = [Term(axis, mask, 0.1 + 0.2 * k) for k, mask in enumerate(masks)]
    circuit = Circuit(5)
    add_terms(circuit, terms, range(4), 4)
    angles = [sum(t.angle * (-1) ** (t.mask & x).bit_count() for t in terms) for x in range(16)]
    assert np.allclose(circuit.get_unitary(), rotations(axis, angles))
    assert gates(circuit) == count_terms(terms)


@pytest.mark.parametrize("count", range(1, 6))
def test_diagonal(count):
    phases = np.random.default_rng(count).uniform(-4, 4, 2**count)
    circuit = Circuit(count)
    add_diagonal(circuit, phases, range(count))
    assert np.allclose(circuit.get_unitary(), np.diag(np.exp(1j * phases)))


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("count", range(1, 8))
def test_rotations_load_a_random_state_within_their_bound(count, is_complex):
    state = np.random.default_rng(count).normal(size=(2**count, 2)) @ [1, 1j * is_complex]
    circuit = load_by_rotations(state)
    assert np.allclose(circuit.get_statevector(), state / np.linalg.norm(state), atol=1e-12)
    assert gates(circuit) <= rotation_gates(count, is_complex=is_complex)


@quick
@given(st.lists(st.sampled_from([0, 0, 1, -1, 1j, -1j, 1e-9, 1e-17j]), min_size=15, max_size=15))
def test_both_loaders_take_sparse_and_degenerate_states(values):
    state = np.array([*values[:6], -1, *values[6:]], dtype=complex)
    for load in (load_by_rotations, load_by_schmidt):
        found = lower(load(state)).get_statevector()
        assert np.allclose(found, state / np.linalg.norm(state), rtol=0, atol=1e-8)


@pytest.mark.parametrize("rank", [1, 2, 16])
@pytest.mark.parametrize("count", range(1, 9))
def test_schmidt_loads_a_state_of_any_rank(count, rank):
    rng = np.random.default_rng(count)
    left = rng.normal(size=(2 ** (count // 2), rank, 2)) @ [1, 1j]
    state = (left @ rng.normal(size=(rank, 2 ** (count - count // 2)))).reshape(-1)
    circuit = lower(load_by_schmidt(state))
    assert np.allclose(circuit.get_statevector(), state / np.linalg.norm(state), atol=1e-9)
    assert circuit.n_2qb_gates() <= schmidt_gates(count)


@pytest.mark.parametrize("idle", [[1, 0], [0.6, 0.8j]])
@pytest.mark.parametrize("pairs", [3, 4])
def test_bell_pairs_around_an_idle_qubit_take_one_gate_each(pairs, idle):
    state = np.einsum("ac,b->abc", np.eye(2**pairs), idle).reshape(-1) / 2 ** (pairs / 2)
    circuit = lower(load_by_schmidt(state))
    assert np.allclose(circuit.get_statevector(), state, atol=1e-9)
    assert circuit.n_2qb_gates() == pairs


@pytest.mark.parametrize(
    "state", [np.eye(32)[21], np.exp((0.1 + 2.3j) * np.arange(32)), 1j ** np.arange(32)]
)
def test_a_product_state_takes_no_gates(state):
    assert gates(load_by_rotations(state)) == 0


@pytest.mark.parametrize("width", range(6))
def test_inverse_qft_of_each_signed_frequency(width):
    for frequency in range(-(2**width // 2), (2**width + 1) // 2):
        circuit = Circuit(5)
        for bit in range(width):
            if frequency >> bit & 1:
                circuit.X(bit)
        add_inverse_qft(circuit, range(5), width)
        wave = np.exp(-2j * np.pi * frequency * np.arange(32) / 32) / np.sqrt(32)
        assert np.allclose(circuit.get_statevector(), wave)
    assert gates(circuit) == inverse_qft_gates(5, width)


@pytest.mark.parametrize("has_spare", [False, True])
@pytest.mark.parametrize("count", range(1, 9))
def test_reflection_marks_one_state(count, has_spare):
    bits = np.random.default_rng(count).integers(2, size=count).tolist()
    circuit = Circuit(count + 1)
    for qubit in range(count):
        circuit.H(qubit)
    add_reflection(circuit, dict(enumerate(bits)), count if has_spare else None, 0.7)
    expected = np.zeros((2,) * (count + 1), complex)
    expected[..., 0] = 2 ** (-count / 2)
    expected[(*bits, 0)] *= np.exp(0.7j)
    assert np.allclose(circuit.get_statevector(), expected.reshape(-1))
    assert gates(circuit) == reflection_gates(count, has_spare=has_spare)


@pytest.mark.parametrize("count", [3, 6])
def test_amplification_keeps_the_state_and_reaches_certainty(count):
    state = np.random.default_rng(1).normal(size=(4, 2 ** (count - 2), 2)) @ [1, 1j]
    state[2] *= 0.3
    state /= np.linalg.norm(state)
    success, base = np.linalg.norm(state[2]) ** 2, load_by_rotations(state)
    enough = certain_rounds(success)
    for rounds in (1, enough, enough + 2):
        circuit, postselect = amplified(base, {0: 1, 1: 0}, schedule(success, rounds))
        accepted = circuit.get_statevector().reshape(4, 2 ** (count - 2), -1)[2, :, 0]
        size = 1 if rounds >= enough else np.sin(3 * np.arcsin(np.sqrt(success)))
        assert np.allclose(accepted, size * state[2] / np.sqrt(success))
        assert len(postselect) == circuit.n_qubits - count + 2
        assert gates(circuit) == amplified_gates(gates(base), count, 2, rounds)
