import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pytket.circuit import Circuit, OpType, fresh_symbol

from tnprep.circuits.native import Gate, NativeCircuit
from tnprep.devices.angles import skipped_infidelity, small_gates
from tnprep.devices.machines import MACHINES
from tnprep.devices.model import H2, H2_REGISTERS


@pytest.mark.parametrize("qubits", [0, 1, 2, 5, 60])
def test_h2_couples_every_pair_even_beyond_its_width(qubits):
    pairs = H2.pairs(qubits)
    assert pairs.dtype == np.int64 and pairs.shape == (qubits * (qubits - 1) // 2, 2)
    assert pairs.tolist() == [[a, b] for a in range(qubits) for b in range(a + 1, qubits)]


def test_a_coupling_graph_gives_its_edges_among_the_qubits_used():
    line = replace(H2, edges=frozenset({(2, 1), (1, 2), (0, 1), (2, 3)}))
    assert line.pairs(3).tolist() == [[0, 1], [1, 2]]
    assert line.pairs(1).shape == (0, 2)


def test_lowering_gives_the_native_two_qubit_gate():
    lowered = H2.lower(Circuit(2).CX(0, 1))
    assert lowered.n_gates_of_type(OpType[H2.two_qubit_gate]) == lowered.n_2qb_gates() == 1


def test_each_job_has_a_fee():
    circuit = Circuit(2).PhasedX(0.5, 0, 0).Rz(0.5, 0).ZZPhase(0.5, 0, 1)
    assert H2.cost_cents(circuit, 10_000, 2) == 500 + 200 * 31
    assert H2.cost_cents(circuit, 15_000, 2) == 1000 + 300 * 31


def test_a_device_is_a_value_that_a_worker_can_be_sent():
    assert {pickle.loads(pickle.dumps(H2))} == {H2}


def test_the_import_is_light():
    code = "import sys, tnprep.devices.model; assert not {'numpy', 'pytket'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_check_does_not_import_the_vendors_package():
    code = (
        "import sys, pytket, tnprep.devices.model as model; model.H2.check(pytket.Circuit(2)); "
        "assert 'pytket.extensions.quantinuum' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_our_rules_and_machines_are_the_vendors():
    from pytket.extensions.quantinuum import QuantinuumAPIOffline, QuantinuumBackend

    offline = QuantinuumAPIOffline()
    rules = QuantinuumBackend("H2-2", api_handler=offline).required_predicates
    circuits = [
        Circuit(56).PhasedX(0.1, 0.2, 0).Rz(0.3, 1).ZZPhase(0.2, 0, 55).measure_all(),
        Circuit(1, 1).Measure(0, 0).Rz(0.3, 0, condition_bits=[0], condition_value=1),
        Circuit(1, 1).Measure(0, 0).H(0, condition_bits=[0], condition_value=1),
        Circuit(57),
        Circuit(2).CX(0, 1),
        Circuit(1).Rz(fresh_symbol(), 0),
    ]
    for registers in H2_REGISTERS, H2_REGISTERS + 1:
        circuits.append(Circuit(1))
        for number in range(registers):
            circuits[-1].add_c_register(f"c{number}", 1)
    ours = [not H2.failed_predicates(circuit) and H2.check(circuit) for circuit in circuits]
    assert ours == [all(rule.verify(circuit) for rule in rules) for circuit in circuits]
    assert sum(ours) == 3 and len(rules) == 4  # ours are the width and three more
    for listed in offline.get_machine_list():
        if listed["name"].startswith("H2"):
            machine = MACHINES[listed["name"]]
            found = machine.device.qubit_count, machine.device.job_shots, machine.checker
            assert found == (listed["n_qubits"], listed["max_n_shots"], listed["syntax_checker"])
            assert MACHINES[listed["emulator"]].checker == machine.checker


def test_small_gates_are_the_pulses_below_the_smallest_angles():
    gates = [Gate("Rz", (0,), (1e-9,))]
    for angle in -9e-5, 1.1e-4, 2.9e-4, -3.1e-4:
        gates += [Gate("ZZPhase", (0, 1), (angle,)), Gate("PhasedX", (0,), (angle, 1.0))]
    assert small_gates(NativeCircuit(2, tuple(gates), 0.0), H2) == [1, 2, 4, 6]


def test_the_bound_on_skipped_gates_holds_under_post_selection():
    def accepted(gates):
        circuit = Circuit(3)
        for gate in gates:
            gate.add_to(circuit)
        return circuit.get_statevector()[::2]

    rng, device, shares = np.random.default_rng(0), replace(H2, smallest_angles=(0.1, 0.1)), []
    for _ in range(40):
        gates = []
        for _ in range(8):
            first, second = rng.permutation(3)[:2].tolist()
            tilt, turn = rng.uniform(-3, 3, 2) * rng.choice([0.02, 1], 2, p=[0.1, 0.9])
            gates += [
                Gate("PhasedX", (first,), (tilt, 1.0)),
                Gate("ZZPhase", (first, second), (turn,)),
            ]
        circuit = NativeCircuit(3, tuple(gates), 0.0)
        if small := small_gates(circuit, device):
            full, cut = accepted(gates), accepted(g for k, g in enumerate(gates) if k not in small)
            success = np.vdot(full, full).real
            lost = 1 - abs(np.vdot(full, cut)) ** 2 / success / np.vdot(cut, cut).real
            shares.append(lost / skipped_infidelity(circuit, device, success))
    assert 0.5 < max(shares) <= 1
