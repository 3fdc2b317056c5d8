"""Each export is simulated by the toolkit that it is for, and compared with the function."""

import sys
from functools import cache

import cirq
import numpy as np
import pennylane as qml
import pytest
from qiskit import ClassicalRegister, qasm3
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector

import tnprep

X, Y = np.meshgrid(np.arange(4) / 4, np.arange(8) / 8, indexing="ij")
WAVE = "2 + exp(1j*pi*x) + sin(pi*y)/2", 2 + np.exp(1j * np.pi * X) + np.sin(np.pi * Y) / 2
CASES = {
    "native": {"method": "exact"},
    "post-selected": {"method": "lcu-fourier"},
    **{gate: {"method": "exact", "gate": gate} for gate in ("cz", "cx", "ecr", "ms")},
}


@cache
def prepared(case):
    return tnprep.prepare(WAVE[0], qubits=[2, 3], infidelity=1e-3, effort="quick", **CASES[case])


def in_pennylane(result):
    wires = [f"w{k}" for k in range(result.report.qubits)]

    @qml.qnode(qml.device("default.qubit", wires=wires))
    def state():
        result.to_pennylane()(wires=wires)
        return qml.state()

    return state()


SIMULATORS = {
    "pennylane": in_pennylane,
    "cirq": lambda result: result.to_cirq().final_state_vector(dtype=complex),
    "qasm3": lambda result: Statevector(qasm3.loads(result.to_qasm3()).reverse_bits()).data,
    "qiskit": lambda result: Statevector(result.to_qiskit(registers=True)).data,
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("toolkit", SIMULATORS)
def test_the_toolkit_prepares_the_function_with_its_phase(toolkit, case):
    report = prepared(case).report
    assert bool(report.postselect) == (case == "post-selected")
    state = SIMULATORS[toolkit](prepared(case)).reshape([2] * report.qubits)
    order = [*report.postselect, *sum(report.data_qubits, ())]
    kept = state.transpose(order)[tuple(report.postselect.values())].ravel()
    assert np.vdot(kept, kept).real == pytest.approx(report.success_probability)
    overlap = np.vdot(WAVE[1], kept) / np.linalg.norm(kept) / np.linalg.norm(WAVE[1])
    assert overlap == pytest.approx(np.sqrt(1 - report.infidelity), abs=1e-8)


def test_measuring_a_register_gives_its_grid_index():
    circuit = prepared("post-selected").to_qiskit(registers=True)
    own = {register.name: register for register in circuit.qregs}
    assert [circuit.qubits[k] for k in circuit.metadata["data_qubits"][1]] == own["x1"][::-1]
    accepted = sum(bit << k for k, bit in enumerate(circuit.metadata["postselect"].values()))
    for name, register in own.items():
        circuit.add_register(bits := ClassicalRegister(register.size, f"c_{name}"))
        circuit.measure(register, bits)
    shots = StatevectorSampler(seed=0).run([circuit], shots=20_000).result()[0].data
    x, y, ancilla = (
        np.array([int(bits, 2) for bits in shots[f"c_{name}"].get_bitstrings()])
        for name in ("x0", "x1", "ancilla")
    )
    seen = np.bincount((8 * x + y)[ancilla == accepted], minlength=32)
    wanted = np.abs(WAVE[1].ravel()) ** 2
    assert np.abs(seen / seen.sum() - wanted / wanted.sum()).max() < 0.01


def test_an_idle_qubit_keeps_its_place_and_wires_are_counted():
    result = tnprep.prepare({"010": 1}, method="exact")
    assert abs(result.to_cirq().final_state_vector()[2]) == pytest.approx(1)
    with pytest.raises(tnprep.InputError, match="3 qubits"):
        result.to_pennylane()(wires=[0, 1])
    with pytest.raises(tnprep.InputError, match="all different"):
        result.to_cirq([cirq.LineQubit(0)] * 3)


@pytest.mark.parametrize("extra", ["pennylane", "cirq", "qiskit"])
def test_a_missing_extra_is_named(extra, monkeypatch):
    result = prepared("native")
    monkeypatch.setitem(sys.modules, extra, None)
    with pytest.raises(ImportError, match=rf"tnprep\[{extra}\]"):
        getattr(result, f"to_{extra}")()
