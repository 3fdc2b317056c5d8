"""The circuit of Guseynov and Liu (Figs. 5, 6 and 9): one oracle sequence for all parts and pieces.

Only the phases between the oracle's calls depend on the part and the piece. The qubits are the
data, the oracle's index, the sign of the phases, the parts' selectors, the piece's label and the
comparators' scratch, in this order.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.comparator import add_comparator, comparator_scratch
from tnprep.circuits.multiplexor import add_multiplexor
from tnprep.methods.analytic.coordinate import Coordinate, index_qubits
from tnprep.methods.qsvt.parts import PiecewiseSeries, phase_factors


@dataclass(frozen=True)
class Registers:
    """The qubits by their role. `parity` and `imaginary` hold one qubit or none."""

    coordinate: Coordinate
    sign: int
    parity: tuple[int, ...]
    imaginary: tuple[int, ...]
    label: tuple[int, ...]
    scratch: tuple[int, ...]

    @classmethod
    def of(cls, function: PiecewiseSeries) -> Registers:
        numbers, size = count(), function.qubit_count

        def take(amount: int) -> tuple[int, ...]:
            return tuple(islice(numbers, max(amount, 0)))

        coordinate = Coordinate(take(size), take(index_qubits(size) if function.degree else 0))
        sign = next(numbers)
        parity, imaginary = (take(length - 1) for length in function.parts.shape[1:3])
        label = take(len(function.breaks).bit_length())
        needed = max((comparator_scratch(size, at) for at in function.breaks), default=0)
        idle = len(coordinate.index) + 1 + len(parity) + len(imaginary)
        return cls(coordinate, sign, parity, imaginary, label, take(needed - idle))

    @property
    def workspace(self) -> tuple[int, ...]:
        """The ancillas whose measurement can reject a shot."""
        return (*self.coordinate.index, self.sign, *self.parity, *self.imaginary)

    @property
    def selectors(self) -> tuple[int, ...]:
        return (*self.label, *self.parity, *self.imaginary)

    @property
    def width(self) -> int:
        return len(self.coordinate.data + self.workspace + self.label + self.scratch)


def polynomial_circuit(function: PiecewiseSeries, profile: Circuit | None = None) -> Circuit:
    """Multiplies the state of `profile`, or |+…+⟩, by the function over its `normalisation`.

    That is the state of the first qubits where all the others read 0.
    """
    registers = Registers.of(function)
    circuit = Circuit(function.qubit_count if function.is_constant else registers.width)
    if profile is None:
        for qubit in registers.coordinate.data:
            circuit.H(qubit)
    else:
        circuit.append(profile)
    if function.is_constant:
        return circuit.add_phase(cmath.phase(function.coefficients[0, 0]) / math.pi)
    choose = _label_pieces(function, registers)
    _add_weights(choose, function, registers)
    circuit.append(choose)
    if function.degree and (profile is not None or function.breaks):
        registers.coordinate.add_frame(circuit)
    _add_sequence(circuit, _angles(function), function.degree, registers)
    if function.degree:
        registers.coordinate.add_frame(circuit)
    for qubit in registers.imaginary:
        circuit.S(qubit)
    circuit.append(choose.dagger())
    return circuit.add_phase(cmath.phase(function.phase) / math.pi)


def count_gates(function: PiecewiseSeries, *, has_profile: bool = False) -> int:
    """The two-qubit gates of `polynomial_circuit` without its profile, before any phase is solved.

    Equal or vanishing phases can make the true count a little lower.
    """
    if function.is_constant:
        return 0
    registers = Registers.of(function)
    choose = _label_pieces(function, registers)
    _add_weights(choose, function, registers)
    generic = np.sqrt(np.arange(2, 2 + 2 ** len(registers.selectors)))
    outer, frame, last, step = (Circuit(registers.width) for _ in range(4))
    add_multiplexor(outer, "z", generic, registers.selectors, registers.sign)
    if function.degree:
        registers.coordinate.add_frame(frame)
        registers.coordinate.add_oracle(last, *registers.parity)
        registers.coordinate.add_oracle(step)
        _add_projector_phase(step, generic, registers)
    frames = 2 if has_profile or function.breaks else 1
    repeats = (2, choose), (1, outer), (frames, frame), (1, last), (function.degree - 1, step)
    return sum(times * block.n_2qb_gates() for times, block in repeats)


def _label_pieces(function: PiecewiseSeries, registers: Registers) -> Circuit:
    """Writes the piece's number in Gray code, of which each break flips one bit.

    The workspace serves as scratch: it is |0⟩ before the sequence, and in accepted shots after.
    """
    circuit = Circuit(registers.width)
    scratch = registers.workspace + registers.scratch
    for piece, threshold in enumerate(function.breaks, start=1):
        flipped = registers.label[-(piece & -piece).bit_length()]
        add_comparator(circuit, registers.coordinate.data, threshold, flipped, scratch)
    return circuit


def _by_label(rows: np.ndarray) -> np.ndarray:
    """Rows by piece as rows by label. A label that never occurs repeats the last piece."""
    pieces = np.arange(2 ** (len(rows) - 1).bit_length())
    table = np.empty((len(pieces), *rows.shape[1:]))
    table[pieces ^ pieces >> 1] = rows[np.minimum(pieces, len(rows) - 1)]
    return table


def _add_weights(circuit: Circuit, function: PiecewiseSeries, registers: Registers) -> None:
    """Loads the root of each part's share of its piece (Eq. C6), and |+⟩ for the sign."""
    peaks = _by_label(function.peaks)
    levels: Sequence[tuple[tuple[int, ...], np.ndarray, tuple[int, ...]]] = (
        (registers.parity, peaks.sum(axis=2), registers.label),
        (registers.imaginary, peaks, registers.label + registers.parity),
    )
    for qubits, weights, controls in levels:
        for qubit in qubits:
            zero, one = np.sqrt(weights).reshape(-1, 2).T
            add_multiplexor(circuit, "y", 2 * np.arctan2(one, zero), controls, qubit)
    circuit.H(registers.sign)


