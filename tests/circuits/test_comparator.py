import pytest
from pytket.circuit import Circuit

from tnprep.circuits.comparator import add_comparator, comparator_scratch
from tnprep.devices.lowering import lower


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
def test_flips_the_target_from_the_threshold_on(qubits):
    for threshold in range(1, 2**qubits):
        spare = comparator_scratch(qubits, threshold)
        circuit = Circuit(qubits + 1 + spare)
        add_comparator(
            circuit, range(qubits), threshold, qubits, range(qubits + 1, circuit.n_qubits)
        )
        unitary = circuit.get_unitary()
        for value in range(2**qubits):
            above = int(value >= threshold)
            zero, one = 2 * value << spare, 2 * value + 1 << spare
            assert unitary[one if above else zero, zero] == pytest.approx(1)
            assert abs(unitary[zero if above else one, one]) == pytest.approx(1)


@pytest.mark.parametrize("qubits", [2, 9, 40])
def test_stays_within_the_published_gates_and_ancillas(qubits):
    threshold = 2**qubits // 3 | 1
    circuit = Circuit(2 * qubits)
    add_comparator(circuit, range(qubits), threshold, qubits, range(qubits + 1, 2 * qubits))
    assert lower(circuit).n_2qb_gates() == 6 * qubits - 9 <= 12 * qubits - 4
    assert comparator_scratch(qubits, threshold) <= qubits - 1


@pytest.mark.parametrize(("threshold", "scratch"), [(0, [4]), (8, [4]), (3, [])])
def test_refuses_what_it_cannot_compare(threshold, scratch):
    with pytest.raises(ValueError):
        add_comparator(Circuit(5), range(3), threshold, 3, scratch)
