"""From a lowered circuit to a fixed-angle device's own gates, with the same unitary."""

from __future__ import annotations

import cmath
import math
from collections.abc import Container

import numpy as np
from pytket.circuit import Circuit, Op, OpType

from tnprep.circuits.fixed import HADAMARD, IDENTITY, PULSES, FixedGate
from tnprep.circuits.native import Gate, NativeCircuit, rz
from tnprep.circuits.writer import euler_angles
from tnprep.devices.graphs import Edge
from tnprep.devices.lowering import NEGLIGIBLE_ANGLE

# Radians. An angle this close to π/2 is taken for it, which costs an infidelity of 1e-20.
SAME_ANGLE = 2e-10
_PAULI_Z = np.diag([1.0, -1.0])
_CZ_TURN = np.diag([1, -1j]) * cmath.exp(1j * math.pi / 8)  # on both qubits, after ZZPhase(π/2)


def is_full(gate: Gate) -> bool:
    """Whether a ZZPhase takes one fixed-angle gate. Any other takes two."""
    return abs(abs(gate.angle) - math.pi / 2) <= SAME_ANGLE


def rebased(circuit: NativeCircuit, fixed: FixedGate, refused: Container[Edge] = ()) -> Circuit:
    """The circuit in the device's gates. A pair in `refused` is written the other way round."""
    writer = _Writer(circuit.qubit_count, fixed, refused)
    for gate in circuit.gates:
        if not gate.is_two_qubit:
            writer.turn(gate.qubits[0], gate.matrix())
            continue
        first, second = gate.qubits
        if not is_full(gate):  # CX Rz(θ) CX
            for between in rz(gate.angle), IDENTITY:
                writer.turn(second, HADAMARD)
                writer.couple(first, second)
                writer.turn(first, _CZ_TURN)
                writer.turn(second, between @ HADAMARD @ _CZ_TURN)
            continue
        writer.couple(first, second)
        if gate.angle < 0:  # ZZPhase(−π/2) = i Z⊗Z ZZPhase(π/2)
            writer.turn(first, 1j * _PAULI_Z)
            writer.turn(second, _PAULI_Z)
    return writer.finished(circuit.phase)


class _Writer:
    """Merges each qubit's single-qubit gates until its next two-qubit gate."""

    def __init__(self, qubit_count: int, fixed: FixedGate, refused: Container[Edge]) -> None:
        self.circuit, self.fixed, self.refused = Circuit(qubit_count), fixed, refused
        self.pending = [IDENTITY] * qubit_count
        self.phases: list[float] = []  # radians
        self.op = Op.create(getattr(OpType, fixed.name), [a / math.pi for a in fixed.angles])
        if not np.allclose(self.op.get_unitary(), fixed.matrix(), rtol=0, atol=1e-14):
            raise ValueError(f"pytket's {fixed.name} is not the gate that the check takes it for.")

    def turn(self, qubit: int, unitary: np.ndarray) -> None:
        self.pending[qubit] = unitary @ self.pending[qubit]

    def couple(self, first: int, second: int) -> None:
        """ZZPhase(π/2)."""
        pair = (second, first) if (first, second) in self.refused else (first, second)
        for qubit, before, after in zip(pair, self.fixed.before, self.fixed.after, strict=True):
            self.turn(qubit, before.conj().T)
            carried = self._write(qubit, but_last=before is IDENTITY)  # it commutes with ZZPhase
            self.pending[qubit] = rz(math.pi * carried) @ after.conj().T
        self.circuit.add_gate(self.op, list(pair))

    def finished(self, phase: float) -> Circuit:
        for qubit in range(len(self.pending)):
            self._write(qubit, but_last=False)
        return self.circuit.add_phase(math.fsum([phase, *self.phases]) / math.pi % 2)

    def _write(self, qubit: int, *, but_last: bool) -> float:
        """Writes the pending gates, and returns the half-turns of the Rz that is left over."""
        phase, tilt, axis, turn = euler_angles(self.pending[qubit])
        if tilt > NEGLIGIBLE_ANGLE and "PhasedX" in self.fixed.pulses:
            self.circuit.PhasedX(tilt, axis, qubit)
        elif tilt > NEGLIGIBLE_ANGLE:
            steps, last = _pulses(tilt)
            steps[0] = (steps[0][0] - axis, steps[0][1])
            turn, written = turn + axis + last, IDENTITY
            for angle, name in steps:
                written = PULSES[name] @ rz(math.pi * self._write_rz(angle, qubit)) @ written
                getattr(self.circuit, name)(qubit)
            overlap = np.vdot(rz(math.pi * turn) @ written, self.pending[qubit])
            phase = cmath.phase(overlap) / math.pi
        self.phases.append(math.pi * phase)
        if but_last:
            return turn
        self.phases.append(math.pi * (turn - self._write_rz(turn, qubit)) / 2)
        return 0.0

    def _write_rz(self, half_turns: float, qubit: int) -> float:
        """Returns the angle as it is written, within ±1. That may change the gate's sign."""
        folded = math.remainder(half_turns, 2)
        if abs(folded) > NEGLIGIBLE_ANGLE:
            self.circuit.Rz(folded, qubit)
        return folded


def _pulses(tilt: float) -> tuple[list[tuple[float, str]], float]:
    """Rx(tilt), up to a phase, as pulses that each follow an Rz, and a last Rz. In half-turns."""
    for own, name in (0.5, "SX"), (1.0, "X"):
        if abs(tilt - own) <= NEGLIGIBLE_ANGLE:
            return [(0.0, name)], 0.0
    return [(0.5, "SX"), (tilt + 1, "SX")], 0.5
