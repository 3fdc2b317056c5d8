import sys

import numpy as np
import pytest
from pytket.circuit import Circuit
from pytket.qasm import circuit_from_qasm_str

from tnprep.circuits.native import read_native
from tnprep.devices.export import import_tensorcircuit, to_qasm, to_qiskit, to_tensorcircuit
from tnprep.devices.lowering import lower


@pytest.fixture
def circuit():
    rng = np.random.default_rng(0)
    circuit = Circuit(5).add_phase(0.37).Ry(1e-7, 3)  # qubit 4 is idle
    for _ in range(8):
        first, second = rng.permutation(3)[:2].tolist()
        circuit.TK1(*rng.uniform(0, 4, 3), first).ZZPhase(rng.uniform(0, 4), first, second)
    return circuit


def native(circuit):
    return read_native(lower(circuit).to_dict())


def test_pytket_reads_the_qasm_to_the_same_state(circuit):
    loaded = circuit_from_qasm_str(to_qasm(native(circuit)))
    np.testing.assert_allclose(loaded.get_statevector(), circuit.get_statevector(), atol=1e-12)
    assert loaded.n_2qb_gates() == lower(loaded).n_2qb_gates() == 8


def test_both_qiskit_readers_load_the_qasm_to_the_same_state(circuit):
    qiskit = pytest.importorskip("qiskit")
    text = to_qasm(native(circuit))
    for loaded in qiskit.qasm2.loads(text, strict=True), qiskit.QuantumCircuit.from_qasm_str(text):
        state = qiskit.quantum_info.Statevector(loaded.reverse_bits()).data
        np.testing.assert_allclose(state, circuit.get_statevector(), atol=1e-12)
        assert loaded.count_ops()["rzz"] == 8


@pytest.mark.parametrize("qubits", [102, 1020])
def test_wide_qasm_loads(qubits):
    qasm2 = pytest.importorskip("qiskit.qasm2")
    text = to_qasm(native(Circuit(qubits).H(0).CX(0, qubits - 1)))
    assert qasm2.loads(text, strict=True).num_qubits == qubits
    assert circuit_from_qasm_str(text).n_qubits == qubits


def test_qiskit_has_the_same_flat_state(circuit):
    info = pytest.importorskip("qiskit.quantum_info")
    state = info.Statevector(to_qiskit(native(circuit))).data
    np.testing.assert_allclose(state, circuit.get_statevector(), atol=1e-12)


def test_missing_qiskit_is_explained(circuit, monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit", None)
    with pytest.raises(ImportError, match=r"tnprep\[qiskit\]"):
        to_qiskit(native(circuit))


def test_tensorcircuit_is_in_double_precision_and_keeps_the_settings(circuit):
    tensorcircuit = import_tensorcircuit()
    state = to_tensorcircuit(native(circuit)).state()
    np.testing.assert_allclose(state, circuit.get_statevector(), rtol=0, atol=1e-12)
    assert tensorcircuit.dtypestr == "complex64"
