"""Pruning by angle: training pays for the gates' angles, and the smallest gates are removed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.optimise.dense import Fit
from tnprep.noise.model import folded
from tnprep.objective import GatePrice

CORNER = 3e-3  # radians; |angle| is rounded off within this
SMALLEST_ANGLE = 1e-4 * math.pi  # the threshold of Ballarín et al., 1e-4 half-turns
# The first rounds see only the price of the angles, as the paper's training does. The later ones
# also draw to zero the gates below each width, in radians.
WIDTHS = (math.inf, math.inf, 1.0, 0.6, 0.4, 0.25, 0.25, 0.15, 0.15, 0.1, math.inf)
DROPPED_SHARE = 0.3  # of the gates beyond the budget, in one round


@dataclass(frozen=True)
class Price(GatePrice):
    """The objective's price, made smooth so that it can be a term of the loss in training.

    The price per gate fades out below the angle `width`, which draws small gates to zero so that
    they can be removed. With an infinite width it pulls on no gate.
    """

    width: float = math.inf

    def smooth(self, ansatz: Ansatz) -> tuple[float, Array, Array]:
        """The cost in training, its gradient, and a positive diagonal for its curvature."""
        gates, split = ansatz.gates, 3 if ansatz.is_complex else 2
        p_squared = np.sum(gates[:, :split] ** 2, axis=1)
        q_squared = np.sum(gates[:, split:] ** 2, axis=1) if ansatz.is_complex else 1.0
        whole = np.maximum(np.sqrt(p_squared * q_squared), np.finfo(float).tiny)
        angle = folded(whole)
        size, fading = np.hypot(angle, CORNER), 1 / (1 + (angle / self.width) ** 2)
        cost = self.per_radian * size + self.per_gate * (1 - fading)
        # The cost's slope, over the angle.
        stiffness = self.per_radian / size + 2 * self.per_gate * (fading / self.width) ** 2
        others = np.empty_like(gates)
        others[:, :split], others[:, split:] = np.reshape(q_squared, (-1, 1)), p_squared[:, None]
        curvature = stiffness[:, None] * others
        gradient = curvature * gates * (angle / whole)[:, None]
        unpriced = np.zeros(ansatz.rotations.size)
        return float(cost.sum()), np.append(unpriced, gradient), np.append(unpriced, curvature)


Refit = Callable[[Fit, Price | None], Fit]


def pruned_for_noise(fit: Fit, price: Price, refit: Refit) -> Iterator[Fit]:
    """Circuits trained against the `price`, with fewer and fewer gates.

    To remove a gate costs at most angle²/4, so it goes once that is below its price per gate.
    """
    threshold = max(SMALLEST_ANGLE, 2 * math.sqrt(price.per_gate))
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
