"""A native circuit as OpenQASM 2, as QIR, as a Qiskit circuit and as a tensorcircuit circuit."""

from __future__ import annotations

import cmath
import logging
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from tnprep.circuits.native import Gate, Instruction, NativeCircuit
from tnprep.devices.qir import Program

# The original qelib1.inc has no rzz, so strict readers need its definition. pytket lowers this
# one to a single ZZPhase, and the one with two CX, which stored folders may hold, to two.
RZZ = "gate rzz(theta) a,b { rz(theta) b; crz(-2*theta) a,b; }"
RZZ_BY_CX = "gate rzz(theta) a,b { cx a,b; rz(theta) b; cx a,b; }"
# It lacks these too. Each definition has the global phase of the gate that readers know.
_DEFINITIONS = {
    "SX": "gate sx a { h a; s a; h a; }",
    "ECR": "gate ecr a,b { h b; rzz(pi/2) a,b; h b; x a; }",
    "XXPhase": "gate rxx(theta) a,b { h a; h b; rzz(theta) a,b; h a; h b; }",
}
_RENAMED = {"PhasedX": "r", "ZZPhase": "rzz", "XXPhase": "rxx"}  # the rest only change their case
_QASM_HEADER = f"""\
OPENQASM 2.0;
include "qelib1.inc";
{RZZ}
// q[0] is the most significant bit. In Qiskit, reverse_bits() gives the target's order."""


def to_qasm(circuit: NativeCircuit) -> str:
    """OpenQASM 2 in which q[k] is qubit k.

    The language has no global phase, but pytket and Qiskit both read u1(2φ) rz(−2φ) as exp(iφ).
    `verify` compares a folder's file with this text, so the statements are part of the format.
    """
    instructions, phase = circuit.written
    names = {gate.name for gate in instructions}
    lines = [_QASM_HEADER, *(text for name, text in _DEFINITIONS.items() if name in names)]
    lines.append(f"qreg q[{circuit.qubit_count}];")
    if phase:
        lines.append(_statement("u1", (2 * phase,), (0,)) + " // global phase, with:")
        lines.append(_statement("rz", (-2 * phase,), (0,)))
    for gate in instructions:
        lines.append(_statement(*_standard_gate(gate), gate.qubits))
    return "\n".join(lines) + "\n"


def to_qir(circuit: NativeCircuit) -> str:
    """QIR text in the base profile. It measures every qubit k, and outputs it as "qk"."""
    program = Program(circuit.qubit_count)
    for gate in circuit.gates:
        program.apply(gate)
    for qubit in range(circuit.qubit_count):
        program.measure(qubit)
    return program.text()


def to_qiskit(circuit: NativeCircuit, places: Sequence[int] = (), width: int = 0) -> Any:
    """A `QuantumCircuit` with the same flat statevector, so qubit k is Qiskit's qubit n − 1 − k.

    With `places`, qubit k is instead Qiskit's qubit `places[k]`, of at least `width`.
    """
    try:
        from qiskit import QuantumCircuit
    except ImportError as error:
        raise ImportError(
            'This export needs Qiskit, which is optional. Install it: pip install "tnprep[qiskit]"'
        ) from error

    places = places or range(circuit.qubit_count)[::-1]
    instructions, phase = circuit.written
    exported = QuantumCircuit(max(width, max(places) + 1), global_phase=phase)
    for name, qubits, angles in instructions:
        getattr(exported, _lower_case(name))(*angles, *(places[qubit] for qubit in qubits))
    return exported


def to_tensorcircuit(circuit: NativeCircuit) -> Any:
    """A `tensorcircuit.Circuit` of complex128 tensors, on the backend that the caller has set."""
    tensorcircuit = import_tensorcircuit()
    with tensorcircuit.runtime_dtype("complex128"):
        exported = tensorcircuit.Circuit(circuit.qubit_count)
        if circuit.phase:
            exported.any(0, unitary=cmath.exp(1j * circuit.phase) * np.eye(2), name="phase")
        add = {"rz": exported.rz, "u3": exported.u, "rzz": exported.rzz}
        for gate in circuit.gates:
            name, angles = _standard_gate(gate)
            add[name](*gate.qubits, **dict(zip(("theta", "phi", "lbd"), angles, strict=False)))
    return exported


def import_tensorcircuit() -> Any:
    """The tensorcircuit module, without its remarks on the optional packages that it misses."""
    logger = logging.getLogger("tensorcircuit")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import tensorcircuit
    finally:
        logger.setLevel(level)
    return tensorcircuit


def _lower_case(name: str) -> str:
    """Qiskit's name for a gate of pytket's."""
    return _RENAMED.get(name, name.lower())


def _standard_gate(gate: Gate | Instruction) -> tuple[str, tuple[float, ...]]:
    """The gate's name and angles in OpenQASM."""
    if gate.name != "PhasedX":
        return _lower_case(gate.name), gate.angles
    tilt, axis = gate.angles
    return "u3", (tilt, axis - math.pi / 2, math.pi / 2 - axis)


def _statement(name: str, angles: tuple[float, ...], qubits: tuple[int, ...]) -> str:
    # The grammar wants a decimal point in every real number, which repr(1e-05) lacks.
    numbers = ",".join(np.format_float_positional(angle, trim="0") for angle in angles)
    call = f"{name}({numbers})" if angles else name
    return f"{call} {','.join(f'q[{qubit}]' for qubit in qubits)};"
