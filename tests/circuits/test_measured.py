import numpy as np
import pytest
from pytket.circuit import Circuit, OpType

import tnprep
from tnprep.circuits.fourier import add_inverse_qft
from tnprep.circuits.measured import measured_form
from tnprep.circuits.native import read_native
from tnprep.circuits.rotations import load_by_rotations, rotation_gates
from tnprep.devices.lowering import lower


def outcomes(circuit):
    """The exact distribution of the bits, by following every branch of every measurement."""
    count = circuit.n_qubits
    branches = [((0,) * count, np.eye(2**count, 1, dtype=complex).reshape((2,) * count))]

    def apply(matrix, qubits, state):
        front = range(len(qubits))
        moved = np.moveaxis(state, qubits, front).reshape(len(matrix), -1)
        return np.moveaxis((matrix @ moved).reshape(state.shape), front, qubits)

    for command in circuit.get_commands():
        op, qubits = command.op, [qubit.index[0] for qubit in command.qubits]
        if op.type == OpType.Measure:
            (k,) = qubits
            split = [
                ((*bits[:k], bit, *bits[k + 1 :]), apply(np.diag([1 - bit, bit]), qubits, state))
                for bits, state in branches
                for bit in (0, 1)
            ]
            branches = [(bits, state) for bits, state in split if np.linalg.norm(state) > 1e-12]
        elif op.type == OpType.Conditional:
            k, matrix = command.args[0].index[0], op.op.get_unitary()
            branches = [
                (bits, apply(matrix, qubits, state) if bits[k] == op.value else state)
                for bits, state in branches
            ]
        else:
            branches = [(bits, apply(op.get_unitary(), qubits, state)) for bits, state in branches]
    found = np.zeros((2,) * count)
    for bits, state in branches:
        found[bits] += np.linalg.norm(state) ** 2
    return found.reshape(-1)


def measured(circuit, mirrors=()):
    form = measured_form(read_native(lower(circuit).to_dict()), mirrors)
    assert np.allclose(outcomes(form), np.abs(circuit.get_statevector()) ** 2, atol=1e-12)
    return sum(command.op.type == OpType.ZZPhase for command in form.get_commands())


@pytest.mark.parametrize("width", [3, 5])
def test_the_qft_takes_no_two_qubit_gate(width):
    loader = load_by_rotations(np.random.default_rng(0).normal(size=(2**width, 2)) @ [1, 1j])
    circuit = Circuit(5).add_circuit(loader, list(range(width)))
    add_inverse_qft(circuit, range(5), width)
    assert measured(circuit) == lower(loader).n_2qb_gates()


def test_a_mirror_is_undone_by_classical_control():
    frequencies = np.fft.fftfreq(8, 1 / 8)
    phases = np.exp(-1j * np.pi * frequencies / 32)
    loader = load_by_rotations(np.array([3, 2, -1, 0.5, 0, 0.5, -1, 2]) * phases)
    circuit = Circuit(5).add_circuit(loader, [2, 1, 0])
    add_inverse_qft(circuit, range(5), 3)
    for qubit in range(1, 5):
        circuit.CX(0, qubit)
    assert measured(circuit.H(0), [0]) == lower(loader).n_2qb_gates()


def test_any_circuit_keeps_its_outcomes():
    circuit = Circuit(4).H(0).CX(0, 1).Ry(0.3, 2).ZZPhase(0.2, 1, 2).Rx(0.4, 2).CX(2, 0)
    assert measured(circuit) < 3


@pytest.mark.parametrize("extension", ["mirror", ["periodic", "mirror"]])
def test_a_saved_fourier_loader_keeps_only_its_register_gates(extension, tmp_path):
    options = {"method": "fsl", "degree": 1, "extension": extension}
    tnprep.prepare("1 + x*y + y", tnprep.Grid([2, 3]), **options).save(tmp_path)
    result = tnprep.load(tmp_path)
    assert measured(result.circuit, result.report.postselect) <= rotation_gates(4, is_complex=True)
