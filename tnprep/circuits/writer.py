"""The gates that a decomposition emits, and their translation into a pytket circuit."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Literal, Protocol

if TYPE_CHECKING:
    import numpy as np
    from pytket.circuit import Circuit

Axis = Literal["x", "y", "z"]
Command = tuple[str, Sequence[float], Sequence[int]]  # pytket's name, half-turns and qubits
BATCH_COMMANDS = 4096  # in serialised form, each takes kilobytes


class GateWriter(Protocol):
    """Takes gates in time order. Angles are radians, and σ is the Pauli matrix of an axis."""

    def rotate(self, qubit: int, axis: Axis, angle: float) -> None:
        """exp(−i angle σ / 2)."""

    def apply(self, qubit: int, matrix: np.ndarray) -> None:
        """A single-qubit unitary, given as any positive multiple of it."""

    def entangle(self, pair: tuple[int, int], first: Axis, second: Axis, angle: float) -> None:
        """exp(−i angle σ ⊗ σ / 2), which takes one two-qubit gate, or none for a multiple of π."""

    def controlled(self, control: int, target: int, axis: Axis) -> None:
        """σ on the target, if the control is 1."""

    def add_phase(self, angle: float) -> None:
        """The global phase exp(i angle)."""


@dataclass(frozen=True)
class CircuitWriter:
    """A `GateWriter` that appends to a pytket circuit, in gates that lower without a rebase."""

    circuit: Circuit

    def rotate(self, qubit: int, axis: Axis, angle: float) -> None:
        getattr(self.circuit, f"R{axis}")(angle / math.pi, qubit)

    def apply(self, qubit: int, matrix: np.ndarray) -> None:
        phase, tilt, axis, turn = euler_angles(matrix)
        self.circuit.TK1(turn + axis, tilt, -axis, qubit).add_phase(phase)

    def entangle(self, pair: tuple[int, int], first: Axis, second: Axis, angle: float) -> None:
        self._change_basis(pair, (first, second), math.pi / 2)
        self.circuit.ZZPhase(angle / math.pi, *pair)
        self._change_basis(pair, (first, second), -math.pi / 2)

    def controlled(self, control: int, target: int, axis: Axis) -> None:
        if axis == "y":
            self.circuit.Sdg(target).CX(control, target).S(target)
        else:
            (self.circuit.CX if axis == "x" else self.circuit.CZ)(control, target)

    def add_phase(self, angle: float) -> None:
        self.circuit.add_phase(angle / math.pi)

    def _change_basis(self, pair: tuple[int, int], axes: tuple[Axis, Axis], angle: float) -> None:
        """An angle of π/2 turns each qubit's axis into z, and −π/2 turns it back."""
        for qubit, axis in zip(pair, axes, strict=True):
            if axis == "x":
                self.rotate(qubit, "y", -angle)
            elif axis == "y":
                self.rotate(qubit, "x", angle)


def circuit_of(qubit_count: int, commands: Iterable[Command], phase: float = 0.0) -> Circuit:
    """The commands as a pytket circuit, with a global phase in half-turns.

    The angles go in as text. Given a float, pytket imports SymPy: a fifth of a small job's time.

    >>> circuit_of(2, [("H", (), [0]), ("ZZPhase", [0.25], [0, 1])]).get_commands()
    [H q[0];, ZZPhase(0.25) q[0], q[1];]
    """
    from pytket.circuit import Circuit

    empty, remaining = Circuit(qubit_count).to_dict(), iter(commands)
    circuit, wires = Circuit.from_dict(empty | {"phase": str(phase)}), empty["qubits"]
    while batch := [
        {"op": {"type": name, "params": [*map(str, angles)]}, "args": [wires[q] for q in qubits]}
        for name, angles, qubits in islice(remaining, BATCH_COMMANDS)
    ]:
        circuit.append(Circuit.from_dict(empty | {"commands": batch}))
    return circuit


def euler_angles(unitary: np.ndarray) -> tuple[float, float, float, float]:
    """Half-turns with unitary = exp(iπ·phase) Rz(turn) PhasedX(tilt, axis), and tilt in [0, 1].

    Only atan2 is used: acos would lose half the digits of a small angle.
    """
    (a, b), (c, d) = unitary.tolist()
    phase = cmath.phase(a * d - b * c) / 2
    unphase = cmath.exp(-1j * phase)
    diagonal, below = d * unphase, 1j * c * unphase
    if diagonal.real < 0:  # so that −1 is a phase, and no Rz(2)
        phase, diagonal, below = phase + math.pi, -diagonal, -below
    tilt = 2 * math.atan2(abs(below), abs(diagonal))
    turn = 2 * cmath.phase(diagonal)
    axis = cmath.phase(below) - turn / 2
    return phase / math.pi, tilt / math.pi, axis / math.pi, turn / math.pi
