"""A multiple-choice knapsack: one circuit per window, so that together they serve the objective."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.optimise.dense import Fit
from tnprep.objective import EXACT, Objective, log_loss

PRICE_STEPS = 1.5 ** np.linspace(-1, 1, 41)  # by which a round may move the price


@dataclass(frozen=True)
class Offers:
    """The circuits that a window could hold, and the gates and the loss that each would add."""

    circuits: list[Ansatz]
    gates: Array
    losses: Array
    work: float


def choose(
    offers: Sequence[Offers], current: Fit, objective: Objective, price: float
) -> tuple[float, list[Ansatz]]:
    """The price near the present one that comes closest to the objective, and the circuits.

    One price for all windows gives the best circuit of its size, but skips most sizes. So the size
    is the best for the objective among all in the range that those prices span.
    """
    prices = np.maximum(price * PRICE_STEPS, max(objective.price.per_gate, EXACT))
    picks = [(offer.losses + np.outer(prices, offer.gates)).argmin(axis=1) for offer in offers]
    spanned = np.sum([offer.gates[pick] for offer, pick in zip(offers, picks, strict=True)], axis=0)
    gates, losses, choices = _best_of_each_size(offers)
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
    circuits = []
    for offer, choice in zip(offers[::-1], choices[::-1], strict=True):
        circuits.append(offer.circuits[choice[size]])
        size -= offer.gates[choice[size]] - offer.gates[0]
    return float(price), circuits[::-1]


def _best_of_each_size(offers: Sequence[Offers]) -> tuple[Array, Array, list[Array]]:
    """The gates added, the least loss for each number, and the knapsack's choices by window."""
    losses, choices = np.zeros(1), []
    for offer in offers:
        shifts = offer.gates - offer.gates[0]
        table = np.full((len(shifts), len(losses) + shifts[-1]), np.inf)
        for row, shift, loss in zip(table, shifts, offer.losses, strict=True):
            row[shift : shift + len(losses)] = losses + loss
        losses = table.min(axis=0)
        choices.append(table.argmin(axis=0))
    return sum(offer.gates[0] for offer in offers) + np.arange(len(losses)), losses, choices
