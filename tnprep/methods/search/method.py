"""The `search` method: grow and prune a circuit of native gates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from tnprep.clock import Clock
from tnprep.devices.model import H2, Device
from tnprep.engine.circuits.translation import to_pytket
from tnprep.engine.control import controlled
from tnprep.engine.optimise.dense import Fit
from tnprep.errors import InputError
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Effort, Goal, Problem, ProgressCallback, Proposal, StopReason
from tnprep.methods.search.active_qubits import active_qubits
from tnprep.methods.search.driver import Search
from tnprep.networks.tree.comb import Comb
from tnprep.noise.model import FULL_ANGLE
from tnprep.objective import Figures
from tnprep.synthesis.driver import find_circuit
from tnprep.synthesis.sweep import Synthesis
from tnprep.targets.expectations import grid_weights, in_tolerances, on_whole_grid
from tnprep.targets.grid import WHOLE_GRID_QUBITS

if TYPE_CHECKING:
    from tnprep.devices.routing import Placed

LONGER_SEARCH = 0.6  # of a quick circuit's routed gates: about the least that more effort leaves


def build(
    problem: Problem, goal: Goal, options: MethodOptions, progress: ProgressCallback
) -> Proposal:
    """Search from staircases and from a quick exact synthesis."""
    return replace(improve_on_exact(problem, goal, "quick", progress), method=None)


def improve_on_exact(
    problem: Problem, goal: Goal, exact_effort: Effort, progress: ProgressCallback
) -> Proposal:
    """The better of the two circuits. `Proposal.method` says whose it is."""
    clock = Clock(goal.seconds)
    if problem.device.is_unconstrained or problem.network.comb.qubit_count == 1:
        return _on_any_pair(problem, goal, exact_effort, clock, progress)[0]
    return _on_device(problem, goal, exact_effort, clock, progress)


def improve_on(problem: Problem, goal: Goal, known: Fit, progress: ProgressCallback) -> Proposal:
    """The search from another method's circuit, on any pair, and in its own kind of gates."""
    comb, clock = problem.network.comb, Clock(goal.seconds)
    if known.ansatz.is_complex:
        comb = comb.scaled(1 + 0j)
    with _searching(problem, comb, H2, goal, clock, progress) as search:
        search.run(search.offer(known.ansatz, known.error))
    return _proposal(problem, search, clock, "search")


def _on_any_pair(
    problem: Problem, goal: Goal, exact_effort: Effort, clock: Clock, progress: ProgressCallback
) -> tuple[Proposal, Fit]:
    comb, objective = problem.network.comb, goal.objective
    exact, reason = _first_circuit(problem, replace(goal, effort=exact_effort), progress)
    with _searching(problem, comb, H2, goal, clock, progress) as search:
        known = search.offer(exact.ansatz, exact.infidelity)
        if reason == "interrupted":
            raise KeyboardInterrupt
        if reason == "time_cap":  # the search would only add gates that there is no time for
            clock.reason = reason
        is_unbeatable = known.gate_count == 0 and objective.is_enough(known.error)
        is_unbeatable &= search.figures is None
        is_late = clock.has_stopped() and not objective.excess_depth(known)
        if not (comb.qubit_count == 1 or is_unbeatable or is_late):
            search.run(known, exact.excess)
    method = "exact" if search.best is known else "search"
    return _proposal(problem, search, clock, method), search.best


def _on_device(
    problem: Problem, goal: Goal, exact_effort: Effort, clock: Clock, progress: ProgressCallback
) -> Proposal:
    """The search on the device's edges, unless it is better to route a circuit for any pairs.

    A quick one of those shows which qubits belong together, and whether a longer search could win.
    """
    loose = replace(goal, minimise="gates", max_two_qubit_depth=None)
    free, known = _on_any_pair(problem, replace(loose, effort="quick"), "quick", clock, progress)
    is_unbeatable = not known.gate_count and goal.objective.is_enough(known.error)
    if clock.reason == "interrupted" or is_unbeatable:
        return free
    # Routing comes first, so that a time cap covers it.
    comb, placed = problem.network.comb, problem.placed(free, goal)
    is_plain = goal == loose and goal.max_two_qubit_gates is None and goal.noise is None
    if clock.has_stopped() and is_plain and goal.objective.accepts(known):
        return replace(free, stop_reason=clock.reason)
    with _searching(problem, comb, problem.device, goal, clock, progress) as search:
        search.run(known)
    if not search.is_placed:
        return replace(free, stop_reason=clock.reason)
    own = _proposal(problem, search, clock, "search")
    own_rank = search.objective.rank(search.best)

    def routed_rank(fit: Fit, placed: Placed, share: float = 1.0) -> tuple[float, float]:
        gates, depth = int(share * placed.two_qubit_gates), int(share * placed.two_qubit_depth)
        angles, waits = np.full(gates, FULL_ANGLE), comb.qubit_count * depth
        penalty = search.objective.price.penalty(fit.error, angles, waits)
        return search.objective.rank(Figures(gates, fit.error, penalty, depth))

    entries = [
        (own_rank, replace(own, physical_qubits=search.physical_qubits)),
        (routed_rank(known, placed), free),
    ]
    may_win = routed_rank(known, placed, LONGER_SEARCH) < own_rank
    if may_win and goal.effort != "quick" and not clock.has_stopped():
        longer, fit = _on_any_pair(
            problem, loose.after(clock.elapsed), exact_effort, clock, progress
        )
        entries.append((routed_rank(fit, problem.placed(longer, goal)), longer))
    rank, best = min(entries, key=lambda entry: entry[0])
    return replace(best, stop_reason=_reason(clock, is_accepted=rank[0] < math.inf))


@contextmanager
def _searching(
    problem: Problem,
    comb: Comb,
    device: Device,
    goal: Goal,
    clock: Clock,
    progress: ProgressCallback,
) -> Iterator[Search]:
    """A search for the problem's variables and expectations. Ctrl-C ends the block quietly."""
    variables = [k for k, qubits in enumerate(problem.target.grid.data_qubits) for _ in qubits]
    figures = _figures(problem)
    with controlled(clock) as control:
        yield Search(comb, variables, device, goal, control, progress, figures)


def _figures(problem: Problem) -> np.ndarray | None:
    """The goal's expectations on the whole grid, if that is small enough to list."""
    target, means = problem.target, problem.expectations
    if not means or target.grid.total_qubits > WHOLE_GRID_QUBITS:
        return None
    weights = grid_weights(target)
    return np.array(
        [in_tolerances(e, on_whole_grid(e.quantity, target.grid), weights) for e in means]
    )


def _proposal(problem: Problem, search: Search, clock: Clock, method: str) -> Proposal:
    return Proposal(
        circuit=to_pytket(search.best.ansatz),
        data_qubits=problem.target.grid.data_qubits,
        stop_reason=_reason(clock, is_accepted=search.objective.accepts(search.best)),
        front=search.front.points(),
        method=method,
    )


def _reason(clock: Clock, *, is_accepted: bool) -> StopReason:
    return "work_limit" if clock.reason == "finished" and not is_accepted else clock.reason


def _first_circuit(
    problem: Problem, goal: Goal, progress: ProgressCallback
) -> tuple[Synthesis, StopReason]:
    """The exact circuit, or the product state if that would be too large to write."""
    try:
        is_routed = not problem.device.is_unconstrained
        outcome = find_circuit(problem.network.comb, goal, progress, is_routed=is_routed)
    except InputError:
        product = active_qubits(problem.network.comb, 0, np.zeros(0, int)).product
        return Synthesis(product, 1.0), "finished"
    return outcome.best, outcome.stop_reason
