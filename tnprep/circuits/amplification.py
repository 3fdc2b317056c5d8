"""Amplitude amplification of a post-selected circuit (Brassard et al.), without overshoot."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.reflection import DIAGONAL_QUBITS, add_reflection, reflection_gates

ROUNDING = 1e-9  # so that a success probability of 1/4 takes one round, and of 1 none


@dataclass(frozen=True)
class GroverRounds:
    """Rounds that each apply the phase `angle` twice, and multiply the accepted state by `gain`."""

    rounds: int
    angle: float
    gain: complex


def certain_rounds(success_probability: float) -> int:
    """The fewest rounds that make success certain.

    >>> [certain_rounds(p) for p in (1, 0.9, 0.25, 0.01)]
    [0, 1, 1, 8]
    """
    theta = math.asin(math.sqrt(min(success_probability + 1e-15, 1)))
    return 0 if success_probability > 1 - ROUNDING else math.ceil(math.pi / (4 * theta) - 0.5)


def schedule(success_probability: float, rounds: int) -> GroverRounds:
    """Full reflections, or where they would overshoot, the phase that gives certainty (Long)."""
    amplitude = math.sqrt(min(success_probability, 1))
    angle = 2 * math.asin(min(math.sin(math.pi / (4 * rounds + 2)) / amplitude, 1))
    start = np.array([amplitude, math.sqrt(1 - amplitude**2)])  # accepted, rejected
    phase = cmath.exp(1j * angle)
    step = (np.eye(2) + (phase - 1) * np.outer(start, start)) @ np.diag([phase, 1])
    gain = (np.linalg.matrix_power(step, rounds) @ start)[0] / amplitude
    return GroverRounds(rounds, angle, complex(gain))


def amplified(
    circuit: Circuit, postselect: Mapping[int, int], grover: GroverRounds
) -> tuple[Circuit, dict[int, int]]:
    """The circuit and its post-selection, with the accepted state |gain| times as large.

    A wide circuit gets one more qubit, which the reflections borrow and return to |0⟩.
    """
    width = circuit.n_qubits
    spare = width if width > DIAGONAL_QUBITS else None
    whole, one_round = (Circuit(width + (spare is not None)) for _ in range(2))
    add_reflection(one_round, postselect, spare, grover.angle)
    one_round.append(circuit.dagger())
    add_reflection(one_round, dict.fromkeys(range(width), 0), spare, grover.angle)
    one_round.append(circuit)
    whole.append(circuit)
    for _ in range(grover.rounds):
        whole.append(one_round)
    whole.add_phase(-cmath.phase(grover.gain) / math.pi)
    return whole, {**postselect, **({} if spare is None else {spare: 0})}


def amplified_gates(two_qubit_gates: int, width: int, ancillas: int, rounds: int) -> int:
    """The two-qubit gates after `amplified`, for a circuit on `width` qubits."""
    has_spare = width > DIAGONAL_QUBITS
    reflections = sum(reflection_gates(count, has_spare=has_spare) for count in (width, ancillas))
    return two_qubit_gates + rounds * (2 * two_qubit_gates + reflections)
