"""The block encoding of the coordinate, which `lcu-chebyshev` and `qsvt` share.

On n qubits x = −1 + 2k/(2^n − 1) = −Σ_j 2^j Z_j / (2^n − 1), where j counts from the least
significant bit. An index register of ⌈log₂ n⌉ qubits is loaded with the roots of these weights,
and selects one Z_j (Rosenkranz et al., Eqs. 17 to 19; Guseynov and Liu, Lemma 1).

Both papers select with n multi-controlled gates. Here the data qubits are held in the frame
m_j = ⊕ {bit i : i ⊆ j}. The selected bit is then the polynomial Σ_j m_j Π_{s ∈ j} index_s, which
Horner's rule evaluates in place: under 6n two-qubit gates, and no further ancilla.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.amplification import add_relative_toffoli
from tnprep.circuits.rotations import load_by_rotations


def index_qubits(data_qubits: int) -> int:
    """The size of the index register.

    >>> [index_qubits(n) for n in (1, 2, 4, 5)]
    [0, 1, 2, 3]
    """
    return (data_qubits - 1).bit_length()


@dataclass(frozen=True)
class Coordinate:
    """A variable's qubits and its index register, each with the most significant first."""

    data: tuple[int, ...]
    index: tuple[int, ...]

    def add_frame(self, circuit: Circuit) -> None:
        """Enter or leave the frame in which `add_oracle` works. It leaves |+…+⟩ as it is."""
        bits = self.data[::-1]
        for level in range(len(self.index)):
            for position in range(len(bits)):
                if position >> level & 1:
                    circuit.CX(bits[position ^ 1 << level], bits[position])

    def add_oracle(self, circuit: Circuit, control: int | None = None) -> None:
        """A Hermitian unitary whose block on index 0 is x. Only its middle needs the control."""
        load, unload = self._weights
        bits, selectors = self.data[::-1], self.index[::-1]
        # Without a control, the last step on each branch is a phase and need not be computed.
        steps = [step for step in self._horner_steps() if control is not None or step[2] != bits[0]]
        if self.index:
            circuit.add_circuit(load, list(self.index))
        for step in steps:
            add_relative_toffoli(circuit, *step)
        if control is None:
            circuit.Z(bits[0]).add_phase(1)
            for level, selector in enumerate(selectors):
                circuit.CZ(selector, bits[1 << level])
        else:
            circuit.CZ(control, bits[0]).Z(control)
        for step in reversed(steps):
            add_relative_toffoli(circuit, *step)
        if self.index:
            circuit.add_circuit(unload, list(self.index))

    def _horner_steps(self) -> Iterator[tuple[int, int, int]]:
        """(selector, source, target): the target gains selector AND source."""
        bits = self.data[::-1]
        for level, selector in enumerate(self.index[::-1]):
            for source in range(1 << level, len(bits), 2 << level):
                yield selector, bits[source], bits[source - (1 << level)]

    @cached_property
    def _weights(self) -> tuple[Circuit, Circuit]:
        positions = np.arange(2 ** len(self.index))
        roots = np.where(positions < len(self.data), 2 ** (positions / 2), 0)
        load = load_by_rotations(roots)
        return load, load.dagger()
