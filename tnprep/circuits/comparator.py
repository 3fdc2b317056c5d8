"""Comparison of a register with a constant, by a ripple of AND and OR gates (Guseynov and Liu)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tnprep.circuits.amplification import add_relative_toffoli

if TYPE_CHECKING:
    from pytket.circuit import Circuit


def comparator_scratch(qubit_count: int, threshold: int) -> int:
    """The scratch qubits that `add_comparator` needs. A threshold's trailing zeros need none.

    >>> [comparator_scratch(6, threshold) for threshold in (32, 48, 40, 41)]
    [0, 0, 1, 4]
    """
    return max(_compared_bits(qubit_count, threshold) - 2, 0)


def add_comparator(
    circuit: Circuit, register: Sequence[int], threshold: int, target: int, scratch: Sequence[int]
) -> None:
    """Flip the target where the register, most significant bit first, holds `threshold` or more.

    The scratch qubits must be in |0⟩, and are left so. Comparing m ≥ 2 bits takes 6m − 9 two-qubit
    gates. Where the target was 1 the sign may change, which the inverse of these gates undoes.
    """
    if not 0 < threshold < 2 ** len(register):
        raise ValueError(f"{threshold} does not split a register of {len(register)} qubits.")
    *upper, lowest = register[: _compared_bits(len(register), threshold)]
    if not upper:
        circuit.CX(lowest, target)
        return
    if len(scratch) < len(upper) - 1:
        raise ValueError(f"The comparator needs {len(upper) - 1} scratch qubits.")
    holders = [*scratch[: len(upper) - 1], target]
    bits = format(threshold, f"0{len(register)}b")[: len(upper)]
    # Each holder says whether the bits so far, from the lowest up, reach the threshold's.
    steps = list(zip(bits[::-1], upper[::-1], [lowest, *holders], holders, strict=False))
    for bit, qubit, carry, holder in steps:
        _add_product(circuit, qubit, carry, holder, negated=bit == "0")
        if bit == "0":  # OR is the negated AND of the negated inputs
            circuit.X(holder)
    for bit, qubit, carry, holder in reversed(steps[:-1]):
        if bit == "0":
            circuit.X(holder)
        _add_product(circuit, qubit, carry, holder, negated=bit == "0")


def _compared_bits(qubit_count: int, threshold: int) -> int:
    return qubit_count + 1 - (threshold & -threshold).bit_length()


def _add_product(circuit: Circuit, first: int, second: int, target: int, *, negated: bool) -> None:
    """Flip the target where both inputs are 1, or if `negated`, where both are 0."""
    if negated:
        circuit.X(first).X(second)
    add_relative_toffoli(circuit, first, second, target)
    if negated:
        circuit.X(first).X(second)
