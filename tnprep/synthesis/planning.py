"""Where the circuit starts and how the bonds are rounded: the plans worth a sweep."""

from __future__ import annotations

import numpy as np

from tnprep.errors import InputError
from tnprep.synthesis.aims import MAX_GATES, Aim, BudgetAim, ErrorAim
from tnprep.synthesis.bond_allocation import Plan, best_roundings
from tnprep.synthesis.tree import Tree

_NEIGHBOURS = (0, 1, -1, 2, -2, 4, -4, 8, -999, 999)  # steps along the prices, ends included
FEW_QUBITS = 24  # up to here there are few blocks, and depth matters little
_WORTH_THE_DEPTH = 0.95  # starting from the end doubles the depth, so it must be clearly better
_RIVAL = 1.2  # a plan that is expected to be worse than the best by more is not tried


def best_plans(tree: Tree, aim: Aim, fit_gates: int) -> list[Plan]:
    """The plans that start at the tree's root or in its middle, the most promising first."""
    from_end = _near_the_price(tree, aim, fit_gates)
    costs = -np.diff(from_end[0].gates[:, working_price(from_end[0], aim)])
    plans = _near_the_price(tree.hung_from(tree.middle(costs)), aim, fit_gates)
    is_better = aim.expectation(from_end[0]) < _WORTH_THE_DEPTH * aim.expectation(plans[0])
    if is_better or tree.qubit_count <= FEW_QUBITS:
        plans = sorted(plans + from_end, key=aim.expectation)
    return [plan for plan in plans if aim.expectation(plan) <= _RIVAL * aim.expectation(plans[0])]


def working_price(plan: Plan, aim: Aim) -> int:
    """The place in `PRICES` at which the plan is expected to meet the aim."""
    return aim.price_index(plan.gates[0], plan.excess[0] + plan.discarded[0])


def check_size(plan: Plan, aim: Aim) -> None:
    """Refuse an infidelity goal that takes more than `MAX_GATES`."""
    if not isinstance(aim, ErrorAim) or aim.expectation(plan) <= MAX_GATES:
        return
    nearest = best_plans(plan.tree, BudgetAim(MAX_GATES), plan.fit_gates)[0].discarded[0]
    within = f"Within that it reaches about {nearest:.2g}. " if nearest < 0.5 else ""
    raise InputError(
        f"The exact method would need about {aim.expectation(plan):,.0f} two-qubit gates for the "
        f"infidelity {aim.infidelity:.2g}, and its limit is {MAX_GATES:,}. {within}"
        "Ask for a larger infidelity, give max_two_qubit_gates instead, or use fewer qubits."
    )


def _near_the_price(tree: Tree, aim: Aim, fit_gates: int) -> list[Plan]:
    roundings = best_roundings(tree, fit_gates)
    price = aim.price_index(roundings.gates, roundings.loss)
    rows = roundings.distinct(np.clip(price + np.array(_NEIGHBOURS), 0, len(roundings.widths) - 1))
    return sorted((Plan(tree, row, fit_gates) for row in rows), key=aim.expectation)
