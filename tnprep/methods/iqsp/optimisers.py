"""L-BFGS, and the paper's Adam. Both lower a loss that is −log fidelity plus any price."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from tnprep.engine.ansatz import Array

Loss = Callable[[Array], tuple[float, Array]]

HISTORY = 20  # of L-BFGS; more costs as much as the contraction does
LEARNING_RATE = 1e-2  # Ballarín et al.
MEAN_DECAY, SQUARE_DECAY, EPSILON = 0.9, 0.999, 1e-8  # Kingma and Ba


def lbfgs(loss: Loss, start: Array, iterations: int) -> Array:
    """The parameters after at most `iterations` steps."""
    limits = {"maxiter": iterations, "maxcor": HISTORY, "ftol": 1e-16, "gtol": 1e-10}
    return np.asarray(minimize(loss, start, jac=True, method="L-BFGS-B", options=limits).x)


def adam_state(parameters: Array) -> Array:
    """The rows are the parameters, and the running mean and mean square of their gradient."""
    return np.stack([parameters, 0 * parameters, 0 * parameters])


def adam(loss: Loss, state: Array, epochs: range) -> Array:
    """The state after these epochs, counted from 0, on the infidelity 1 − exp(−loss)."""
    parameters, mean, square = state
    for epoch in epochs:
        value, gradient = loss(parameters)
        gradient = gradient * math.exp(-value)
        mean = MEAN_DECAY * mean + (1 - MEAN_DECAY) * gradient
        square = SQUARE_DECAY * square + (1 - SQUARE_DECAY) * gradient**2
        size = np.sqrt(square / (1 - SQUARE_DECAY ** (epoch + 1))) + EPSILON
        parameters = parameters - LEARNING_RATE * mean / (1 - MEAN_DECAY ** (epoch + 1)) / size
    return np.stack([parameters, mean, square])
