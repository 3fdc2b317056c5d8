"""The `search` method: grow and prune a circuit of native gates."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from tnprep.engine.circuits.translation import to_pytket
from tnprep.engine.optimise.dense import Fit
from tnprep.errors import InputError
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Effort, Goal, Problem, ProgressCallback, Proposal, StopReason
from tnprep.methods.search.active_qubits import find_core
from tnprep.methods.search.control import controlled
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
    started, comb = time.monotonic(), problem.network.comb
    data_qubits = problem.target.grid.data_qubits
    variables = [variable for variable, qubits in enumerate(data_qubits) for _ in qubits]
    exact, reason = _first_circuit(problem, replace(goal, effort=exact_effort), progress)
    known = Fit(exact.ansatz, exact.infidelity)
    seconds = None if goal.seconds is None else goal.seconds - (time.monotonic() - started)
    with controlled(seconds) as control:
        search = Search(comb, variables, goal, control, progress)
        objective = search.objective
        search.front.offer(first := objective.as_whole(known))
        if reason == "interrupted":
            raise KeyboardInterrupt
        if not (comb.qubit_count == 1 or objective.is_unbeatable(known) or control.should_stop()):
            search.run(known, is_rough=2 * exact.decomposed_gates > known.gate_count)
    best = search.best
    met = objective.aim.rank(best)[0] < math.inf
    return Proposal(
        circuit=to_pytket(best.ansatz),
        data_qubits=data_qubits,
        stop_reason=control.stop_reason or ("finished" if met else "work_limit"),
        front=tuple((fit.gate_count, fit.error) for fit in search.front.fits()),
        method="exact" if best is first else "search",
    )


def _first_circuit(
    problem: Problem, goal: Goal, progress: ProgressCallback
) -> tuple[Synthesis, StopReason]:
    """The exact circuit, or the product state if that would be too large to write."""
    try:
        outcome = find_circuit(problem.network.comb, goal, progress)
    except InputError:
        product = find_core(problem.network.comb, 0, np.zeros(0, int)).product
        return Synthesis(product, 1.0), "finished"
    return outcome.best, outcome.stop_reason
