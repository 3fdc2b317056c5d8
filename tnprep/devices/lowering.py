"""Lowering: the rebase of any unitary pytket circuit to H2's gates Rz, PhasedX and ZZPhase.

pytket opens the boxes and rebases unusual gates. The single-qubit gates are then merged here, as
matrices, so that Rz gates move through ZZPhase gates to the end and no tolerance drops an angle.
"""

from __future__ import annotations

import math

import numpy as np
from pytket.circuit import Circuit, OpType

from tnprep.circuits.native import rz
from tnprep.circuits.writer import Command, circuit_of, euler_angles
from tnprep.errors import InputError

# A rotation by fewer half-turns is rounding noise. Dropping a million of them moves the state by
# less than 1e-7, which is an infidelity below 1e-14.
NEGLIGIBLE_ANGLE = 1e-14

_KEPT = {OpType.ZZPhase, OpType.TK1, OpType.PhasedX, OpType.Rx, OpType.Ry, OpType.Rz}
_CLIFFORDS = {OpType.H, OpType.X, OpType.Y, OpType.Z, OpType.S, OpType.Sdg, OpType.V, OpType.Vdg}
_SINGLE = (_KEPT - {OpType.ZZPhase}) | _CLIFFORDS | {OpType.U1}
# A circuit of only these skips pytket's rebase, which takes about a millisecond for each gate.
_DIRECT = _SINGLE | {OpType.ZZPhase, OpType.CX, OpType.CZ, OpType.TK2}
_IDENTITY = np.eye(2, dtype=complex)
_PAULI_Z = np.diag([1.0, -1.0])
_HADAMARD = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
_QUARTER_TURN = np.diag([1 - 1j, 1 + 1j]) / math.sqrt(2)  # Rz(π/2)
_TK2_BASES = (_HADAMARD, _QUARTER_TURN @ _HADAMARD, _IDENTITY)  # these turn Z into X, Y and Z


def lower(circuit: Circuit) -> Circuit:
    """The same unitary, global phase included, in native gates on qubits q[0], q[1], ….

    A ZZPhase, CX or CZ gate becomes at most one ZZPhase gate, with an angle within ±0.5 half-turns.
    Idle qubits stay, and an implicit permutation becomes real gates.

    >>> lower(Circuit(3).H(0).CX(0, 1)).n_2qb_gates()
    1
    """
    source = _rebased(circuit)
    number = {qubit: index for index, qubit in enumerate(source.qubits)}
    lowered: list[Command] = []
    pending = [_IDENTITY] * len(number)  # each qubit's single-qubit gates not yet written
    phases = [float(source.phase)]  # half-turns

    def write_phased_x(qubit: int) -> float:
        phase, tilt, axis, turn = euler_angles(pending[qubit])
        phases.append(phase)
        if tilt > NEGLIGIBLE_ANGLE:
            lowered.append(("PhasedX", (tilt, axis), (qubit,)))
        return turn

    def write_zz(angle: float, qubits: list[int]) -> None:
        # ZZPhase(k + r) = (−i Z⊗Z)^k ZZPhase(r) for a whole number k.
        whole = round(angle)
        phases.append(-whole / 2)
        if abs(angle - whole) > NEGLIGIBLE_ANGLE:
            for qubit in qubits:
                pending[qubit] = rz(math.pi * write_phased_x(qubit))
            lowered.append(("ZZPhase", (angle - whole,), qubits))
        if whole % 2:
            for qubit in qubits:
                pending[qubit] = _PAULI_Z @ pending[qubit]

    for command in source.get_commands():
        op, qubits = command.op, [number[qubit] for qubit in command.qubits]
        if op.type == OpType.ZZPhase:
            write_zz(float(op.params[0]), qubits)
        elif op.type in (OpType.CX, OpType.CZ):
            control, target = qubits
            basis = _HADAMARD if op.type == OpType.CX else _IDENTITY
            pending[target] = basis @ pending[target]
            write_zz(-0.5, qubits)
            pending[control] = _QUARTER_TURN @ pending[control]
            pending[target] = basis @ _QUARTER_TURN @ pending[target]
            phases.append(0.25)
        elif op.type == OpType.TK2:
            for angle, basis in zip(op.params, _TK2_BASES, strict=True):
                for qubit in qubits:
                    pending[qubit] = basis.conj().T @ pending[qubit]
                write_zz(float(angle), qubits)
                for qubit in qubits:
                    pending[qubit] = basis @ pending[qubit]
        elif op.type in _SINGLE:
            pending[qubits[0]] = op.get_unitary() @ pending[qubits[0]]
        elif op.type == OpType.Phase:
            phases.append(float(op.params[0]))
        elif op.type != OpType.Barrier:
            raise ValueError(f"Only unitary gates can be lowered, and {op.type.name} is not one.")

    for qubit in range(len(number)):
        turn = write_phased_x(qubit)
        if abs(turn) > NEGLIGIBLE_ANGLE:
            lowered.append(("Rz", (turn,), (qubit,)))
    return circuit_of(len(number), lowered, math.fsum(phases) % 2)


def _rebased(circuit: Circuit) -> Circuit:
    if not isinstance(circuit, Circuit):
        raise InputError(f"Give a pytket Circuit, not a value of type {type(circuit).__name__}.")
    if circuit.free_symbols():
        raise InputError("A circuit with free symbols cannot be lowered. Give them values first.")
    if _is_direct(circuit) and not circuit.has_implicit_wireswaps:
        return circuit
    from pytket.passes import AutoRebase, DecomposeBoxes  # slow to import

    rebased = circuit.copy()
    DecomposeBoxes().apply(rebased)
    rebased.replace_implicit_wire_swaps()
    if not _is_direct(rebased):
        AutoRebase(_KEPT, allow_swaps=False).apply(rebased)
    return rebased


def _is_direct(circuit: Circuit) -> bool:
    return sum(map(circuit.n_gates_of_type, _DIRECT)) == circuit.n_gates
