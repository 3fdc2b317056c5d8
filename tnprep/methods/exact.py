"""The `exact` method."""

from __future__ import annotations

from tnprep.engine.circuits.translation import to_pytket
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal
from tnprep.synthesis.driver import circuit_for_terms, find_circuit
from tnprep.targets.terms import unit_terms

NEEDS_NETWORK = False  # a wide sparse state has none


def build(
    problem: Problem, goal: Goal, options: MethodOptions, progress: ProgressCallback
) -> Proposal:
    """Round the network for the goal and turn each tensor into gates, or prepare term by term."""
    target, grid = problem.target, problem.target.grid
    is_routed = not problem.device.is_unconstrained
    if problem.has_only_terms:
        terms, aim = unit_terms(target)[0], problem.against_function(goal)
        circuit, front, reason = circuit_for_terms(terms, aim, progress, is_routed=is_routed)
    else:
        comb, aim = problem.network.comb, problem.against_network(goal)
        outcome = find_circuit(comb, aim, progress, is_routed=is_routed)
        circuit, front, reason = to_pytket(outcome.best.ansatz), outcome.front, outcome.stop_reason
    return Proposal(circuit=circuit, data_qubits=grid.data_qubits, stop_reason=reason, front=front)
