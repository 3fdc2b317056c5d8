"""The `exact` method."""

from __future__ import annotations

from tnprep.engine.circuits.translation import to_pytket
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal
from tnprep.synthesis.driver import find_circuit


def build(
    problem: Problem, goal: Goal, options: MethodOptions, progress: ProgressCallback
) -> Proposal:
    """Round the network for the goal, and turn each tensor into gates."""
    outcome = find_circuit(problem.network.comb, goal, progress)
    return Proposal(
        circuit=to_pytket(outcome.best.ansatz),
        data_qubits=problem.target.grid.data_qubits,
        stop_reason=outcome.stop_reason,
        front=outcome.front,
    )
