"""Taking the SWAP gates out of a routed circuit, which would make a wide one costly to simulate.

Only the written gates are read. Each run of gates on one pair is multiplied out, and replaced if
that matrix is one ZZPhase between single-qubit gates, with or without a SWAP. The start is |0…0⟩,
so a SWAP only renames the qubits before it.
"""

from __future__ import annotations

import math

import numpy as np

from tnprep.circuits.fixed import IDENTITY
from tnprep.circuits.native import Gate, NativeCircuit, rz
from tnprep.circuits.writer import euler_angles
from tnprep.noise.circuit import PAULIS
from tnprep.results.report import ReportedDevice
from tnprep.targets.grid import WHOLE_GRID_QUBITS

NOISE = 1e-10  # a smaller angle or matrix entry is rounding noise, and is dropped
MOST_DROPPED = 1e-8  # in all, which bounds the distance between the two states
_SWAP = np.eye(4)[[0, 2, 1, 3]]
_PRODUCTS = np.einsum("pij,qkl->pqikjl", PAULIS, PAULIS).reshape(4, 4, 4, 4)


def for_simulation(circuit: NativeCircuit, device: ReportedDevice) -> NativeCircuit:
    """The circuit itself, if it has no SWAP gates or is so narrow that they cost little."""
    is_plain = device.is_unconstrained or circuit.qubit_count <= WHOLE_GRID_QUBITS
    return circuit if is_plain else unrouted(circuit)


def unrouted(circuit: NativeCircuit) -> NativeCircuit:
    """A circuit with the same state, global phase included. It is not for counts, nor for noise."""
    runs = _runs(circuit)
    if circuit.source is None and all(_couplings(run) < 2 for run in runs):
        return circuit
    writer, swaps = _Backwards(circuit.qubit_count), 0
    for run in reversed(runs):
        if _couplings(run) > 1:
            matrix, (first, second) = _product(run), run[0].qubits
            if writer.add_as_one(matrix, first, second):
                continue
            if writer.add_as_one(matrix @ _SWAP, first, second):
                names = writer.names
                names[first], names[second], swaps = names[second], names[first], swaps + 1
                continue
        for gate in reversed(run):
            writer.add(gate)
    for qubit in range(circuit.qubit_count):
        writer.write_turn(qubit)
    if writer.dropped > MOST_DROPPED or not (swaps or circuit.source):
        return circuit
    phase = math.remainder(math.fsum([circuit.phase, *writer.phases]), 2 * math.pi)
    return NativeCircuit(circuit.qubit_count, tuple(writer.gates[::-1]), phase)


def _runs(circuit: NativeCircuit) -> list[list[Gate]]:
    """Each qubit's first gates, and then runs that start with a ZZPhase and stay on its pair."""
    runs: list[list[Gate]] = [[] for _ in range(circuit.qubit_count)]
    latest = list(runs)
    for gate in circuit.gates:
        first, second = gate.qubits[0], gate.qubits[-1]
        if latest[first] is not latest[second]:
            runs.append([])
            latest[first] = latest[second] = runs[-1]
        latest[first].append(gate)
    return runs


def _couplings(run: list[Gate]) -> int:
    return sum(gate.is_two_qubit for gate in run)


def _product(run: list[Gate]) -> np.ndarray:
    product = np.eye(4, dtype=complex)
    for gate in run:
        matrix = gate.matrix()
        if not gate.is_two_qubit:
            is_first = gate.qubits[0] == run[0].qubits[0]
            matrix = np.kron(matrix, IDENTITY) if is_first else np.kron(IDENTITY, matrix)
        product = matrix @ product
    return product


def _kept_bases(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first qubit's basis that a controlled gate keeps unentangled, before it and after it."""
    images = matrix @ _PRODUCTS[1:, 0] @ matrix.conj().T
    parts = np.einsum("pqij,kji->pqk", _PRODUCTS, images).real
    axis = np.linalg.svd(parts[:, 1:].reshape(-1, 3))[2][-1]
    before, after = np.linalg.eigh(np.tensordot([axis, parts[1:, 0] @ axis], PAULIS[1:], 1))[1]
    return before, after


class _Backwards:
    """Writes a circuit from its end, so that a qubit's last turn comes as early as it can."""

    def __init__(self, qubit_count: int) -> None:
        self.names = list(range(qubit_count))  # where the qubit that is now on each wire will end
        self.later = [IDENTITY] * qubit_count  # by name: the single-qubit gates not yet written
        self.gates: list[Gate] = []
        self.phases: list[float] = []
        self.dropped = 0.0

    def add(self, gate: Gate) -> None:
        qubits = tuple(self.names[wire] for wire in gate.qubits)
        if not gate.is_two_qubit:
            self.later[qubits[0]] = self.later[qubits[0]] @ gate.matrix()
            return
        angle = gate.angle
        for qubit in qubits:
            flips = abs(self.later[qubit][0, 0]) < NOISE  # X ZZPhase(θ) = ZZPhase(−θ) X
            flip = PAULIS[1] if flips else IDENTITY
            self.later[qubit], angle = self.later[qubit] @ flip, -angle if flips else angle
            self.write_turn(qubit)
            self.later[qubit] = flip
        self.gates.append(Gate("ZZPhase", qubits, (angle,)))

    def add_as_one(self, matrix: np.ndarray, first: int, second: int) -> bool:
        """Adds the matrix if it takes at most one ZZPhase, and says whether it does."""
        befores, afters = zip(_kept_bases(matrix), _kept_bases(_SWAP @ matrix @ _SWAP), strict=True)
        middle = np.kron(*afters).conj().T @ matrix @ np.kron(*befores)
        a, b, c, d = np.angle(middle.diagonal()).tolist()
        angle = math.remainder((b + c - a - d) / 2, math.pi)
        coupling = Gate("ZZPhase", (first, second), (angle if abs(angle) > NOISE else 0.0,))
        turns = rz(c - a - angle), rz(b - a - angle)
        rebuilt = np.kron(*turns) @ coupling.matrix()
        phase = a - float(np.angle(rebuilt[0, 0]))
        if (residue := np.linalg.norm(middle - np.exp(1j * phase) * rebuilt)) > NOISE:
            return False
        self.dropped += float(residue)
        self.phases.append(phase)
        qubits = self.names[first], self.names[second]
        for qubit, after, turn in zip(qubits, afters, turns, strict=True):
            self.later[qubit] = self.later[qubit] @ after @ turn
        if coupling.angle:
            self.add(coupling)
        for qubit, before in zip(qubits, befores, strict=True):
            self.later[qubit] = self.later[qubit] @ before.conj().T
        return True

    def write_turn(self, qubit: int) -> None:
        phase, tilt, axis, turn = (math.pi * angle for angle in euler_angles(self.later[qubit]))
        self.phases.append(phase)
        if turn:
            self.gates.append(Gate("Rz", (qubit,), (turn,)))
        if tilt > NOISE:
            self.gates.append(Gate("PhasedX", (qubit,), (tilt, axis)))
        else:
            self.dropped += tilt
