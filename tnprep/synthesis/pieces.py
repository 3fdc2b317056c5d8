"""Circuits on a few wires: from a quantum Shannon decomposition, and joined into one ansatz."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from tnprep.circuits.kak import NEGLIGIBLE_ANGLE
from tnprep.circuits.schmidt import schmidt_gates, write_state
from tnprep.circuits.shannon import isometry_gates, isometry_steps, write_steps
from tnprep.circuits.writer import Axis
from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.local_gauge import Turn, absorb

X: Axis = "x"
Y: Axis = "y"
Z: Axis = "z"
_DIRECTIONS = dict(zip((X, Y, Z), np.eye(3), strict=True))


@dataclass(frozen=True, eq=False)
class Piece:
    """A block's circuit. Only the wires that start in |0⟩ have a rotation in `ansatz`."""

    ansatz: Ansatz
    turns: Sequence[Turn] = ()


@dataclass
class Writer:
    """A `GateWriter` that collects a `Piece`."""

    wires: int
    pairs: list[tuple[int, int]] = field(default_factory=list)
    gates: list[tuple[float, ...]] = field(default_factory=list)
    places: list[tuple[int, int]] = field(default_factory=list)  # (gates before it, wire)
    quaternions: list[tuple[float, ...]] = field(default_factory=list)  # (x, y, z, scalar)

    def rotate(self, qubit: int, axis: Axis, angle: float) -> None:
        self.places.append((len(self.pairs), qubit))
        vector = math.sin(angle / 2) * _DIRECTIONS[axis]
        self.quaternions.append((*vector.tolist(), math.cos(angle / 2)))

    def apply(self, qubit: int, matrix: Array) -> None:
        (a, b), (c, d) = matrix.astype(complex).tolist()
        root = (a * d - b * c) ** 0.5
        a, c = a / root, c / root
        self.places.append((len(self.pairs), qubit))
        self.quaternions.append((-c.imag, c.real, -a.imag, a.real))

    def entangle(self, pair: tuple[int, int], first: Axis, second: Axis, angle: float) -> None:
        halves = round(angle / math.pi)
        if halves % 2:
            self.rotate(pair[0], first, math.pi)
            self.rotate(pair[1], second, math.pi)
        angle -= halves * math.pi
        if abs(angle) > NEGLIGIBLE_ANGLE:
            self.pairs.append(pair)
            self.gates.append((*(angle * _DIRECTIONS[first]), *_DIRECTIONS[second]))

    def controlled(self, control: int, target: int, axis: Axis) -> None:
        self.entangle((control, target), Z, axis, -math.pi / 2)
        self.rotate(control, Z, math.pi / 2)
        self.rotate(target, axis, math.pi / 2)

    def add_phase(self, angle: float) -> None:
        """An ansatz has no global phase."""

    def piece(self) -> Piece:
        from scipy.spatial.transform import Rotation  # slow to import

        pairs = np.array(self.pairs, np.int64).reshape(-1, 2)
        ansatz = Ansatz(np.zeros((self.wires, 3)), pairs, np.reshape(self.gates, (-1, 6)))
        matrices = Rotation.from_quat(self.quaternions).as_matrix() if self.quaternions else []
        return Piece(ansatz, [(*at, m) for at, m in zip(self.places, matrices, strict=True)])


def join(pieces: Sequence[tuple[Piece, Array]], qubit_count: int) -> Ansatz:
    """The pieces in order of time, each on its own qubits. It is real if they all are."""
    is_complex = any(piece.ansatz.is_complex for piece, _ in pieces)
    rotations = np.zeros((qubit_count, 3 if is_complex else 1))
    pairs, gates, turns, count = [], [], [], 0
    for piece, qubits in pieces:
        ansatz = piece.ansatz
        rotations[qubits] += ansatz.rotation_vectors() if is_complex else ansatz.rotations
        pairs.append(qubits[ansatz.pairs])
        gates.append(np.hstack(ansatz.vectors()) if is_complex else ansatz.gates)
        turns += [(count + before, int(qubits[wire]), turn) for before, wire, turn in piece.turns]
        count += ansatz.gate_count
    return absorb(Ansatz(rotations, np.concatenate(pairs), np.concatenate(gates)), turns)


def decompose(
    isometry: Array, checkpoint: Callable[[], None], writer: Writer | None = None
) -> tuple[Piece, Array]:
    """A circuit for the columns' span, and the isometry that it really is, up to a phase.

    The last wires carry the input, and the others start in |0⟩. A real span keeps a real isometry.
    `checkpoint` is called often, and may raise to abandon the work.
    """
    wires = tuple(range(len(isometry).bit_length() - 1))
    writer = writer or Writer(len(wires))
    if isometry.shape[1] == 1:
        write_state(writer, isometry[:, 0], wires, checkpoint)
        return writer.piece(), isometry
    gauge, steps = isometry_steps(isometry, wires)
    write_steps(writer, steps, wires, checkpoint)
    return writer.piece(), isometry @ gauge.matrices[0].conj().T


@cache
def gate_count(fed: int, wires: int, leaf: int = 2) -> int:
    """The most gates that `decompose` takes from `fed` wires to `wires`, if every leaf fits."""
    return isometry_gates(fed, wires, leaf) if fed else schmidt_gates(wires, leaf)
