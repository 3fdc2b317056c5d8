"""A lowered circuit as plain data, read from pytket's serialised form.

Every simulator takes Rz, PhasedX and ZZPhase, and relies on the last being diagonal. A circuit in
a fixed-angle device's gates is therefore read into these three.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tnprep.circuits.fixed import FIXED_GATES, IDENTITY, PULSES, FixedGate

if TYPE_CHECKING:
    from pytket.circuit import Circuit

# The number of qubits and of angles that each native gate takes.
SIGNATURES = {"Rz": (1, 1), "PhasedX": (1, 2), "ZZPhase": (2, 1)}
# A serialised angle of exactly ±0.5 half-turns may be off in its last digits.
FOLD_SLACK = 1e-12
ROUNDING = 1e-14  # half-turns: what is left of a rotation when merged gates cancel


class NotNativeError(ValueError):
    """A circuit that is not in the form that lowering gives."""


@dataclass(frozen=True)
class Gate:
    """Rz(θ), PhasedX(θ, φ) = Rz(φ) Rx(θ) Rz(−φ) or ZZPhase(θ), with angles in radians."""

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...]

    def __post_init__(self) -> None:
        if SIGNATURES.get(self.name) != (len(self.qubits), len(self.angles)):
            raise ValueError(f"{self} would be simulated as another gate than it is")

    @property
    def angle(self) -> float:
        """θ, the angle of rotation."""
        return self.angles[0]

    @property
    def is_two_qubit(self) -> bool:
        return len(self.qubits) == 2

    @property
    def is_diagonal(self) -> bool:
        """Whether it commutes with Z. The others are the single-qubit gates that take a pulse."""
        return self.name != "PhasedX"

    def add_to(self, circuit: Circuit) -> None:
        half_turns = (angle / math.pi for angle in self.angles)
        getattr(circuit, self.name)(*half_turns, *self.qubits)

    def matrix(self) -> np.ndarray:
        """The unitary, of shape (2, 2) or (4, 4)."""
        half = self.angle / 2
        if not self.is_diagonal:
            cosine, sine = math.cos(half), -1j * math.sin(half)
            turn = cmath.exp(1j * self.angles[1])
            return np.array([[cosine, sine / turn], [sine * turn, cosine]])
        even, odd = cmath.exp(-1j * half), cmath.exp(1j * half)
        return np.diag([even, odd, odd, even] if self.is_two_qubit else [even, odd])


class Instruction(NamedTuple):
    """A device's gate by pytket's name, with angles in radians."""

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...]


class Written(NamedTuple):
    """A circuit gate by gate as it is stored, and its global phase in radians."""

    instructions: tuple[Instruction, ...]
    phase: float


@dataclass(frozen=True)
class NativeCircuit:
    """Gates in time order and a global phase in radians. Qubit 0 is the most significant bit.

    `source` is the same unitary in a fixed-angle device's gates, if it was read from those.
    """

    qubit_count: int
    gates: tuple[Gate, ...]
    phase: float
    source: Written | None = None

    @property
    def written(self) -> Written:
        if self.source is not None:
            return self.source
        own = (Instruction(gate.name, gate.qubits, gate.angles) for gate in self.gates)
        return Written(tuple(own), self.phase)

    @property
    def two_qubit_gates(self) -> int:
        return sum(gate.is_two_qubit for gate in self.gates)

    @property
    def two_qubit_depth(self) -> int:
        depths = [0] * self.qubit_count
        for gate in self.gates:
            if gate.is_two_qubit:
                first, second = gate.qubits
                depths[first] = depths[second] = max(depths[first], depths[second]) + 1
        return max(depths, default=0)


def rz(angle: float) -> np.ndarray:
    factor = cmath.exp(0.5j * angle)
    return np.array([[1 / factor, 0], [0, factor]])


def read_native(serialised: Mapping[str, Any], gate: str = "zzphase") -> NativeCircuit:
    """The circuit that `pytket.Circuit.to_dict()` describes, if a device with `gate` runs it."""
    count = len(serialised["qubits"])
    if serialised["qubits"] != [["q", [index]] for index in range(count)]:
        raise NotNativeError(f"its qubits are not q[0] to q[{count - 1}]")
    if any(start != end for start, end in serialised["implicit_permutation"]):
        raise NotNativeError("it has an implicit permutation")
    phase, commands = _radians(serialised["phase"]), serialised["commands"]
    if gate == "zzphase":
        return NativeCircuit(count, tuple(read_gate(command, count) for command in commands), phase)
    fixed = FIXED_GATES[gate]
    signatures = {name: SIGNATURES.get(name, (1, 0)) for name in ("Rz", *fixed.pulses)}
    signatures[fixed.name] = (2, len(fixed.angles))
    instructions = tuple(_read(command, count, signatures) for command in commands)
    return _in_diagonal_form(Written(instructions, phase), count, fixed)


def read_gate(command: Mapping[str, Any], qubit_count: int) -> Gate:
    """One command of a serialised circuit."""
    gate = Gate(*_read(command, qubit_count, SIGNATURES))
    if gate.is_two_qubit and abs(gate.angle) > math.pi / 2 + FOLD_SLACK:
        raise NotNativeError(f"it holds a {gate.name} angle beyond ±0.5 half-turns")
    return gate


def _read(
    command: Mapping[str, Any], qubit_count: int, signatures: Mapping[str, tuple[int, int]]
) -> Instruction:
    name = command["op"]["type"]
    if name not in signatures:
        raise NotNativeError(f"it holds the gate {name!r}, which is not native")
    qubits = tuple(index for _, (index,) in command["args"])
    angles = tuple(_radians(angle) for angle in command["op"].get("params", ()))
    known = {q for q in qubits if isinstance(q, int) and 0 <= q < qubit_count}
    if (len(qubits), len(angles)) != signatures[name] or len(known) != len(qubits):
        raise ValueError(f"a {name} gate has the wrong qubits or angles")
    return Instruction(name, qubits, angles)


def _in_diagonal_form(written: Written, qubit_count: int, fixed: FixedGate) -> NativeCircuit:
    """The single-qubit gates between two ZZPhase gates merge into one PhasedX at most."""
    from tnprep.circuits.writer import euler_angles

    gates, phases, pending = [], [written.phase], [IDENTITY] * qubit_count

    def add_phased_x(qubit: int, unitary: np.ndarray) -> float:
        phase, tilt, axis, turn = (math.pi * angle for angle in euler_angles(unitary))
        phases.append(phase)
        if tilt > math.pi * ROUNDING:
            gates.append(Gate("PhasedX", (qubit,), (tilt, axis)))
        return turn

    for name, qubits, angles in written.instructions:
        if len(qubits) == 1:
            matrix = PULSES[name] if name in PULSES else Gate(name, qubits, angles).matrix()
            pending[qubits[0]] = matrix @ pending[qubits[0]]
            continue
        if angles and abs(angles[0] - fixed.angles[0]) > FOLD_SLACK:
            raise NotNativeError(f"it holds a {name} angle that is not 0.5 half-turns")
        for qubit, before, after in zip(qubits, fixed.before, fixed.after, strict=True):
            pending[qubit] = after @ rz(add_phased_x(qubit, before @ pending[qubit]))
        gates.append(Gate("ZZPhase", qubits, (math.pi / 2,)))
    for qubit, unitary in enumerate(pending):
        if abs(turn := add_phased_x(qubit, unitary)) > math.pi * ROUNDING:
            gates.append(Gate("Rz", (qubit,), (turn,)))
    phase = math.remainder(math.fsum(phases), 2 * math.pi)
    return NativeCircuit(qubit_count, tuple(gates), phase, written)


def _radians(half_turns: str) -> float:
    """An angle in [−2π, 2π]. Every native gate has a period of four half-turns."""
    value = float(half_turns)
    if not math.isfinite(value):
        raise ValueError(f"the angle {half_turns!r} is not finite")
    return math.pi * math.remainder(value, 4)
