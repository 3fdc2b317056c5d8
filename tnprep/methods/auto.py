"""The method `auto`: the best circuit of the routes that promise to be worth their time.

One route leads through the network, by `exact` and then `search`. The other is `conditional`.
"""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

from tnprep.errors import InputError
from tnprep.methods.options import MethodOptions
from tnprep.methods.protocol import Goal, Problem, ProgressCallback, Proposal
from tnprep.objective import LEAST_SECONDS, FewestGates, Figures
from tnprep.targets.grid import WHOLE_GRID_QUBITS

if TYPE_CHECKING:
    from tnprep.methods.conditional.method import Outcome
    from tnprep.networks.tree.comb import Comb

NEEDS_NETWORK = False

# A network with fewer entries per qubit, once rounded to the goal, gives the shorter circuit.
THIN_NETWORK = {"quick": 25, "normal": 16, "thorough": 16}
USUAL_INFIDELITY = 1e-2  # for rounding, if the goal names none
SEARCH_GAIN = 3.0  # the search has not been seen to divide the gates of `exact` by more
POOR_ERROR = 0.1  # beyond this, even a network with large bonds may do better
FITTED_GATES = 64  # the largest block that `exact` is taken to fit
ENTRIES_PER_SECOND = 1e5  # of a table that can be factorised on the off chance, under a time cap
CONDITIONAL_TIME = 0.6  # of a time cap, if the other route may follow


def build(
    problem: Problem, goal: Goal, options: MethodOptions, progress: ProgressCallback
) -> Proposal:
    """A large network, or none, calls for `conditional`. If that wins by far, nothing else runs."""
    from tnprep.methods import exact  # a refused job loads no kernel

    if problem.has_only_terms:
        return replace(exact.build(problem, goal, options, progress), method="exact")
    started = time.monotonic()

    def left() -> Goal:
        return goal.after(time.monotonic() - started)

    network = problem.lazy_network.within_reach() if problem.target.grid.variables > 1 else None
    comb = network.comb if network else None
    outcome = _conditional(problem, comb, left(), progress)
    if outcome is None:
        problem.lazy_network.whole()
        return _through_network(problem, left(), progress)
    proposals = [outcome.proposal(problem)]
    if outcome.stop_reason == "interrupted" or (outcome.stop_reason == "time_cap" and not network):
        return proposals[0]
    try:
        aim = problem.against_function(goal)
        if not (_keeps_means_alone(outcome, problem, aim) or _wins_by_far(outcome, comb, aim)):
            with suppress(InputError):
                problem.lazy_network.whole()
                proposals.append(_through_network(problem, left(), progress))
        best = _best(proposals, problem, goal)
        if network and best is proposals[0] and _is_worth_a_search(problem, goal, proposals):
            from tnprep.methods.search.method import improve_on

            aim = problem.against_network(left())
            proposals.append(improve_on(problem, aim, outcome.best, progress))
            best = _best([best, proposals[-1]], problem, goal)
    except KeyboardInterrupt:
        return replace(proposals[0], stop_reason="interrupted")
    stops = (each.stop_reason for each in proposals)
    cut_short = [reason for reason in stops if reason in ("interrupted", "time_cap")]
    return replace(best, stop_reason=min(cut_short, default=best.stop_reason))


def _through_network(problem: Problem, goal: Goal, progress: ProgressCallback) -> Proposal:
    from tnprep.methods.search.method import improve_on_exact

    aim, target = problem.against_network(goal), problem.target
    if target.terms and target.grid.total_qubits > WHOLE_GRID_QUBITS and goal.effort == "normal":
        aim = replace(aim, effort="quick")  # windows rarely beat a circuit made term by term
    return improve_on_exact(problem, aim, goal.effort, progress)


