"""What makes one circuit, or one choice for a block, better than another. Lower is better."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.loss import log_loss
from tnprep.methods.protocol import Goal
from tnprep.synthesis.bond_allocation import Plan
from tnprep.synthesis.forecast import PRICES

if TYPE_CHECKING:
    from tnprep.noise.model import NoiseModel

Score = Callable[[int, float], float]  # of a block's gates, and the share of the weight it loses

MAX_GATES = 250_000  # enough for any state of 18 qubits
LEAST_INFIDELITY = 1e-20  # a smaller goal would drown in rounding errors
LEAST_PRICE = 1e-17  # a gate that gains less is not worth having, even within a budget
DEFAULT_INFIDELITY = 1e-12  # for a goal that names no aim
_BLOCK_ROUNDING = 1e-26  # the loss that an exact block may still show
_TYPICAL_ANGLE = math.pi / 5  # of a fitted gate, for its price under noise
_TIE_BREAK = 1e-3  # gates; among equal counts, the lower loss wins
_TINY = 1e-300


class Aim(Protocol):
    def price_index(self, gates: Array, loss: Array) -> int:
        """Where to work, on a curve over `PRICES`."""

    def expectation(self, plan: Plan) -> float:
        """The expected merit of a plan; infinite if it cannot be kept to."""

    def score(self, plan: Plan, node: int, gates: int, lost: float) -> Score:
        """Judges a node's block by the outlook for the whole circuit, after `gates` and `lost`."""

    def rank(self, ansatz: Ansatz, infidelity: float) -> tuple[float, float]:
        """Judges a finished circuit."""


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

    def rank(self, ansatz: Ansatz, infidelity: float) -> tuple[float, float]:
        return ansatz.gate_count if infidelity <= self.infidelity else math.inf, infidelity


@dataclass(frozen=True)
class BudgetAim:
    """The lowest error, with or without noise, within a number of gates."""

    gates: int
    noise: NoiseModel | None = None

    @property
    def price(self) -> float:
        return max(self._noise_loss(np.array([_TYPICAL_ANGLE])), LEAST_PRICE)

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

    def rank(self, ansatz: Ansatz, infidelity: float) -> tuple[float, float]:
        noise = self._noise_loss(ansatz.lowered_angles) + LEAST_PRICE * ansatz.gate_count
        return log_loss(infidelity) + noise, ansatz.gate_count

    def _noise_loss(self, angles: Array) -> float:
        """−log of the chance that no gate fails. Each has a PhasedX on both its qubits."""
        if self.noise is None:
            return 0.0
        return -math.log(self.noise.error_free_probability(angles, 2 * len(angles)) + _TINY)


def aim_of(goal: Goal) -> Aim:
    if goal.infidelity is not None:
        return ErrorAim(max(goal.infidelity, LEAST_INFIDELITY))
    if goal.max_two_qubit_gates is not None:
        return BudgetAim(min(goal.max_two_qubit_gates, MAX_GATES), goal.noise)
    return ErrorAim(DEFAULT_INFIDELITY) if goal.noise is None else BudgetAim(MAX_GATES, goal.noise)
