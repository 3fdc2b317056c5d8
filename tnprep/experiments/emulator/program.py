"""A measured native circuit as arrays, one row per gate, and the random errors of its shots."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tnprep.circuits.native import SIGNATURES, Gate

if TYPE_CHECKING:
    from pytket.circuit import Circuit

    from tnprep.noise.model import NoiseModel

NONE = -1  # in place of a qubit

X, Z = 1, 2  # a Pauli is two bits, and Y is both


@dataclass(frozen=True, eq=False)
class Program:
    """Gates in time order, after which qubit k is measured into bit k.

    A "turn" is a PhasedX, the only gate that is not diagonal. An Rz may be conditional: it then
    acts only if the bit that was read from its control is the wanted one. A measured qubit
    may be flipped on such a condition, and is then measured again.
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
    matrices = [np.eye(2) if gate.is_diagonal else gate.matrix() for gate in gates]
    return Program(
        qubit_count=circuit.n_qubits,
        qubits=np.array([(*gate.qubits, NONE)[:2] for gate in gates], np.int64).reshape(-1, 2),
        angles=np.array([gate.angle for gate in gates], np.float64),
        is_turn=np.array([not gate.is_diagonal for gate in gates], np.bool_),
        matrices=np.array(matrices, np.complex128).reshape(-1, 2, 2),
        conditions=np.array(conditions, np.int64).reshape(-1, 2),
        late_flips=tuple(late_flips),
    )


@dataclass(frozen=True)
class Pattern:
    """The errors of a shot.

    `paulis` holds (gate, qubit, Pauli) in time order, each just after its gate. `misreads` holds
    (qubit, true bit) for the bits that would be read wrongly. It covers only the qubits that steer
    a later gate: the others are misread afterwards, which keeps the groups large.
    """

    paulis: tuple[tuple[int, int, int], ...] = ()
    misreads: tuple[tuple[int, int], ...] = ()

    def records(self, qubit_count: int) -> np.ndarray:
        """The bit that is recorded, as uint8 (qubits, true bit)."""
        table = np.tile(np.arange(2, dtype=np.uint8), (qubit_count, 1))
        for entry in self.misreads:
            table[entry] ^= 1
        return table


def draw_patterns(
    program: Program, noise: NoiseModel | None, shots: int, rng: np.random.Generator
) -> Counter[Pattern]:
    """The number of shots with each pattern. The work grows with the errors, not the shots."""
    if noise is None:
        return Counter({Pattern(): shots})
    rates = np.where(program.is_turn, noise.single_qubit_pauli_rate, 0.0)
    rates = np.where(program.partners != NONE, noise.pauli_rate(program.angles), rates)
    hits = rng.binomial(shots, np.minimum(3 * rates[:, None] * (program.qubits != NONE), 1))
    paulis, misreads = defaultdict(list), defaultdict(list)
    for gate, side in np.argwhere(hits).tolist():
        struck = rng.choice(shots, hits[gate, side], replace=False).tolist()
        for shot, pauli in zip(struck, rng.integers(1, 4, len(struck)).tolist(), strict=True):
            paulis[shot].append((gate, int(program.qubits[gate, side]), pauli))
    for qubit in _steering(program).tolist():
        for bit, rate in enumerate((noise.readout_error_0, noise.readout_error_1)):
            for shot in rng.choice(shots, rng.binomial(shots, rate), replace=False).tolist():
                misreads[shot].append((qubit, bit))
    faulty = sorted(paulis.keys() | misreads.keys())
    clean = Counter({Pattern(): shots - len(faulty)})
    return clean + Counter(Pattern(tuple(paulis[shot]), tuple(misreads[shot])) for shot in faulty)


def read_out(
    bits: np.ndarray,
    records: np.ndarray,
    program: Program,
    noise: NoiseModel | None,
    rng: np.random.Generator,
) -> np.ndarray:
    """The final outcomes, from the true and the recorded bits of the first measurements."""
    # An X or a Y after a flip undoes it.
    failure = 2 * noise.single_qubit_pauli_rate if noise else 0.0
    for qubit, control, cause in program.late_flips:
        acts = control == NONE or records[:, control] == cause
        bits[:, qubit] ^= acts & (rng.random(len(bits)) >= failure)
    settled = np.setdiff1d(_steering(program), [qubit for qubit, _, _ in program.late_flips])
    if noise and (rates := np.array([noise.readout_error_0, noise.readout_error_1])).any():
        for column in bits.T:
            column ^= rng.random(len(bits)) < rates[column]
    return np.where(np.isin(np.arange(program.qubit_count), settled), records, bits)


def _steering(program: Program) -> np.ndarray:
    controls = [*program.controls, *(control for _, control, _ in program.late_flips)]
    return np.setdiff1d(np.array(controls, np.int64), [NONE])
