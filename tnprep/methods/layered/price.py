"""What the gates' angles cost, as a smooth term beside −log fidelity."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.noise.model import FULL_ANGLE, NoiseModel, folded

# Of a gate's six Pauli errors, those that leave the state alone are worth between none and two.
HARMFUL_ERRORS = 5.0
CORNER = 3e-3  # radians; |angle| is rounded off within this


@dataclass(frozen=True)
class Price:
    """A gate costs `constant + slope * angle`.

    In training, the constant fades out below the angle `width`, which draws small gates to zero
    so that they can be removed. With an infinite width it pulls on no gate.
    """

    constant: float
    slope: float
    width: float = math.inf

    @staticmethod
    def of_noise(model: NoiseModel) -> Price:
        """What a gate, with the two PhasedX gates before it, adds to −log fidelity."""
        idle, full = model.pauli_rate([0.0, FULL_ANGLE]).tolist()
        constant = HARMFUL_ERRORS * (idle + model.single_qubit_pauli_rate)
        return Price(constant, HARMFUL_ERRORS * (full - idle) / FULL_ANGLE)

    def total(self, ansatz: Ansatz) -> float:
        return self.constant * ansatz.gate_count + self.slope * float(ansatz.lowered_angles.sum())

    def smooth(self, ansatz: Ansatz) -> tuple[float, Array, Array]:
        """The cost in training, its gradient, and a positive diagonal for its curvature."""
        gates, split = ansatz.gates, 3 if ansatz.is_complex else 2
        p_squared = np.sum(gates[:, :split] ** 2, axis=1)
        q_squared = np.sum(gates[:, split:] ** 2, axis=1) if ansatz.is_complex else 1.0
        whole = np.maximum(np.sqrt(p_squared * q_squared), np.finfo(float).tiny)
        angle = folded(whole)
        size, fading = np.hypot(angle, CORNER), 1 / (1 + (angle / self.width) ** 2)
        cost = self.slope * size + self.constant * (1 - fading)
        # The cost's slope, over the angle.
        stiffness = self.slope / size + 2 * self.constant * (fading / self.width) ** 2
        others = np.empty_like(gates)
        others[:, :split], others[:, split:] = np.reshape(q_squared, (-1, 1)), p_squared[:, None]
        curvature = stiffness[:, None] * others
        gradient = curvature * gates * (angle / whole)[:, None]
        unpriced = np.zeros(ansatz.rotations.size)
        return float(cost.sum()), np.append(unpriced, gradient), np.append(unpriced, curvature)
