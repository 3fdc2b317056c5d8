import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytket.circuit import CircBox, Circuit, OpType, QControlBox, StatePreparationBox, fresh_symbol

from tnprep.circuits.native import NotNativeError, read_native
from tnprep.circuits.writer import circuit_of
from tnprep.devices.lowering import lower
from tnprep.devices.model import H2

# Each gate's qubits, angles, and the two-qubit gates that it may cost.
GATES = {
    OpType.H: (1, 0, 0),
    OpType.X: (1, 0, 0),
    OpType.T: (1, 0, 0),
    OpType.Rz: (1, 1, 0),
    OpType.Ry: (1, 1, 0),
    OpType.TK1: (1, 3, 0),
    OpType.U3: (1, 3, 0),
    OpType.CX: (2, 0, 1),
    OpType.CZ: (2, 0, 1),
    OpType.ZZMax: (2, 0, 1),
    OpType.ZZPhase: (2, 1, 1),
    OpType.XXPhase: (2, 1, 1),
    OpType.CRz: (2, 1, 1),
    OpType.CRy: (2, 1, 1),
    OpType.CU1: (2, 1, 1),
    OpType.SWAP: (2, 0, 3),
    OpType.CCX: (3, 0, 6),
}
angles = st.one_of(st.floats(-5, 5), st.sampled_from([0, 0.5, -0.5, 1, 1.5, 2, 3, 1e-8, 1 - 1e-8]))
steps = st.tuples(
    st.sampled_from(list(GATES)), st.permutations(range(3)), st.tuples(angles, angles, angles)
)


@settings(derandomize=True, deadline=None, max_examples=120)
@given(st.lists(steps, max_size=12), angles)
def test_keeps_the_unitary_and_adds_no_two_qubit_gate(gates, phase):
    circuit = Circuit(4).add_phase(phase)
    for kind, qubits, values in gates:
        width, count, _ = GATES[kind]
        circuit.add_gate(kind, list(values[:count]), qubits[:width])
    lowered = Circuit.from_dict(lower(circuit).to_dict())
    native = read_native(lowered.to_dict())
    assert native.qubit_count == 4
    assert native.two_qubit_gates <= sum(GATES[kind][2] for kind, _, _ in gates)
    assert native.two_qubit_depth == lowered.depth_2q()
    np.testing.assert_allclose(lowered.get_unitary(), circuit.get_unitary(), atol=1e-9)


@pytest.mark.parametrize("angle", [1e-5, 1e-7, 1e-9])
def test_small_angles_keep_their_digits(angle):
    circuit = Circuit(2).Ry(angle, 0).Rz(0.3, 0).ZZPhase(angle, 0, 1).Ry(1 - angle, 1)
    lowered = Circuit.from_dict(lower(circuit).to_dict())
    np.testing.assert_allclose(lowered.get_unitary(), circuit.get_unitary(), rtol=0, atol=1e-13)


def test_opens_boxes_and_leaves_its_input_alone():
    state = np.array([1, 2j, -3, 4]) / np.sqrt(30)
    inner = Circuit(2).add_gate(StatePreparationBox(state), [0, 1]).add_phase(0.3)
    circuit = Circuit(3).add_gate(QControlBox(CircBox(inner)), [2, 0, 1]).add_barrier([0, 1])
    before = circuit.to_dict()
    np.testing.assert_allclose(lower(circuit).get_unitary(), circuit.get_unitary(), atol=1e-12)
    assert circuit.to_dict() == before
    assert lower(circuit).to_dict() == lower(circuit).to_dict()


def test_an_implicit_permutation_becomes_gates():
    circuit = Circuit(3).Ry(0.3, 0).SWAP(0, 2).CX(2, 1).SWAP(0, 1)
    expected = circuit.get_unitary()
    circuit.replace_SWAPs()
    with pytest.raises(NotNativeError, match="permutation"):
        read_native(circuit.to_dict())
    lowered = lower(circuit)
    assert not lowered.has_implicit_wireswaps
    np.testing.assert_allclose(lowered.get_unitary(), expected, atol=1e-12)


def test_refuses_what_is_not_a_unitary():
    with pytest.raises(ValueError, match="Measure"):
        lower(Circuit(1).H(0).measure_all())
    with pytest.raises(ValueError, match="symbols"):
        lower(Circuit(1).Rz(fresh_symbol(), 0))


@pytest.mark.parametrize(("qubits", "fits"), [(2, True), (56, True), (57, False)])
def test_device_check(qubits, fits):
    circuit = Circuit(qubits).H(0).CX(0, 1)
    assert H2.check(H2.lower(circuit)) is fits
    with pytest.raises(ValueError, match="GateSet"):
        H2.check(circuit)


def test_gates_that_skip_the_rebase_keep_their_unitary():
    circuit = Circuit(3).H(0).CX(0, 1).TK2(0.3, 0.2, -0.1, 1, 2).U1(0.3, 1).Sdg(0).CX(2, 0)
    circuit.X(1).Z(2).S(2).V(0).Y(1).Vdg(2).TK2(1.7, 0, 0, 0, 2)
    assert np.allclose(lower(circuit).get_unitary(), circuit.get_unitary())
    assert lower(circuit).n_2qb_gates() == 6


def test_the_gates_of_the_methods_skip_the_slow_rebase(monkeypatch):
    monkeypatch.setattr("pytket.passes.AutoRebase", None)
    circuit = Circuit(2).Ry(0.3, 0).H(1).CZ(0, 1).X(0).CX(1, 0).Rz(0.2, 1).CZ(1, 0)
    np.testing.assert_allclose(lower(circuit).get_unitary(), circuit.get_unitary(), atol=1e-12)


def test_commands_written_in_batches_give_pytkets_own_circuit(monkeypatch):
    monkeypatch.setattr("tnprep.circuits.writer.BATCH_COMMANDS", 7)
    rng, commands, wanted = np.random.default_rng(0), [], Circuit(11).add_phase(0.3)
    for name in rng.choice(["Rz", "PhasedX", "ZZPhase", "CZ"], 60):
        width, count = {"Rz": (1, 1), "PhasedX": (1, 2), "ZZPhase": (2, 1), "CZ": (2, 0)}[name]
        angles = rng.normal(size=count) * 10.0 ** -rng.integers(8)
        qubits = rng.permutation(11)[:width].tolist()
        commands.append((str(name), angles, qubits))
        getattr(wanted, name)(*angles, *qubits)
    found = circuit_of(11, commands, 0.3)
    assert np.abs(found.get_statevector() - wanted.get_statevector()).max() < 1e-14
    assert found == wanted
