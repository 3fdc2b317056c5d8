"""One circuit per window, so that together they serve the objective."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.optimise.knapsack import Knapsack, Offers
from tnprep.objective import EXACT, Objective, log_loss

PRICE_STEPS = 1.5 ** np.linspace(-1, 1, 41)  # by which a round may move the price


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
