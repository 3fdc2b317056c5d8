"""A gate budget on a device, for a method that counts its gates before they are routed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from tnprep.methods.protocol import Goal, Problem, Proposal

ATTEMPTS = 6


def within_budget(propose: Callable[[Goal], Proposal], problem: Problem, goal: Goal) -> Proposal:
    """Asks the method again, for fewer gates, until its routed circuit just fits the budget."""
    proposal, budget, device = propose(goal), goal.max_two_qubit_gates, problem.device
    if budget is None or device.is_unconstrained:
        return proposal
    fitting, asked, low, high = None, budget, -1, budget + 1  # `low` fits, and `high` does not
    for attempt in range(1, ATTEMPTS + 1):
        gates = problem.placed(proposal, goal).two_qubit_gates
        own = device.lower(proposal.circuit).n_2qb_gates()
        if gates <= budget:
            fitting, low = proposal, asked
        elif own > asked:  # its options fix the circuit, or it has no smaller one
            break
        else:
            high = own
        is_settled = gates == budget or high - low <= 1
        if is_settled or attempt == ATTEMPTS or proposal.stop_reason == "interrupted":
            break
        asked = min(max(asked * budget // max(gates, 1), low + 1), high - 1)
        proposal = propose(replace(goal, max_two_qubit_gates=asked))
    if fitting is not None and proposal.stop_reason == "interrupted":
        return replace(fitting, stop_reason="interrupted")
    return fitting or proposal
