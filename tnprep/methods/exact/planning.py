"""Where the circuit starts and how the bonds are rounded: the plans worth a sweep."""

from __future__ import annotations

import numpy as np

from tnprep.errors import InputError
from tnprep.methods.exact.aims import MAX_GATES, Aim, BudgetAim, ErrorAim
from tnprep.methods.exact.rounding import Plan, best_roundings
from tnprep.methods.exact.tree import Tree

_NEIGHBOURS = (0, 1, -1, 2, -2, 4, -4, 8, -999, 999)  # steps along the prices, ends included
_RIVAL = 1.2  # a plan that is expected to be worse than the best by more is not tried


def best_plans(tree: Tree, aim: Aim, fit_gates: int) -> list[Plan]:
    """The most promising plan comes first. Starting in the middle wins a tie."""
    plans = _near_the_price(tree, aim, fit_gates)
    first = plans[0]
    price = aim.price_index(first.gates[0], first.excess[0] + first.discarded[0])
    middle = tree.hung_from(tree.middle(-np.diff(first.gates[:, price])))
    plans = sorted(_near_the_price(middle, aim, fit_gates) + plans, key=aim.expectation)
    return [plan for plan in plans if aim.expectation(plan) <= _RIVAL * aim.expectation(plans[0])]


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
    rows = roundings.widths[np.clip(price + np.array(_NEIGHBOURS), 0, len(roundings.widths) - 1)]
    distinct = {row.tobytes(): row for row in rows}.values()
    return sorted((Plan(tree, row, fit_gates) for row in distinct), key=aim.expectation)
