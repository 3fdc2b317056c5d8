"""What makes one circuit better than another."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from typing import Protocol

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.loss import log_loss
from tnprep.engine.optimise.dense import Fit

EXACT = 1e-15  # an infidelity below this is worth no further gate


class Aim(Protocol):
    def rank(self, fit: Fit) -> tuple[float, float]:
        """Lower is better."""

    def level(self, best: Fit) -> int:
        """The gate count at which to look for something better than `best`."""

    def slack(self, gates: Array, losses: Array) -> Array:
        """How far within the aim's limit such circuits are: negative if beyond it."""


@dataclass(frozen=True)
class ErrorAim:
    """The fewest gates within an error."""

    error: float

    def rank(self, fit: Fit) -> tuple[float, float]:
        return (math.inf if fit.error > self.error else fit.gate_count, fit.error)

    def level(self, best: Fit) -> int:
        return sys.maxsize if best.error > self.error else best.gate_count - 1

    def slack(self, gates: Array, losses: Array) -> Array:
        return log_loss(self.error) - losses


@dataclass(frozen=True)
class GateAim:
    """The lowest error within a number of gates."""

    gates: int

    def rank(self, fit: Fit) -> tuple[float, float]:
        return (math.inf if fit.gate_count > self.gates else max(fit.error, EXACT), fit.gate_count)

    def level(self, best: Fit) -> int:
        return self.gates if best.error > EXACT else min(self.gates, best.gate_count - 1)

    def slack(self, gates: Array, losses: Array) -> Array:
        return self.gates - gates


@dataclass(frozen=True)
class PriceAim:
    """The least sum of −log fidelity and a price for each gate, within a number of gates."""

    price: float
    gates: int = sys.maxsize

    def rank(self, fit: Fit) -> tuple[float, float]:
        cost = log_loss(fit.error) + self.price * fit.gate_count
        return (math.inf if fit.gate_count > self.gates else cost, fit.gate_count)

    def level(self, best: Fit) -> int:
        return min(best.gate_count, self.gates)

    def slack(self, gates: Array, losses: Array) -> Array:
        return self.gates - gates
