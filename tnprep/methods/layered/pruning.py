"""Removes gates of small angle, for a noise model or to fit a budget."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.optimise.dense import Fit
from tnprep.methods.layered.price import Price

Refit = Callable[[Fit, Price | None], Fit]

SMALLEST_ANGLE = 1e-4 * math.pi  # the threshold of Ballarín et al., 1e-4 half-turns
# The first rounds see only the price of the angles, as the paper's training does. The later ones
# also draw to zero the gates below each width, in radians.
WIDTHS = (math.inf, math.inf, 1.0, 0.6, 0.4, 0.25, 0.25, 0.15, 0.15, 0.1, math.inf)
DROPPED_SHARE = 0.3  # of the gates beyond the budget, in one round


def pruned_for_noise(fit: Fit, price: Price, refit: Refit) -> Iterator[Fit]:
    """Circuits trained against the `price`, with fewer and fewer gates.

    To remove a gate costs at most angle²/4, so it goes once that is below its constant price.
    """
    threshold = max(SMALLEST_ANGLE, 2 * math.sqrt(price.constant))
    for number, width in enumerate(WIDTHS):
        ansatz = absorb(fit.ansatz)
        if number:  # before any round, a small angle may yet take over from a large one
            ansatz = ansatz.selected(ansatz.lowered_angles > threshold)
        fit = refit(Fit(ansatz, fit.error), replace(price, width=width))
        yield fit


def pruned_to_budget(fit: Fit, budget: int, price: Price | None, refit: Refit) -> Fit:
    """A circuit of `budget` gates. Without a noise model, a light price tells the gates apart."""
    while fit.gate_count > budget:
        fit = refit(fit, price or Price(0.0, fit.error / fit.gate_count))
        ansatz = absorb(fit.ansatz)
        dropped = math.ceil(DROPPED_SHARE * (fit.gate_count - budget))
        kept = np.sort(np.argsort(ansatz.lowered_angles, kind="stable")[dropped:])
        fit = Fit(ansatz.selected(kept), fit.error)
    return refit(fit, price)