def _conditional(
    problem: Problem, comb: Comb | None, goal: Goal, progress: ProgressCallback
) -> Outcome | None:
    """None where it is not worth trying."""
    target = problem.target
    if target.grid.variables == 1 or target.terms:
        return None
    if comb is not None:
        from tnprep.methods.search.driver import DENSE_QUBITS

        if (goal.seconds or inf) <= LEAST_SECONDS:  # the network has used up the time
            return None
        if comb.qubit_count <= DENSE_QUBITS:  # the search follows, and uses the time better
            goal = replace(goal, effort="quick")
        rounded = comb.rounded(goal.infidelity or USUAL_INFIDELITY)
        if sum(t.size for t in rounded.tensors) <= THIN_NETWORK[goal.effort] * comb.qubit_count:
            return None
        goal = replace(goal, seconds=goal.seconds and CONDITIONAL_TIME * goal.seconds)
    from tnprep.methods.conditional.factorise import UnpromisingError
    from tnprep.methods.conditional.method import find_circuit

    # In a picture or any other table, a large network mostly comes from roughness.
    needs_shifts = comb is not None and (target.is_table or target.grid.variables == 2)
    if needs_shifts and 2**target.grid.total_qubits > ENTRIES_PER_SECOND * (goal.seconds or inf):
        return None
    try:
        return find_circuit(problem, goal, progress, needs_shifts=needs_shifts)
    except UnpromisingError:
        if comb is None and goal.seconds is not None:
            raise  # there is no time for a second try at the network
        return None


def _keeps_means_alone(outcome: Outcome, problem: Problem, goal: Goal) -> bool:
    """Whether it has fitted expectations on more qubits than the search can."""
    from tnprep.methods.search.driver import DENSE_QUBITS

    is_wide = problem.target.grid.total_qubits > DENSE_QUBITS
    return bool(problem.expectations) and is_wide and goal.objective.accepts(outcome.best)


def _wins_by_far(outcome: Outcome, comb: Comb | None, goal: Goal) -> bool:
    """Whether the network would need many more gates for the same error."""
    from tnprep.synthesis.bond_allocation import Fitting
    from tnprep.synthesis.planning import best_plans, planner_for

    best = outcome.best
    if not goal.objective.accepts(best) or goal.minimise == "depth":
        return False
    if comb is None:
        return best.error <= max(POOR_ERROR, goal.objective.tolerance)
    planner = planner_for(FewestGates(max(best.error, goal.objective.tolerance)))
    plan = best_plans(comb.normalised().tree, planner, Fitting(FITTED_GATES))[0]
    return planner.expectation(plan) > SEARCH_GAIN * best.gate_count


def _is_worth_a_search(problem: Problem, goal: Goal, proposals: list[Proposal]) -> bool:
    """Whether the target fits a small statevector, and no route was cut short."""
    from tnprep.methods.search.driver import DENSE_QUBITS

    if goal.effort == "quick" or problem.target.grid.total_qubits > DENSE_QUBITS:
        return False
    return all(each.stop_reason == "finished" for each in proposals)


def _best(proposals: list[Proposal], problem: Problem, goal: Goal) -> Proposal:
    """Ranking lowers and routes a circuit, so one without a rival is not ranked."""
    if len(proposals) == 1:
        return proposals[0]
    return min(proposals, key=lambda proposal: _rank(proposal, problem, goal))


def _rank(proposal: Proposal, problem: Problem, goal: Goal) -> tuple[float, float]:
    """By the goal that the route worked to, with its gates as the device would run them."""
    aim = (problem.against_function if proposal.fits_function else problem.against_network)(goal)
    placed = problem.placed(proposal, goal)
    gates = proposal.circuit.n_2qb_gates()
    error = min((cost for count, cost in proposal.front if count <= gates), default=1.0)
    if not proposal.fits_function and problem.target.grid.total_qubits > WHOLE_GRID_QUBITS:
        error = max(error, problem.network.error)
    return aim.objective.rank(Figures(placed.two_qubit_gates, error, 0.0, placed.two_qubit_depth))
