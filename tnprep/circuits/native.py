"""A lowered circuit as plain data, read from pytket's serialised form."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from pytket.circuit import Circuit

# The number of qubits and of angles that each native gate takes.
SIGNATURES = {"Rz": (1, 1), "PhasedX": (1, 2), "ZZPhase": (2, 1)}
# A serialised angle of exactly ±0.5 half-turns may be off in its last digits.
FOLD_SLACK = 1e-12


class NotNativeError(ValueError):
    """A circuit that is not in the form that lowering gives."""


@dataclass(frozen=True)
class Gate:
    """Rz(θ), PhasedX(θ, φ) = Rz(φ) Rx(θ) Rz(−φ) or ZZPhase(θ), with angles in radians."""

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...]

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


@dataclass(frozen=True)
class NativeCircuit:
    """Gates in time order and a global phase in radians. Qubit 0 is the most significant bit."""

    qubit_count: int
    gates: tuple[Gate, ...]
    phase: float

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


def read_native(serialised: Mapping[str, Any]) -> NativeCircuit:
    """The circuit that `pytket.Circuit.to_dict()` describes, if it is a lowered one."""
    count = len(serialised["qubits"])
    if serialised["qubits"] != [["q", [index]] for index in range(count)]:
        raise NotNativeError(f"its qubits are not q[0] to q[{count - 1}]")
    if any(start != end for start, end in serialised["implicit_permutation"]):
        raise NotNativeError("it has an implicit permutation")
    gates = tuple(read_gate(command, count) for command in serialised["commands"])
    return NativeCircuit(count, gates, _radians(serialised["phase"]))


def read_gate(command: Mapping[str, Any], qubit_count: int) -> Gate:
    """One command of a serialised circuit."""
    name = command["op"]["type"]
    if name not in SIGNATURES:
        raise NotNativeError(f"it holds the gate {name!r}, which is not native")
    qubits = tuple(index for _, (index,) in command["args"])
    angles = tuple(_radians(angle) for angle in command["op"]["params"])
    known = {q for q in qubits if isinstance(q, int) and 0 <= q < qubit_count}
    if (len(qubits), len(angles)) != SIGNATURES[name] or len(known) != len(qubits):
        raise ValueError(f"a {name} gate has the wrong qubits or angles")
    if len(qubits) == 2 and abs(angles[0]) > math.pi / 2 + FOLD_SLACK:
        raise NotNativeError(f"it holds a {name} angle beyond ±0.5 half-turns")
    return Gate(name, qubits, angles)


def _radians(half_turns: str) -> float:
    """An angle in [−2π, 2π]. Every native gate has a period of four half-turns."""
    value = float(half_turns)
    if not math.isfinite(value):
        raise ValueError(f"the angle {half_turns!r} is not finite")
    return math.pi * math.remainder(value, 4)
