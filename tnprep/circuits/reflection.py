"""A multi-controlled phase: a phase on one basis state of many qubits, such as a reflection."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from tnprep.circuits.multiplexor import add_diagonal

if TYPE_CHECKING:
    from pytket.circuit import Circuit

# Up to this many qubits a plain diagonal (13 gates) is about as cheap as the ladder (11).
DIAGONAL_QUBITS = 4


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
