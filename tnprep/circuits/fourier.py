"""The inverse quantum Fourier transform, without swaps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pytket.circuit import Circuit


def add_inverse_qft(circuit: Circuit, qubits: Sequence[int], width: int | None = None) -> None:
    """Take a frequency k to Σ_x exp(−2πi kx/2^n) |x⟩ / √2^n, with x most significant first.

    The frequency comes in reversed: qubits[j] holds the bit of weight 2^j. With a `width`, it is
    in two's complement on the first `width` qubits, and the others are |0⟩. Padding would copy
    the sign bit to each of those. Every gate that such a copy controls is controlled by the sign
    bit instead, where they merge, so the count is linear in n at a fixed width.
    """
    width = len(qubits) if width is None else width
    for place in reversed(range(len(qubits))):
        circuit.H(qubits[place])
        for bit in range(min(place, width)):
            weight = -(2**bit) if bit == width - 1 else 2**bit
            add_controlled_phase(circuit, -weight / 2**place, qubits[bit], qubits[place])


def inverse_qft_gates(qubit_count: int, width: int) -> int:
    """The two-qubit gates of `add_inverse_qft`.

    >>> inverse_qft_gates(20, 20), inverse_qft_gates(20, 7)
    (190, 112)
    """
    return sum(min(place, width) for place in range(qubit_count))


def add_controlled_phase(circuit: Circuit, half_turns: float, first: int, second: int) -> None:
    """Multiply |11⟩ by exp(iπ·half_turns), in one two-qubit gate."""
    circuit.ZZPhase(-half_turns / 2, first, second)
    circuit.Rz(half_turns / 2, first).Rz(half_turns / 2, second).add_phase(half_turns / 4)
