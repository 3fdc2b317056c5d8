"""The gates that an isometry is expected to take, by counting parameters and Schmidt weights.

A block is an isometry from `fed` qubits to `wires` qubits. Each of its columns has 2^wires − 2^fed
free entries, and a gate fixes two of them, real or complex. A column is worth gates only while its
weight is above their price, which is an infidelity per gate.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.synthesis.decompositions.shannon import gate_count

PRICES = 10.0 ** (-np.arange(105) / 4)  # falling, to below any error that a float can certify
FIT_WIRES = 6  # a fit multiplies matrices of the block's full size
SPAN = 10.0  # e-folds by which a column's loss falls before its last gate makes it exact
LOSS = 2.0  # how far the loss that fits leave lies above that of the ideal exponential fall


@dataclass(frozen=True, eq=False)
class Curve:
    """Gates, and the loss beyond the discarded Schmidt weights, at each of `PRICES`."""

    gates: Array
    excess: Array
    is_fitted: Array


def forecast(weights: Array, fed: int, wires: int, fit_gates: int) -> Curve:
    """The curve of a block that is fitted if it needs at most `fit_gates`, and else decomposed."""
    kept = weights[: 1 << fed]
    full = ((1 << wires) - (1 << fed) - (wires - fed) / (1 << fed)) / 2
    if full <= 0:
        return Curve(0 * PRICES, 0 * PRICES, np.ones(len(PRICES), bool))
    count = gate_count(fed, wires)
    if wires > FIT_WIRES:
        return Curve(np.full(len(PRICES), float(count)), 0 * PRICES, np.zeros(len(PRICES), bool))
    level = PRICES[:, None] * (full / SPAN)
    fitted = full * np.clip(np.log(np.maximum(kept, 1e-99) / level) / SPAN, 0, 1).sum(axis=1)
    is_fitted = fitted <= fit_gates
    excess = LOSS * np.minimum(kept, level).sum(axis=1)
    return Curve(np.where(is_fitted, fitted, count), excess, is_fitted)
