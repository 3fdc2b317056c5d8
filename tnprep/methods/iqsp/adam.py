"""The paper's Adam, on a loss that is −log fidelity."""

from __future__ import annotations

import math

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.optimise.lbfgs import LossFunction

LEARNING_RATE = 1e-2  # Ballarín et al.
MEAN_DECAY, SQUARE_DECAY, EPSILON = 0.9, 0.999, 1e-8  # Kingma and Ba


def adam_state(parameters: Array) -> Array:
    """The rows are the parameters, and the running mean and mean square of their gradient."""
    return np.stack([parameters, 0 * parameters, 0 * parameters])


def adam(loss: LossFunction, state: Array, epochs: range) -> Array:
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
