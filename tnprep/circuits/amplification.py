"""Multi-controlled phases, and amplitude amplification (Brassard et al.) without overshoot."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.multiplexor import add_diagonal

if TYPE_CHECKING:
    from pytket.circuit import Circuit

# Up to this many qubits a plain diagonal (13 gates) is about as cheap as the ladder (11).
DIAGONAL_QUBITS = 4

ROUNDING = 1e-9  # so that a success probability of 1/4 takes one round, and of 1 none


def add_reflection(
    circuit: Circuit, bits: Mapping[int, int], spare: int | None = None, angle: float = math.pi
) -> None:
    """Multiply by exp(i·angle) the states in which each qubit of `bits` holds its bit.

    `spare` is a qubit in |0⟩, and is left so. With it, n ≥ 4 qubits take 6n − 13 two-qubit gates
    (conditionally clean ancillas; Khattar and Gidney). Without it they take 2^n − 3.
    """
    qubits = list(bits)
    zeros = [qubit for qubit in qubits if not bits[qubit]]
    ladder: list[tuple[int, int, int]] = []
    if spare is not None and len(qubits) > 3:
        ladder, qubits = _ladder(qubits, spare)
    for qubit in zeros:
        circuit.X(qubit)
    for first, second, holder in ladder:
        if holder != spare:
            circuit.X(holder)
        add_relative_toffoli(circuit, first, second, holder)
    phases = np.zeros(2 ** len(qubits))
    phases[-1] = angle
    add_diagonal(circuit, phases, qubits)
    for first, second, holder in reversed(ladder):
        add_relative_toffoli(circuit, first, second, holder)
        if holder != spare:
            circuit.X(holder)
    for qubit in zeros:
        circuit.X(qubit)


def reflection_gates(qubit_count: int, *, has_spare: bool) -> int:
    """The two-qubit gates of `add_reflection`."""
    if has_spare and qubit_count > 3:
        return 6 * qubit_count - 13
    return max(2**qubit_count - 3, 0)


def add_relative_toffoli(circuit: Circuit, first: int, second: int, target: int) -> None:
    """A Toffoli gate but for the sign of one basis state, in three gates. It is its own inverse."""
    circuit.Ry(0.25, target).CX(second, target).Ry(0.25, target).CX(first, target)
    circuit.Ry(-0.25, target).CX(second, target).Ry(-0.25, target)


def _ladder(qubits: Sequence[int], spare: int) -> tuple[list[tuple[int, int, int]], list[int]]:
    """Steps (a, b, holder of a AND b), and three qubits whose AND is then that of all.

    Where a holder is 1 both of its inputs are known to be 1, so they can hold later results.
    """
    steps, holder = [], spare
    for first, second in zip(qubits[::2], qubits[1::2], strict=False):
        steps.append((first, second, holder))
        holder = second
    rising = list(steps)
    carry = qubits[-1] if len(qubits) % 2 else rising.pop()[2]
    for level in reversed(range(1, len(rising))):
        steps.append((rising[level][2], carry, rising[level - 1][0]))
        carry = rising[level - 1][0]
    *steps, (first, second, _) = steps
    return steps, [spare, first, second]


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
