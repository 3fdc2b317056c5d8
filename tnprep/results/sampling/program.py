"""A measured native circuit as arrays, one row per gate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tnprep.circuits.native import SIGNATURES, Gate
from tnprep.noise.model import NoiseModel, in_series

if TYPE_CHECKING:
    from pytket.circuit import Circuit

NONE = -1  # in place of a qubit

X, Z = 1, 2  # a Pauli is two bits, and Y is both
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]]])


@dataclass(frozen=True, eq=False)
class Program:
    """Gates in time order, after which qubit k is measured into bit k.

    A "turn" is a PhasedX, the only gate that is not diagonal. An Rz may be conditional: it then
    acts only if the bit that was read from its control is the wanted one. A measured qubit
    may be flipped on such a condition, and is then measured again. The first gates are an
    idle Rz on each qubit, which takes the memory error from before that qubit's first ZZPhase.
    """

    qubit_count: int
    qubits: np.ndarray  # (gates, 2): qubit, and partner or NONE for a single-qubit gate
    angles: np.ndarray  # (gates,) in radians
    is_turn: np.ndarray  # (gates,)
    matrices: np.ndarray  # (gates, 2, 2); used for turns only
    conditions: np.ndarray  # (gates, 2): control and wanted bit, or NONE twice
    late_flips: tuple[tuple[int, int, int], ...]  # (qubit, control, the bit that causes the flip)

    @property
    def partners(self) -> np.ndarray:
        return self.qubits[:, 1]

    @property
    def controls(self) -> np.ndarray:
        return self.conditions[:, 0]

    def fault_rates(self, noise: NoiseModel) -> np.ndarray:
        """The probability of a Pauli error after each gate, in the shape of `qubits`."""
        rates = np.where(self.is_turn, noise.single_qubit_pauli_rate, 0.0)
        rates = np.where(self.partners != NONE, noise.pauli_rate(self.angles), rates)
        count, coupled = self.qubit_count, self.partners != NONE
        sites = noise.memory_pauli_rates(count, self.qubits[coupled])
        memory = np.zeros(self.qubits.shape)
        memory[:count, 0], memory[coupled] = sites[:count], sites[count:].reshape(-1, 2)
        rates = in_series(rates[:, None] * (self.qubits != NONE), memory)
        return np.asarray(np.minimum(3 * rates, 1))


def read_program(circuit: Circuit) -> Program:
    """The program of a native circuit that is measured at its end, or as `measured_form` does."""
    gates: list[Gate] = []
    conditions: list[tuple[int, int]] = []
    measured: set[int] = set()
    late_flips = []
    for command in circuit.to_dict()["commands"]:
        op, units = command["op"], [index for _, (index,) in command["args"]]
        condition = (NONE, NONE)
        if op["type"] == "Conditional":
            condition = (units.pop(0), op["conditional"]["value"])
            if op["conditional"]["width"] != 1 or condition[0] not in measured:
                raise ValueError("A condition must be one bit that has been measured.")
            op = op["conditional"]["op"]
        plain = condition[0] == NONE
        if op["type"] == "Measure" and units[0] == units[1]:
            measured.add(units[0])
        elif op["type"] == "PhasedX" and float(op["params"][0]) == 1 and units[0] in measured:
            late_flips.append((units[0], *condition))
        elif op["type"] in (SIGNATURES if plain else ["Rz"]) and measured.isdisjoint(units):
            angles = tuple(math.pi * math.remainder(float(angle), 4) for angle in op["params"])
            gates.append(Gate(op["type"], tuple(units), angles))
            conditions.append(condition)
        elif op["type"] != "Barrier":
            raise ValueError(f"The emulator cannot apply {op['type']} to {units}.")
    return program_of(circuit.n_qubits, gates, conditions, late_flips)


def program_of(
    qubit_count: int,
    gates: Sequence[Gate],
    conditions: Sequence[tuple[int, int]] = (),
    late_flips: Sequence[tuple[int, int, int]] = (),
) -> Program:
    """`conditions` has an entry for each gate, or for none."""
    gates = [*(Gate("Rz", (qubit,), (0.0,)) for qubit in range(qubit_count)), *gates]
    conditions = [*[(NONE, NONE)] * (len(gates) - len(conditions)), *conditions]
    matrices = [np.eye(2) if gate.is_diagonal else gate.matrix() for gate in gates]
    return Program(
        qubit_count=qubit_count,
        qubits=np.array([(*gate.qubits, NONE)[:2] for gate in gates], np.int64).reshape(-1, 2),
        angles=np.array([gate.angle for gate in gates], np.float64),
        is_turn=np.array([not gate.is_diagonal for gate in gates], np.bool_),
        matrices=np.array(matrices, np.complex128).reshape(-1, 2, 2),
        conditions=np.array(conditions, np.int64).reshape(-1, 2),
        late_flips=tuple(late_flips),
    )
