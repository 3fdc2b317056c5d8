import time

import numpy as np
import pytest
from pytket.circuit import Circuit, StatePreparationBox

from tnprep.methods.protocol import Goal, Problem, Proposal
from tnprep.networks.build import build_network
from tnprep.results.assemble import assemble
from tnprep.targets.sources import as_target


@pytest.fixture(scope="session")
def loaded():
    """Makes the result of a circuit that loads an array, or `state` in its place.

    With `ancilla`, a last qubit is accepted as 1 with probability 1/4.
    """

    def make(values, state=None, *, ancilla=False):
        target = as_target(np.asarray(values))
        state = np.ravel(values if state is None else state)
        width = target.grid.total_qubits
        circuit = Circuit(width + ancilla)
        circuit.add_gate(StatePreparationBox(state / np.linalg.norm(state)), list(range(width)))
        if ancilla:
            circuit.Ry(2 / 3, width).CX(width, 0).X(width)
        proposal = Proposal(
            circuit=circuit,
            data_qubits=target.grid.data_qubits,
            stop_reason="finished",
            postselect={width: 1} if ancilla else {},
        )
        problem = Problem(target, build_network(target, tolerance=1e-4))
        job = {"target": {"expression": "x"}}
        goal = Goal(infidelity=1e-3)
        return assemble(problem, proposal, goal, method="box", started=time.monotonic(), job=job)

    return make
