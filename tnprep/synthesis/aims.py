"""What makes one circuit, or one choice for a block, better than another. Lower is better."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.objective import GatePrice, Objective, log_loss
from tnprep.synthesis.bond_allocation import Plan
from tnprep.synthesis.forecast import PRICES

Score = Callable[[int, float], float]  # of a block's gates, and the share of the weight it loses

MAX_GATES = 250_000  # enough for any state of 18 qubits
LEAST_PRICE = 1e-17  # a gate that gains less is not worth having, even within a budget
_BLOCK_ROUNDING = 1e-26  # the loss that an exact block may still show
_TYPICAL_ANGLE = np.array([math.pi / 5])  # of a fitted gate, for its price under noise
# A plan asks more of a gate than its price, because the search does better from a lean circuit.
# Without this, the noisy set of tests/test_gate_totals.py takes 4% more gates and 1% more error.
_LEANNESS = 1.3
_TIE_BREAK = 1e-3  # gates; among equal counts, the lower loss wins
_TINY = 1e-300


class Aim(Protocol):
    def price_index(self, gates: Array, loss: Array) -> int:
        """Where to work, on a curve over `PRICES`."""

    def expectation(self, plan: Plan) -> float:
        """The expected merit of a plan; infinite if it cannot be kept to."""

    def score(self, plan: Plan, node: int, gates: int, lost: float) -> Score:
        """Judges a node's block by the outlook for the whole circuit, after `gates` and `lost`."""


@dataclass(frozen=True)
class ErrorAim:
    """The fewest gates within an infidelity."""

    infidelity: float

    def price_index(self, gates: Array, loss: Array) -> int:
        return min(int(np.count_nonzero(loss > self.infidelity)), len(PRICES) - 1)

    def expectation(self, plan: Plan) -> float:
        return self.score(plan, -1, 0, 0.0)(0, 0.0)

    def score(self, plan: Plan, node: int, gates: int, lost: float) -> Score:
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
class BudgetAim:
    """The lowest error, with or without noise, within a number of gates."""

    gates: int
    noise: GatePrice | None = None

    @property
    def price(self) -> float:
        return _LEANNESS * self.noise.total(_TYPICAL_ANGLE) if self.noise else LEAST_PRICE

    def price_index(self, gates: Array, loss: Array) -> int:
        return max(int(np.count_nonzero((gates <= self.gates) & (self.price <= PRICES))) - 1, 0)

    def expectation(self, plan: Plan) -> float:
        return self.score(plan, -1, 0, 0.0)(0, 0.0) + float(plan.discarded[0])

    def score(self, plan: Plan, node: int, gates: int, lost: float) -> Score:
        price = self.price
        worthwhile = max(int(np.count_nonzero(price <= PRICES)), 1)
        counts = plan.gates[node + 1, :worthwhile]
        levels = np.log(plan.excess[node + 1, :worthwhile] + price * counts + _TINY)

        def outlook(count: int, loss: float) -> float:
            left = self.gates - gates - count
            if left < plan.fixed_gates[node + 1]:
                return math.inf
            return log_loss(loss) + price * count + math.exp(np.interp(left, counts, levels))

        return outlook


def aim_of(objective: Objective) -> Aim:
    """The planner for the objective's limits."""
    if objective.tolerance:
        return ErrorAim(objective.tolerance)
    return BudgetAim(min(objective.budget, MAX_GATES), objective.price if objective.noise else None)
