"""Planning a synthesis: where it starts, how the bonds are rounded, and each block's share.

A planner turns the objective's limits into scores for choices that precede a finished circuit.
Lower is better.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.errors import InputError
from tnprep.networks.tree.tree import Tree
from tnprep.objective import GatePrice, Objective, log_loss
from tnprep.synthesis.bond_allocation import PRICES, BondAllocation, Fitting, best_roundings

Score = Callable[[int, float], float]  # of a block's gates, and the share of the weight it loses

MAX_GATES = 250_000  # enough for any state of 18 qubits
LEAST_PRICE = 1e-17  # a gate that gains less is not worth having, even within a budget
_BLOCK_ROUNDING = 1e-26  # the loss that an exact block may still show
_TYPICAL_ANGLE = np.array([math.pi / 5])  # of a fitted gate, for its price under noise
# A plan asks more of a gate than its price, because the search does better from a lean circuit.
# Without this, the noisy set of tests/test_gate_totals.py takes 4% more gates and 1% more error.
_LEANNESS = 1.3
# On rough data, the last blocks are weighty and need more than their forecast. So fits are taken to
# overrun by a share, up to a reserve from the part of a budget beyond that of smooth targets.
_OVERRUN, _RESERVE, _SMOOTH_GATES = 0.4, 0.05, 80
_TIE_BREAK = 1e-3  # gates; among equal counts, the lower loss wins
_TINY = 1e-300

_NEIGHBOURS = (0, 1, -1, 2, -2, 4, -4, 8, -999, 999)  # steps along the prices, ends included
FEW_QUBITS = 24  # up to here there are few blocks, and depth matters little
_WORTH_THE_DEPTH = 0.95  # starting from the end doubles the depth, so it must be clearly better
_RIVAL = 1.2  # a plan that is expected to be worse than the best by more is not tried


class Planner(Protocol):
    def price_index(self, gates: Array, loss: Array) -> int:
        """Where to work, on a curve over `PRICES`."""

    def expectation(self, plan: BondAllocation) -> float:
        """The expected merit of a plan; infinite if it cannot be kept to."""

    def score(self, plan: BondAllocation, node: int, gates: int, lost: float) -> Score:
        """Judges a node's block by the outlook for the whole circuit, after `gates` and `lost`."""


@dataclass(frozen=True)
class TolerancePlanner:
    """The fewest gates within an infidelity."""

    infidelity: float

    def price_index(self, gates: Array, loss: Array) -> int:
        return min(int(np.count_nonzero(loss > self.infidelity)), len(PRICES) - 1)

    def expectation(self, plan: BondAllocation) -> float:
        return self.score(plan, -1, 0, 0.0)(0, 0.0)

    def score(self, plan: BondAllocation, node: int, gates: int, lost: float) -> Score:
        # What the later bonds discard is set aside, so that exact blocks always meet the goal.
        later = len(plan.widths) - node - 1
        reserve = plan.discarded[node + 1] * (1 + 1e-6) + later * _BLOCK_ROUNDING
        levels, counts = np.log(plan.excess[node + 1, ::-1] + _TINY), plan.gates[node + 1, ::-1]

        def outlook(count: int, loss: float) -> float:
            slack = self.infidelity - lost - reserve - (1 - lost) * loss
            if slack <= 0:
                return math.inf
            later_gates = float(np.interp(math.log(slack), levels, counts))
            return count + later_gates + _TIE_BREAK * loss / self.infidelity

        return outlook


@dataclass(frozen=True)
class BudgetPlanner:
    """The lowest error, with or without noise, within a number of gates."""

    gates: int
    noise: GatePrice | None = None

    @property
    def price(self) -> float:
        return _LEANNESS * self.noise.total(_TYPICAL_ANGLE) if self.noise else LEAST_PRICE

    def price_index(self, gates: Array, loss: Array) -> int:
        return max(int(np.count_nonzero((gates <= self.gates) & (self.price <= PRICES))) - 1, 0)

    def expectation(self, plan: BondAllocation) -> float:
        return self.score(plan, -1, 0, 0.0)(0, 0.0) + float(plan.discarded[0])

    def score(self, plan: BondAllocation, node: int, gates: int, lost: float) -> Score:
        price = self.price
        worthwhile = max(int(np.count_nonzero(price <= PRICES)), 1)
        counts = plan.gates[node + 1, :worthwhile]
        levels = np.log(plan.excess[node + 1, :worthwhile] + price * counts + _TINY)
        reserve = _RESERVE * max(self.gates - _SMOOTH_GATES, 0)
        counts = counts + np.minimum(_OVERRUN * plan.fitted_gates[node + 1, :worthwhile], reserve)
        counts = np.maximum.accumulate(counts)

        def outlook(count: int, loss: float) -> float:
            left = self.gates - gates - count
            if left < plan.fixed_gates[node + 1]:
                return math.inf
            return log_loss(loss) + price * count + math.exp(np.interp(left, counts, levels))

        return outlook


def planner_for(objective: Objective) -> Planner:
    """The planner for the objective's limits."""
    if objective.tolerance:
        return TolerancePlanner(objective.tolerance)
    return BudgetPlanner(
        min(objective.budget, MAX_GATES), objective.price if objective.noise else None
    )


def best_plans(
    tree: Tree, planner: Planner, fitting: Fitting, *, from_root: bool = False
) -> list[BondAllocation]:
    """The plans that start at the tree's root or in its middle, the most promising first."""
    from_end = _near_the_price(tree, planner, fitting)
    costs = -np.diff(from_end[0].gates[:, working_price(from_end[0], planner)])
    plans = from_end
    if not from_root:
        plans = _near_the_price(tree.hung_from(tree.middle(costs)), planner, fitting)
        bar = _WORTH_THE_DEPTH * planner.expectation(plans[0])
        if planner.expectation(from_end[0]) < bar or tree.qubit_count <= FEW_QUBITS:
            plans = sorted(plans + from_end, key=planner.expectation)
    return [
        plan
        for plan in plans
        if planner.expectation(plan) <= _RIVAL * planner.expectation(plans[0])
    ]


def working_price(plan: BondAllocation, planner: Planner) -> int:
    """The place in `PRICES` at which the plan is expected to meet the goal."""
    return planner.price_index(plan.gates[0], plan.excess[0] + plan.discarded[0])


def check_size(plan: BondAllocation, planner: Planner) -> None:
    """Refuse an infidelity goal that takes more than `MAX_GATES`."""
    if not isinstance(planner, TolerancePlanner) or planner.expectation(plan) <= MAX_GATES:
        return
    nearest = best_plans(plan.tree, BudgetPlanner(MAX_GATES), plan.fitting)[0].discarded[0]
    within = f"Within that it reaches about {nearest:.2g}. " if nearest < 0.5 else ""
    raise InputError(
        f"The exact method would need about {planner.expectation(plan):,.0f} two-qubit gates for "
        f"the infidelity {planner.infidelity:.2g}, and its limit is {MAX_GATES:,}. {within}"
        "Ask for a larger infidelity, give max_two_qubit_gates instead, or use fewer qubits."
    )


def _near_the_price(tree: Tree, planner: Planner, fitting: Fitting) -> list[BondAllocation]:
    roundings = best_roundings(tree, fitting)
    price = planner.price_index(roundings.gates, roundings.loss)
    rows = roundings.distinct(np.clip(price + np.array(_NEIGHBOURS), 0, len(roundings.widths) - 1))
    return sorted((BondAllocation(tree, row, fitting) for row in rows), key=planner.expectation)
