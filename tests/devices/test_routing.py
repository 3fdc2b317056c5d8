"""Placing, routing and rebasing, against pytket's and Qiskit's simulators."""

import itertools

import numpy as np
import pytest
from pytket.circuit import Circuit, OpType
from pytket.qasm import circuit_from_qasm_str
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Statevector

from tnprep.circuits.native import Gate, NotNativeError, read_native
from tnprep.devices.description import device_of
from tnprep.devices.export import to_qasm, to_qiskit
from tnprep.results.check.unrouting import unrouted

OWN_GATES = {
    "zzphase": {"Rz", "PhasedX", "ZZPhase"},
    "cz": {"Rz", "SX", "X", "CZ"},
    "cx": {"Rz", "SX", "X", "CX"},
    "ecr": {"Rz", "SX", "X", "ECR"},
    "ms": {"Rz", "PhasedX", "XXPhase"},
}
TEE = [[1, 0], [1, 2], [3, 1], [3, 4], [5, 4], [5, 6]]


def random_circuit(qubits, gates, seed=0):
    """Its last qubit takes no two-qubit gate."""
    rng, circuit = np.random.default_rng(seed), Circuit(qubits).X(qubits - 1).H(0).add_phase(0.3)
    for _ in range(gates):
        a, b = rng.permutation(qubits - 1)[:2].tolist()
        circuit.TK1(*rng.uniform(0, 4, 3), a).Rx(rng.choice([0, 0.5, 1, 0.3]), b)
        circuit.ZZPhase(rng.choice([0.5, -0.5, rng.uniform(-2, 2), 1e-6]), a, b)
    return circuit


def pairs_of(circuit, physical_qubits):
    commands = [command for command in circuit.get_commands() if len(command.qubits) == 2]
    return [[physical_qubits[q.index[0]] for q in command.qubits] for command in commands]


@pytest.mark.parametrize("gate", OWN_GATES)
def test_a_routed_circuit_prepares_the_same_state_in_the_devices_gates(gate):
    source = random_circuit(6, 14)
    expected = source.get_statevector()
    device = device_of({"connectivity": TEE, "gate": gate, "directed": True}, 6)
    placed = device.place(source)
    own = device.in_own_gates(placed)
    assert {command.op.type.name for command in own.get_commands()} <= OWN_GATES[gate]
    allowed = TEE if gate in ("cx", "ecr") else TEE + [edge[::-1] for edge in TEE]
    assert all(pair in allowed for pair in pairs_of(own, placed.physical_qubits))
    assert (own.n_2qb_gates(), own.depth_2q()) == (placed.two_qubit_gates, placed.two_qubit_depth)
    again = device.place(placed.circuit, placed.physical_qubits)
    assert again.two_qubit_gates == placed.two_qubit_gates

    native = read_native(own.to_dict(), gate)
    diagonal = Circuit(6).add_phase(native.phase / np.pi)
    for each in native.gates:
        each.add_to(diagonal)
    qasm = to_qasm(native)
    states = [
        own.get_statevector(),
        diagonal.get_statevector(),
        Statevector(to_qiskit(native)).data,
        Statevector(qasm2.loads(qasm, strict=True).reverse_bits()).data,
        Statevector(QuantumCircuit.from_qasm_str(qasm).reverse_bits()).data,
        circuit_from_qasm_str(qasm).get_statevector(),
    ]
    for state in states:
        np.testing.assert_allclose(state, expected, atol=1e-9)


@pytest.mark.parametrize("connectivity", ["all", "line", "grid", "heavy-hex"])
@pytest.mark.parametrize("gates", [0, 12])
def test_every_lattice(connectivity, gates):
    source = random_circuit(7, gates, seed=1)
    device = device_of({"connectivity": connectivity, "gate": "cz"}, 7)
    placed = device.place(source, by_depth=True)
    np.testing.assert_allclose(
        placed.circuit.get_statevector(), source.get_statevector(), atol=1e-9
    )
    pairs = {tuple(sorted(pair)) for pair in pairs_of(placed.circuit, placed.physical_qubits)}
    assert device.edges is None or pairs <= device.edges
    assert len(set(placed.physical_qubits)) == 7


def test_a_shuffled_chain_needs_no_swap_and_avoids_the_bad_edge():
    order, chain = [3, 0, 4, 1, 2], Circuit(5).H(3)
    for control, target in itertools.pairwise(order):
        chain.CX(control, target)
    errors = [[k, k + 1, 0.2 if k == 2 else 0.01] for k in range(8)]
    table = {"connectivity": "line", "qubits": 9, "gate": "cz", "edge_errors": errors}
    placed = device_of(table, 5).place(chain)
    assert placed.two_qubit_gates == 4 and min(placed.physical_qubits) >= 3


def test_a_placed_circuit_keeps_its_place_and_its_unitary():
    source = Circuit(3).H(0).ZZPhase(0.5, 0, 1).Ry(0.2, 1).ZZPhase(-0.5, 1, 0).ZZPhase(0.1, 1, 2)
    device = device_of({"connectivity": "line", "gate": "ecr"}, 3)
    placed = device.place(source, (2, 1, 0))
    own = device.in_own_gates(placed)
    assert placed.physical_qubits == (2, 1, 0) and own.n_gates_of_type(OpType.ECR) == 4
    np.testing.assert_allclose(own.get_unitary(), source.get_unitary(), atol=1e-12)


def test_a_gate_is_never_taken_for_another():
    with pytest.raises(ValueError, match="another gate"):
        Gate("CX", (0, 1), ())
    with pytest.raises(NotNativeError, match="'CX'"):
        read_native(Circuit(2).CX(0, 1).to_dict(), "cz")
    with pytest.raises(NotNativeError, match="angle"):
        read_native(Circuit(2).XXPhase(0.3, 0, 1).to_dict(), "ms")


def test_a_gate_on_a_fresh_qubit_takes_one_cz():
    stairs = Circuit(4).Ry(0.3, 0)
    for qubit in range(3):
        stairs.Rx(0.2 + qubit, qubit + 1).ZZPhase(0.1, qubit, qubit + 1).Ry(0.4, qubit + 1)
    placed = device_of({"gate": "cz"}, 4).place(stairs)
    assert placed.two_qubit_gates == 3
    np.testing.assert_allclose(
        placed.circuit.get_statevector(), stairs.get_statevector(), atol=1e-12
    )


@pytest.mark.parametrize("gate", ["zzphase", "ecr"])
def test_the_check_takes_the_swaps_out_again(gate):
    source = random_circuit(8, 25, seed=2)
    device = device_of({"connectivity": "line", "gate": gate}, 8)
    native = read_native(device.in_own_gates(device.place(source)).to_dict(), gate)
    simple = unrouted(native)
    assert simple.two_qubit_gates <= 0.6 * native.two_qubit_gates
    np.testing.assert_allclose(Statevector(to_qiskit(simple)), source.get_statevector(), atol=1e-9)
