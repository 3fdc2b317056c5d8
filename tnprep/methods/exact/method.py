"""The `exact` method."""

from __future__ import annotations

from dataclasses import replace

from tnprep.engine.translation import to_pytket
from tnprep.methods.exact.synthesis import find_circuit
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal
from tnprep.networks.build import TABLE_QUBITS

# A large circuit is checked by 1 − |overlap|², whose rounding error a qubit stays below this.
CHECK_ROUNDING = 1e-14


def build(
    problem: Problem, goal: Goal, options: MethodOptions, progress: ProgressCallback
) -> Proposal:
    """Round the network for the goal, and turn each tensor into gates."""
    comb = problem.network.comb
    if goal.infidelity is not None and comb.qubit_count > TABLE_QUBITS:
        margin = min(CHECK_ROUNDING * comb.qubit_count, goal.infidelity / 2)
        goal = replace(goal, infidelity=goal.infidelity - margin)
    outcome = find_circuit(comb, goal, progress)
    return Proposal(
        circuit=to_pytket(outcome.best.ansatz),
        data_qubits=problem.target.grid.data_qubits,
        stop_reason=outcome.stop_reason,
        front=outcome.front,
    )
