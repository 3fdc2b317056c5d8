"""The gates of fixed-angle devices. Each two-qubit one is ZZPhase(π/2) in another basis."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

IDENTITY = np.eye(2, dtype=complex)
HADAMARD = np.array([[1, 1], [1, -1]], complex) / math.sqrt(2)
PULSES = {
    "X": np.array([[0, 1], [1, 0]], complex),
    "SX": np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2,
}
_BACK = np.diag([1, -1j]) * cmath.exp(1j * math.pi / 8)  # S†, with half of CZ's global phase


@dataclass(frozen=True, eq=False)
class FixedGate:
    """(after[0] ⊗ after[1]) ZZPhase(π/2) (before[0] ⊗ before[1]), global phase included."""

    name: str  # pytket's
    before: tuple[np.ndarray, np.ndarray]
    after: tuple[np.ndarray, np.ndarray]
    pulses: tuple[str, ...] = ("SX", "X")  # the device's single-qubit gates, beside Rz
    angles: tuple[float, ...] = ()  # radians

    def matrix(self) -> np.ndarray:
        coupling = np.diag(np.exp(-0.25j * math.pi * np.array([1, -1, -1, 1])))
        return np.asarray(np.kron(*self.after) @ coupling @ np.kron(*self.before))


FIXED_GATES = {
    "cz": FixedGate("CZ", (IDENTITY, IDENTITY), (_BACK, _BACK)),
    "cx": FixedGate("CX", (IDENTITY, HADAMARD), (_BACK, HADAMARD @ _BACK)),
    "ecr": FixedGate("ECR", (IDENTITY, HADAMARD), (PULSES["X"], HADAMARD)),
    "ms": FixedGate(
        "XXPhase", (HADAMARD, HADAMARD), (HADAMARD, HADAMARD), ("PhasedX",), (math.pi / 2,)
    ),
}
