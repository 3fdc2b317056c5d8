"""The decompositions as pytket circuits, against pytket's own unitaries, global phase included."""

from itertools import chain

import numpy as np
import pytest
from pytket.circuit import Circuit
from scipy.linalg import block_diag, expm
from scipy.stats import unitary_group

from tnprep.circuits.kak import write_two_qubit
from tnprep.circuits.multiplexor import MultiplexedRotation
from tnprep.circuits.schmidt import load_by_schmidt
from tnprep.circuits.shannon import isometry_steps, unitary_gates, write_steps
from tnprep.circuits.writer import CircuitWriter
from tnprep.devices.lowering import lower

PAULI = {"y": np.array([[0, -1j], [1j, 0]]), "z": np.diag([1, -1])}


def written(unitary):
    qubits = tuple(range(len(unitary).bit_length() - 1))
    circuit = Circuit(len(qubits))
    gauge, steps = isometry_steps(unitary, qubits)
    write_steps(CircuitWriter(circuit), chain(gauge.steps(), steps), qubits, lambda: None)
    return lower(circuit)


@pytest.mark.parametrize(
    ("source", "gates"),
    [(Circuit(2).H(0), 0), (Circuit(2).CX(1, 0), 1), (Circuit(2).SWAP(0, 1), 3)],
)
def test_kak_takes_the_fewest_gates(source, gates):
    circuit, unitary = Circuit(2), np.exp(2j) * source.get_unitary()
    write_two_qubit(CircuitWriter(circuit), (0, 1), unitary)
    assert np.allclose(circuit.get_unitary(), unitary, rtol=0, atol=1e-12)
    assert lower(circuit).n_2qb_gates() == gates


@pytest.mark.parametrize("count", range(1, 5))
def test_a_random_unitary_takes_its_count(count):
    unitary = unitary_group.rvs(2**count, random_state=count)
    circuit = written(unitary)
    assert np.allclose(circuit.get_unitary(), unitary, rtol=0, atol=1e-10)
    assert circuit.n_2qb_gates() == unitary_gates(count) + (count > 1)


@pytest.mark.parametrize("seed", range(12))
def test_permutations_with_phases(seed):
    rng = np.random.default_rng(seed)
    unitary = np.eye(8)[rng.permutation(8)] * 1j ** rng.integers(4, size=8)
    assert np.allclose(written(unitary).get_unitary(), unitary, rtol=0, atol=1e-10)


def test_the_identity_takes_no_gates():
    assert written(np.eye(16)).n_2qb_gates() == 0


@pytest.mark.parametrize("open_end", [None, "first", "last"])
@pytest.mark.parametrize(("axis", "flip"), ["yz", "zy"])
@pytest.mark.parametrize("angles", [[1, 2, 4, 8], [1, 1, 3, 3], [1, 2, 1, 2], [0, 0, 0, 0]])
def test_an_open_end_leaves_out_one_flip_if_the_first_control_matters(angles, axis, flip, open_end):
    rotation = MultiplexedRotation(axis, 2, (0, 1), np.array(angles, float), open_end)
    circuit = Circuit(3)
    rotation.write(CircuitWriter(circuit))
    expected = block_diag(*(expm(-0.5j * angle * PAULI[axis]) for angle in angles))
    assert rotation.is_open == (open_end is not None and angles[:2] != angles[2:])
    if rotation.is_open:
        left_out = block_diag(np.eye(4), PAULI[flip], PAULI[flip])
        expected = expected @ left_out if open_end == "first" else left_out @ expected
    assert np.allclose(circuit.get_unitary(), expected)


@pytest.mark.parametrize("upper", [2, 3])
def test_a_product_across_either_middle_cut_is_loaded_as_two_states(upper):
    rng = np.random.default_rng(upper)
    state = np.kron(rng.normal(size=2**upper), rng.normal(size=2 ** (5 - upper)))
    assert lower(load_by_schmidt(state)).n_2qb_gates() <= 1 + 3
