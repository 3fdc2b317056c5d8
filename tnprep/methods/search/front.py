"""The record of error against gates, and the aims that pick a circuit from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Protocol

from tnprep.engine.dense import Fit

EXACT = 1e-15  # an infidelity below this is worth no further gate


@dataclass
class Front:
    """The best circuit seen at each gate count."""

    best: dict[int, Fit] = field(default_factory=dict)

    def offer(self, fit: Fit) -> None:
        known = self.best.get(fit.gate_count)
        if known is None or fit.error < known.error:
            self.best[fit.gate_count] = fit

    def fits(self) -> list[Fit]:
        """The circuits that no smaller one matches, by rising gate count."""
        kept: list[Fit] = []
        for _, fit in sorted(self.best.copy().items()):  # another thread may be adding to it
            if not kept or fit.error < kept[-1].error:
                kept.append(fit)
        return kept


class Aim(Protocol):
    """What makes one circuit better than another."""

    def rank(self, fit: Fit) -> tuple[float, float]:
        """Lower is better."""

    def wants_more(self, fit: Fit) -> bool:
        """Whether `fit` falls short, so that more gates are the way on."""

    def level(self, best: Fit) -> int:
        """The gate count at which to look for something better than `best`."""


@dataclass(frozen=True)
class ErrorAim:
    """The fewest gates within an error."""

    error: float

    def rank(self, fit: Fit) -> tuple[float, float]:
        return (math.inf if self.wants_more(fit) else fit.gate_count, fit.error)

    def wants_more(self, fit: Fit) -> bool:
        return fit.error > self.error

    def level(self, best: Fit) -> int:
        return best.gate_count - 1


@dataclass(frozen=True)
class GateAim:
    """The lowest error within a number of gates."""

    gates: int

    def rank(self, fit: Fit) -> tuple[float, float]:
        return (math.inf if fit.gate_count > self.gates else max(fit.error, EXACT), fit.gate_count)

    def wants_more(self, fit: Fit) -> bool:
        return fit.gate_count < self.gates and fit.error > EXACT

    def level(self, best: Fit) -> int:
        return self.gates if best.error > EXACT else best.gate_count - 1


@dataclass(frozen=True)
class PriceAim:
    """The least sum of −log fidelity and a price for each gate."""

    price: float

    def rank(self, fit: Fit) -> tuple[float, float]:
        return (log_loss(fit.error) + self.price * fit.gate_count, fit.gate_count)

    def wants_more(self, fit: Fit) -> bool:
        return False

    def level(self, best: Fit) -> int:
        return best.gate_count


def log_loss(error: float) -> float:
    """−log fidelity, which adds up over independent parts of a circuit."""
    return -math.log1p(-error) if error < 1 else 700.0


def best_for(aim: Aim, front: Front) -> Fit:
    return min(front.fits(), key=aim.rank)
