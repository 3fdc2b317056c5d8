"""A native circuit as OpenQASM 3, as a PennyLane function and as a Cirq circuit.

All three keep the qubit numbers, the global phase, and the device's gates, one for one.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Hashable, Iterable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from tnprep.circuits.fixed import FIXED_GATES
from tnprep.circuits.native import Instruction, NativeCircuit
from tnprep.errors import InputError

if TYPE_CHECKING:
    import cirq


class QuantumFunction(Protocol):
    def __call__(self, wires: Iterable[Hashable] | None = None) -> None: ...


# The gates that stdgates.inc lacks, under Qiskit's names and with the exact phase.
_QASM3_DEFINITIONS = {
    "PhasedX": "gate r(a, b) p { rz(-b) p; rx(a) p; rz(b) p; }",
    "ZZPhase": "gate rzz(a) p, t { cx p, t; rz(a) t; cx p, t; }",
    "XXPhase": "gate rxx(a) p, t { cx p, t; rx(a) p; cx p, t; }",
    "ECR": "gate ecr p, t { s p; rx(pi / 2) t; cx p, t; x p; }",
}
_QASM3_NAMES = {"PhasedX": "r", "ZZPhase": "rzz", "XXPhase": "rxx"}  # the others, in lower case
_PENNYLANE_NAMES = {"Rz": "RZ", "ZZPhase": "IsingZZ", "XXPhase": "IsingXX", "CX": "CNOT"}


def require(module: str, toolkit: str) -> Any:
    """An optional toolkit's module. Its extra has the module's name."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This export needs {toolkit}, which is optional. Install the extra {module}: "
            f'pip install "tnprep[{module}]"'
        ) from error


def to_qasm3(circuit: NativeCircuit, comments: Iterable[str] = ()) -> str:
    """OpenQASM 3 in which q[k] is qubit k."""
    gates, phase = circuit.written
    used = {gate.name for gate in gates}
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', *(f"// {line}" for line in comments)]
    lines += [text for name, text in _QASM3_DEFINITIONS.items() if name in used]
    lines.append(f"qubit[{circuit.qubit_count}] q;")
    if phase:
        lines.append(f"gphase({float(phase)!r});")
    for gate in gates:
        name = _QASM3_NAMES.get(gate.name, gate.name.lower())
        angles = f"({', '.join(repr(float(a)) for a in gate.angles)})" if gate.angles else ""
        lines.append(f"{name}{angles} {', '.join(f'q[{qubit}]' for qubit in gate.qubits)};")
    return "\n".join(lines) + "\n"


def to_pennylane(circuit: NativeCircuit) -> QuantumFunction:
    """A quantum function that puts qubit k on `wires[k]`, by default on wire k."""
    qml = require("pennylane", "PennyLane")
    gates, phase = circuit.written

    def prepare_state(wires: Iterable[Hashable] | None = None) -> None:
        places = _places(range(circuit.qubit_count) if wires is None else wires, circuit, "wires")
        for qubit in _idle(circuit):
            qml.Identity(wires=[places[qubit]])
        if phase:
            qml.GlobalPhase(-phase)
        for gate in gates:
            on = [places[qubit] for qubit in gate.qubits]
            if gate.name == "PhasedX":
                tilt, axis = gate.angles
                qml.Rot(math.pi / 2 - axis, tilt, axis - math.pi / 2, wires=on)
            else:
                getattr(qml, _PENNYLANE_NAMES.get(gate.name, gate.name))(*gate.angles, wires=on)

    return prepare_state


def to_cirq(circuit: NativeCircuit, qubits: Iterable[cirq.Qid] | None = None) -> cirq.Circuit:
    """A circuit that puts qubit k on `qubits[k]`, by default on `cirq.LineQubit(k)`."""
    toolkit = require("cirq", "Cirq")
    gates, phase = circuit.written
    line = toolkit.LineQubit.range(circuit.qubit_count)
    places = _places(line if qubits is None else qubits, circuit, "qubits")
    steps = [toolkit.I(places[qubit]) for qubit in _idle(circuit)]
    steps += [_cirq_gate(toolkit, g).on(*(places[q] for q in g.qubits)) for g in gates]
    if phase:
        steps.append(toolkit.global_phase_operation(cmath.exp(1j * phase)))
    return toolkit.Circuit(steps)


def _cirq_gate(toolkit: Any, gate: Instruction) -> Any:
    # A shift of −1/2 turns Cirq's power P^t of a Pauli string into exp(−iπtP/2).
    turns = [angle / math.pi for angle in gate.angles]
    match gate.name:
        case "Rz":
            return toolkit.rz(*gate.angles)
        case "PhasedX":
            tilt, axis = turns
            return toolkit.PhasedXPowGate(exponent=tilt, phase_exponent=axis, global_shift=-0.5)
        case "ZZPhase":
            return toolkit.ZZPowGate(exponent=turns[0], global_shift=-0.5)
        case "XXPhase":
            return toolkit.XXPowGate(exponent=turns[0], global_shift=-0.5)
        case "SX":
            return toolkit.X**0.5
        case "X" | "CZ" | "CX":
            return getattr(toolkit, gate.name)
    return toolkit.MatrixGate(FIXED_GATES[gate.name.lower()].matrix(), name=gate.name)


def _idle(circuit: NativeCircuit) -> list[int]:
    """Both toolkits leave a qubit without a gate out of the state, which would shift the others."""
    used = {qubit for gate in circuit.written.instructions for qubit in gate.qubits}
    return [qubit for qubit in range(circuit.qubit_count) if qubit not in used]


def _places(given: Iterable[Any], circuit: NativeCircuit, name: str) -> Sequence[Any]:
    places = list(given) if isinstance(given, Iterable) else [given]
    if not len(places) == len(set(places)) == circuit.qubit_count:
        raise InputError(
            f"The circuit has {circuit.qubit_count} qubits, ancillas included, and {name} is "
            f"{places!r:.80}. Give one for each, all different."
        )
    return places
