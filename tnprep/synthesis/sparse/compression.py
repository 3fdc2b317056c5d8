"""Gathers s terms on about log₂ s qubits, by gates that only permute basis states.

The circuit is found backwards. CX gates turn each term into a unit vector, whose one qubit is its
flag. Two groups of terms then come to share a flag, and an address qubit tells them apart, as in
the carries of a binary counter. A merge takes five gates and frees a flag for the next term.
Once no other term is in the way, two unit vectors merge into one term by a rotation, in two gates.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import methodcaller

import numpy as np

from tnprep.circuits.writer import Axis, GateWriter
from tnprep.engine.circuits.ansatz import Array
from tnprep.synthesis.pieces import X, Y, Z
from tnprep.synthesis.sparse.elimination import BATCH, WINDOW, eliminate, independent

_SURE = 200  # terms after which the gates so far tell what all of them will take
_HOPELESS = 1.5  # times the gates allowed, for that forecast


@dataclass
class Script:
    """A `GateWriter` that counts its two-qubit gates, and can write them to another."""

    calls: list[Callable[[GateWriter], None]] = field(default_factory=list)
    gate_count: int = 0

    def rotate(self, qubit: int, axis: Axis, angle: float) -> None:
        self.calls.append(methodcaller("rotate", qubit, axis, angle))

    def apply(self, qubit: int, matrix: Array) -> None:
        self.calls.append(methodcaller("apply", qubit, matrix))

    def entangle(self, pair: tuple[int, int], first: Axis, second: Axis, angle: float) -> None:
        self.calls.append(methodcaller("entangle", pair, first, second, angle))
        self.gate_count += 1

    def controlled(self, control: int, target: int, axis: Axis) -> None:
        self.calls.append(methodcaller("controlled", control, target, axis))
        self.gate_count += 1

    def add_phase(self, angle: float) -> None:
        """A script has no global phase."""

    def write(self, writer: GateWriter, *, backwards: bool = False) -> None:
        for call in self.calls[::-1] if backwards else self.calls:
            call(writer)


class Compression:
    """`undo`, written backwards, turns the terms as they are now into those that were given.

    `columns` has the axes (qubits, terms), and qubit k is the circuit's `wires[k]`.
    """

    def __init__(self, bits: Array, values: Array, wires: Sequence[int]) -> None:
        self.columns, self.values = np.array(bits.T, np.uint8, order="C"), values.copy()
        self.undo, self._wires = Script(), wires
        self._free = np.ones(len(wires), bool)  # zero in every gathered term
        self._address: list[int] = []
        self._groups: list[tuple[int, int]] = []  # each one's flag, and its address qubits in use

    def run(self, most_gates: float, checkpoint: Callable[[], None]) -> bool:
        """Whether the terms were gathered. It gives up if that takes far over `most_gates`."""
        self._clear_one_term()
        self._clear_copies()
        while True:
            checkpoint()
            waiting = self._waiting()
            done, gates = len(self.values) - len(waiting), self.undo.gate_count
            if gates > most_gates or (
                done > _SURE and gates / done * len(self.values) > _HOPELESS * most_gates
            ):
                return False
            if len(waiting):
                for flag in self._next_flags(waiting, checkpoint):
                    self._carry(flag, 0)
            elif len(self._groups) > 1:
                self._carry(*self._merged(self._groups.pop(), self._groups.pop()))
            else:
                return True

    def _clear_one_term(self) -> None:
        """X gates make the most typical term zero, which leaves the others few ones."""
        scores = (self.columns.mean(axis=1) - 0.5) @ self.columns
        for qubit in np.flatnonzero(self.columns[:, scores.argmax()]).tolist():
            self.columns[qubit] ^= 1
            self.undo.rotate(self._wires[qubit], X, math.pi)

    def _clear_copies(self) -> None:
        """A qubit that copies another takes one gate. A binary tree of them keeps the depth low."""
        copies: dict[bytes, list[int]] = {}
        for qubit, column in enumerate(self.columns):
            copies.setdefault(column.tobytes(), []).append(qubit)
        for qubits in copies.values():
            for place in range(len(qubits) - 1, 0, -1):
                self._cx(qubits[place - (1 << place.bit_length() - 1)], qubits[place])

    def _waiting(self) -> Array:
        """The terms that have a 1 on a free qubit, those with the fewest ones first."""
        terms = np.flatnonzero(self.columns[self._free].any(axis=0))
        ones = self.columns.sum(axis=0, dtype=np.int16)[terms]
        return np.asarray(terms[np.argsort(ones, kind="stable")])

    def _next_flags(self, waiting: Array, checkpoint: Callable[[], None]) -> list[int]:
        """Turns some of the waiting terms into unit vectors, or all of them into one."""
        strings, count = self.columns[self._free].T, len(waiting)
        if count > strings.shape[1] or len(independent(strings[waiting], count)) < count:
            return [flag for _, flag in self._unit_vectors(waiting)]
        units = []
        while len(waiting := self._waiting()):
            checkpoint()
            units += self._unit_vectors(waiting)
        if np.iscomplexobj(self.values):
            for term, flag in units:
                self.undo.rotate(self._wires[flag], Z, cmath.phase(self.values[term]))
                self.values[term] = abs(self.values[term])
        while len(units) > 1:
            units = [*units[2:], self._rotated_together(*units[0], *units[1])]
        return [units[0][1]]

    def _unit_vectors(self, waiting: Array) -> list[tuple[int, int]]:
        """A batch of terms, each with its flag."""
        places = independent(self.columns[self._free].T[waiting], BATCH)
        batch, others = waiting[places], np.delete(waiting, places)
        window = self.columns[:, np.concatenate([batch, others])[:WINDOW]]
        for control, target in eliminate(window, len(batch), self._free):
            self._cx(control, target)
        flags = self.columns[:, batch].argmax(axis=0)
        self._free[flags] = False
        return list(zip(batch.tolist(), flags.tolist(), strict=True))

    def _rotated_together(self, term: int, flag: int, other: int, spare: int) -> tuple[int, int]:
        kept, moved = self.values[[term, other]].real
        angle = math.atan2(moved, kept)
        self._cx(spare, flag)
        self.undo.entangle((self._wires[flag], self._wires[spare]), Z, Y, -angle)
        self.undo.rotate(self._wires[spare], Y, angle)
        self.values[[term, other]] = math.hypot(kept, moved), 0
        self.columns[:, other], self._free[spare] = 0, True
        return term, flag

    def _carry(self, flag: int, level: int) -> None:
        """Adds a group to the counter. One that fills the address makes its flag a part of it."""
        while self._groups and self._groups[-1][1] <= level:
            flag, level = self._merged(self._groups.pop(), (flag, level))
        if level == len(self._address):
            self._address.append(flag)
        else:
            self._groups.append((flag, level))

    def _merged(self, first: tuple[int, int], second: tuple[int, int]) -> tuple[int, int]:
        flag, spare, level = first[0], second[0], max(first[1], second[1])
        self._cx(spare, self._address[level])
        self._cx(spare, flag)
        self._toffoli(flag, self._address[level], spare)
        self._free[spare] = True
        return flag, level + 1

    def _cx(self, control: int, target: int) -> None:
        self.columns[target] ^= self.columns[control]
        self.undo.controlled(self._wires[control], self._wires[target], X)

    def _toffoli(self, first: int, second: int, target: int) -> None:
        """Margolus's three-gate Toffoli, which also changes the sign of |101⟩."""
        a, b, flipped = (self.columns[qubit] for qubit in (first, second, target))
        self.values[a & flipped > b] *= -1
        flipped ^= a & b
        for sign, control in (-1, second), (-1, first), (1, second), (1, None):
            self.undo.rotate(self._wires[target], Y, sign * math.pi / 4)
            if control is not None:
                self.undo.controlled(self._wires[control], self._wires[target], X)
