"""The loss −log fidelity, which adds up over independent parts of a circuit."""

import math

SMALLEST_OVERLAP = 1e-300  # stands in for an overlap of zero, whose loss is infinite


def log_loss(infidelity: float) -> float:
    return -math.log1p(-infidelity) if infidelity < 1 else 700.0


def infidelity_of(loss: float) -> float:
    """The inverse of `log_loss`. Rounding can leave a loss below zero, which counts as none."""
    return max(0.0, -math.expm1(-loss))
