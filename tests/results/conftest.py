import time

import numpy as np
import pytest
from pytket.circuit import Circuit, StatePreparationBox

from tnprep.methods.protocol import Goal, Problem, Proposal
from tnprep.networks.build import build_network
from tnprep.networks.network import Network
from tnprep.networks.tree.comb import Comb
from tnprep.results.assemble import assemble
from tnprep.targets.grid import Grid
from tnprep.targets.sources import as_target

GOAL = Goal(infidelity=1e-3)


def finish(problem, proposal, goal):
    job = {"target": {"expression": "x", "hints": None}}
    return assemble(problem, proposal, goal, method="box", started=time.monotonic(), job=job)


def loader(state):
    width = int(np.log2(state.size))
    box = StatePreparationBox(state.ravel() / np.linalg.norm(state))
    return Circuit(width).add_gate(box, list(range(width))).add_phase(0.3)


@pytest.fixture(scope="session")
def small_result():
    """Makes the result for an array and a circuit, by default one that loads `state`."""

    def make(values, state=None, *, goal=GOAL, circuit=None, **fields):
        target = as_target(np.asarray(values))
        if circuit is None:
            circuit = loader(np.asarray(values if state is None else state))
        fields = {"data_qubits": target.grid.data_qubits, "stop_reason": "finished", **fields}
        problem = Problem(target, build_network(target, tolerance=1e-4))
        return finish(problem, Proposal(circuit=circuit, **fields), goal)

    return make


@pytest.fixture(scope="session")
def wide_result():
    """Makes a result whose state is known at any width: entangled pairs (k, k + 1), k odd.

    The target has cos(a)|00⟩ + i·sin(a)|11⟩ on each pair, and the circuit is off by `miss` in
    each a. So the fidelity is cos(miss) to the power of twice the number of pairs.
    """

    def make(qubits, *, miss=0.002, network_error=0.0, goal=GOAL, ancilla=False):
        grid = Grid(qubits)
        width = grid.total_qubits
        circuit = Circuit(width + ancilla).add_phase(0.7)
        sites = [np.array([1, 0]).reshape(1, 2, 1)] * width
        for first in range(1, width - 1, 2):
            angle = 0.2 + first / width
            sites[first] = np.diag([np.cos(angle), 1j * np.sin(angle)]).reshape(1, 2, 2)
            sites[first + 1] = np.eye(2).reshape(2, 2, 1)
            circuit.Ry(2 * (angle + miss) / np.pi, first).CX(first, first + 1).S(first)
        if ancilla:  # accepted as 1 with probability 1/4, which leaves qubit 0 in |0⟩
            circuit.Ry(2 / 3, 0).CX(0, width).X(width)
        comb = Comb((np.ones((1, 1, 1)),), (tuple(sites),), (tuple(range(width)),))
        network = Network(
            comb=comb,
            norm=np.inf,
            log_norm=800.0,
            error=network_error,
            source="cross",
            stop_reason="converged",
            evaluations=0,
            notices=(),
        )
        proposal = Proposal(
            circuit=circuit,
            data_qubits=grid.data_qubits,
            stop_reason="finished",
            postselect={width: 1} if ancilla else {},
        )
        return finish(Problem(as_target("1 + x0", grid), network), proposal, goal)

    return make


@pytest.fixture(scope="session")
def result(small_result):
    values = np.arange(1.0, 17).reshape(4, 4)
    return small_result(values, values + 0.1 * np.cos(values), front=((0, 0.1), (9, 1e-4)))
