"""The `search` method: grow and prune a circuit of native gates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tnprep.clock import Clock
from tnprep.engine.circuits.translation import to_pytket
from tnprep.engine.parallel.control import controlled
from tnprep.errors import InputError
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Effort, Goal, Problem, ProgressCallback, Proposal, StopReason
from tnprep.methods.search.active_qubits import active_qubits
from tnprep.methods.search.driver import Search
from tnprep.synthesis.driver import find_circuit
from tnprep.synthesis.sweep import Synthesis


def build(
    problem: Problem, goal: Goal, options: MethodOptions, progress: ProgressCallback
) -> Proposal:
    """Search from staircases and from a quick exact synthesis."""
    return replace(improve_on_exact(problem, goal, "quick", progress), method=None)


def improve_on_exact(
    problem: Problem, goal: Goal, exact_effort: Effort, progress: ProgressCallback
) -> Proposal:
    """The better of the two circuits. `Proposal.method` says whose it is."""
    clock, comb, objective = Clock(goal.seconds), problem.network.comb, goal.objective
    data_qubits = problem.target.grid.data_qubits
    variables = [variable for variable, qubits in enumerate(data_qubits) for _ in qubits]
    exact, reason = _first_circuit(problem, replace(goal, effort=exact_effort), progress)
    with controlled(clock) as control:
        search = Search(comb, variables, problem.device, goal, control, progress)
        known = search.offer(exact.ansatz, exact.infidelity)
        if reason == "interrupted":
            raise KeyboardInterrupt
        is_unbeatable = known.gate_count == 0 and objective.is_enough(known.error)
        if not (comb.qubit_count == 1 or is_unbeatable or clock.has_stopped()):
            search.run(known, is_rough=2 * exact.decomposed_gates > known.gate_count)
    best = search.best
    fell_short = clock.reason == "finished" and not objective.accepts(best)
    return Proposal(
        circuit=to_pytket(best.ansatz),
        data_qubits=data_qubits,
        stop_reason="work_limit" if fell_short else clock.reason,
        front=search.front.points(),
        method="exact" if best is known else "search",
    )


def _first_circuit(
    problem: Problem, goal: Goal, progress: ProgressCallback
) -> tuple[Synthesis, StopReason]:
    """The exact circuit, or the product state if that would be too large to write."""
    try:
        outcome = find_circuit(problem.network.comb, goal, progress)
    except InputError:
        product = active_qubits(problem.network.comb, 0, np.zeros(0, int)).product
        return Synthesis(product, 1.0), "finished"
    return outcome.best, outcome.stop_reason
