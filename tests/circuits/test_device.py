import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pytket.circuit import Circuit, OpType

from tnprep.devices.model import H2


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