def _angles(function: PiecewiseSeries) -> np.ndarray:
    """The phase factors, with the axes (value of the selectors, place in the sequence)."""
    peaks, degree = function.peaks, function.degree
    angles = np.zeros((*peaks.shape, max(degree, 1)))
    for place in np.ndindex(peaks.shape):
        piece, parity, _ = place
        scale = peaks[piece].sum() / (peaks[place] or 1) / function.normalisation
        factors = phase_factors(scale * function.parts[place][: degree + 1 - parity])
        angles[place][: len(factors)] = factors
    return _by_label(angles).reshape(-1, angles.shape[-1])


def _add_sequence(circuit: Circuit, angles: np.ndarray, degree: int, registers: Registers) -> None:
    """The alternating sequence. Parts of the second parity skip the last call."""
    add_multiplexor(circuit, "z", -2 * angles[:, 0], registers.selectors, registers.sign)
    oracle = Circuit(registers.width)
    if degree > 1:
        registers.coordinate.add_oracle(oracle)
    for column in angles.T[1:]:
        circuit.append(oracle)
        _add_projector_phase(circuit, column, registers)
    for qubit in registers.parity:
        circuit.X(qubit)
    if degree:
        registers.coordinate.add_oracle(circuit, *registers.parity)
    for qubit in registers.parity:
        circuit.X(qubit)


def _add_projector_phase(circuit: Circuit, angles: np.ndarray, registers: Registers) -> None:
    """exp(±iθ(2Π − 1)), where Π projects on index 0, with θ chosen by the selectors."""
    index, selectors, sign = registers.coordinate.index, registers.selectors, registers.sign
    at_zero = np.arange(2 ** len(index)) == 0
    if len(angles) * len(at_zero) <= len(angles) + 2 * len(at_zero):
        table = np.outer(np.where(at_zero, -2, 2), angles)
        add_multiplexor(circuit, "z", table.reshape(-1), index + selectors, sign)
        return
    add_multiplexor(circuit, "y", math.pi * at_zero, index, sign)
    add_multiplexor(circuit, "z", 2 * angles, selectors, sign)
    add_multiplexor(circuit, "y", -math.pi * at_zero, index, sign)
