"""A multiple-choice knapsack: one circuit from each of several parts whose losses add up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.objective import EXACT, Objective, Scored, log_loss

PRICE_STEPS = 41


@dataclass(frozen=True)
class Offers:
    """The circuits that a part could hold, by rising size, with the gates and loss each adds."""

    circuits: list[Ansatz]
    gates: Array
    losses: Array
    work: float = 0.0


class Knapsack:
    """`losses` holds the least total loss for each total of `gates`: infinite if none has it."""

    def __init__(self, offers: Sequence[Offers]) -> None:
        self._offers, self._choices, losses = offers, [], np.zeros(1)
        for offer in offers:
            shifts = offer.gates - offer.gates[0]
            table = np.full((len(shifts), len(losses) + shifts[-1]), np.inf)
            for row, shift, loss in zip(table, shifts, offer.losses, strict=True):
                row[shift : shift + len(losses)] = losses + loss
            losses = table.min(axis=0)
            self._choices.append(table.argmin(axis=0))
        self.gates: Array = sum(offer.gates[0] for offer in offers) + np.arange(len(losses))
        self.losses: Array = losses

    def circuits(self, size: int) -> list[Ansatz]:
        """Each part's circuit for the total `gates[size]`."""
        circuits = []
        for offer, choice in zip(self._offers[::-1], self._choices[::-1], strict=True):
            circuits.append(offer.circuits[choice[size]])
            size -= offer.gates[choice[size]] - offer.gates[0]
        return circuits[::-1]


def choose(
    offers: Sequence[Offers], current: Scored, objective: Objective, price: float, span: float = 1.5
) -> tuple[float, list[Ansatz]]:
    """The price within a factor `span` that comes closest to the objective, and the circuits.

    One price for all parts gives the best circuit of its size, but skips most sizes. So the size
    is the best for the objective among all in the range that those prices span.
    """
    prices = np.maximum(
        price * span ** np.linspace(-1, 1, PRICE_STEPS), max(objective.price.per_gate, EXACT)
    )
    picks = [(offer.losses + np.outer(prices, offer.gates)).argmin(axis=1) for offer in offers]
    spanned = np.sum([offer.gates[pick] for offer, pick in zip(offers, picks, strict=True)], axis=0)
    knapsack = Knapsack(offers)
    gates, losses = knapsack.gates, knapsack.losses
    slack = objective.slack(current.gate_count + gates, log_loss(current.cost) + losses)
    reach = 0 if objective.noise else 1  # noise makes a further gate a loss, not a gain
    in_range = (spanned.min() - 1 <= gates) & (gates <= spanned.max() + reach)
    allowed = np.flatnonzero(in_range & np.isfinite(losses))
    size = allowed[np.lexsort((np.abs(slack[allowed]), slack[allowed] < 0))[0]]
    if gates[size] < spanned.min():
        price = prices[-1]
    elif gates[size] > spanned.max() or (objective.noise and slack[size] > 0):
        price = prices[0]
    else:
        moves = np.abs(np.log(prices / price))
        price = prices[np.lexsort((moves, np.abs(spanned - gates[size])))[0]]
    return float(price), knapsack.circuits(size)
