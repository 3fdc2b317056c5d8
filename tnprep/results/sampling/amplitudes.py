"""A wide circuit's exact amplitudes at single bit strings, and draws from its distribution.

A schedule reads each qubit after its last turn, so only the unfinished ones are held. Amplitudes
are given as complex logarithms, because those of many qubits underflow.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.results.sampling.program import NONE, PAULIS, Program, X, Z, program_of
from tnprep.results.sampling.schedule import (
    COUPLE,
    GROW,
    PHASE,
    TURN,
    Schedule,
    find_schedule,
)

CACHED_AMPLITUDES = 2**17  # of all the points that are simulated together


@dataclass(frozen=True, eq=False)
class Reading:
    """Bit strings (points, qubits), their log amplitudes, and their log blurred probabilities."""

    bits: np.ndarray
    log_amplitudes: np.ndarray
    log_blurred: np.ndarray


@dataclass(frozen=True, eq=False)
class SequentialState:
    """The state of a circuit, read one qubit at a time.

    In its blurred distribution, each bit is replaced by a coin toss with the probability `blur`
    as it is read, and the later qubits follow from that bit.
    """

    program: Program
    schedule: Schedule
    phase: float

    @staticmethod
    def of(circuit: NativeCircuit) -> SequentialState:
        program = program_of(circuit.qubit_count, circuit.gates)
        return SequentialState(program, find_schedule(program), circuit.phase)

    @property
    def work(self) -> float:
        """The amplitudes that are updated for one point."""
        kinds, held = self.schedule.steps[:, 0], np.minimum(self.schedule.held, 100)
        return float(np.where(kinds == PHASE, 1.0, 2.0**held).sum()) + self.program.qubit_count

    def log_amplitudes(self, bits: np.ndarray) -> np.ndarray:
        return self.read(bits, np.full(len(bits), np.nan), 0.0, None).log_amplitudes

    def read(
        self, bits: np.ndarray, blurs: np.ndarray, blur: float, rng: np.random.Generator | None
    ) -> Reading:
        """Point k is drawn with the blur `blurs[k]`, or is `bits[k]` if that is NaN."""
        step = max(CACHED_AMPLITUDES >> self.schedule.width, 1)
        parts = [
            self._read(bits[start : start + step].T.astype(bool), blurs[start:][:step], blur, rng)
            for start in range(0, len(bits), step)
        ]
        return Reading(*map(np.concatenate, zip(*parts, strict=True)))

    def faulty_log_amplitudes(self, bits: np.ndarray, paulis: np.ndarray) -> np.ndarray:
        """With the Pauli `paulis[g, side]` after each gate g, up to a global phase.

        A Pauli frame carries each error to its qubit's next turn, so the schedule still holds.
        """
        program = self.program
        angles, matrices = program.angles.copy(), program.matrices.copy()
        frame = [0] * (program.qubit_count + 1)  # the last entry stands for NONE
        rows = zip(program.qubits.tolist(), program.is_turn.tolist(), paulis.tolist(), strict=True)
        for gate, ((qubit, partner), is_turn, (first, second)) in enumerate(rows):
            if is_turn and frame[qubit]:
                matrices[gate], frame[qubit] = matrices[gate] @ PAULIS[frame[qubit]], 0
            elif (frame[qubit] ^ frame[partner]) & X:
                angles[gate] *= -1
            frame[qubit] ^= first
            frame[partner] ^= second
        left = np.array(frame[:-1], np.uint8)
        faulty = replace(self, program=replace(program, angles=angles, matrices=matrices))
        signs = (bits[:, left & Z > 0].sum(axis=1) % 2) * (1j * np.pi)
        return np.asarray(faulty.log_amplitudes(bits ^ (left & X)) + signs)

    def _read(
        self, bits: np.ndarray, blurs: np.ndarray, blur: float, rng: np.random.Generator | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Here `bits` is (qubits, points), and the state is (2^held, points)."""
        count, is_drawn = bits.shape[1], ~np.isnan(blurs)
        halves = np.exp(-0.5j * self.program.angles).tolist()
        state: np.ndarray = np.ones((1, count), complex)
        factor: complex | np.ndarray = 1.0  # on the 0 of the next qubit to turn
        log_size, log_blurred = np.zeros(count), np.zeros(count)

        def read_bit(qubit: int, one: np.ndarray) -> None:
            if rng is not None:
                drawn = rng.random(count) < one + blurs * (0.5 - one)
                bits[qubit] = np.where(is_drawn, drawn, bits[qubit])
            chance = np.where(bits[qubit], one, 1 - one)
            log_blurred[:] += np.log(chance + blur * (0.5 - chance))

        with np.errstate(divide="ignore"):
            for kind, gate, place, other in self.schedule.steps.tolist():
                if kind == GROW:
                    state = np.concatenate([state, np.zeros_like(state)])
                elif kind == PHASE:
                    half = halves[gate]
                    turn = half if other == NONE else np.where(bits[other], half.conjugate(), half)
                    factor = factor * turn
                elif kind == COUPLE:
                    index, half = np.arange(len(state))[:, None], halves[gate]
                    state *= np.where((index >> place ^ index >> other) & 1, half.conjugate(), half)
                elif kind == TURN:
                    state, factor = _turned(state, place, self.program.matrices[gate], factor), 1.0
                else:
                    pair = state.reshape(-1, 2, 1 << place, count)
                    zero, one = (pair.real**2 + pair.imag**2).sum(axis=(0, 2))
                    read_bit(other, one / np.where(zero + one > 0, zero + one, 1))
                    weight = np.where(bits[other], one, zero)
                    state = np.where(bits[other], pair[:, 1], pair[:, 0]).reshape(-1, count)
                    state *= np.where(weight > 0, weight, 1) ** -0.5
                    log_size += np.log(weight) / 2
            for qubit in np.flatnonzero(self._first_turns[:-1] == len(halves)).tolist():
                read_bit(qubit, np.zeros(count))
                log_size[bits[qubit]] = -np.inf
        phases = self.phase + np.angle(state[0]) + self._classical_phases(bits)
        return bits.T.astype(np.uint8), log_size + 1j * phases, log_blurred

    def _classical_phases(self, bits: np.ndarray) -> np.ndarray:
        """Of the diagonal gates whose qubits are all still 0 or already read."""
        gates = self._unscheduled
        qubits = self.program.qubits[gates]
        qubits = np.where(self._first_turns[qubits] < gates[:, None], qubits, NONE)
        padded = np.concatenate([bits, np.zeros_like(bits[:1])])
        angles = self.program.angles[gates]
        return np.asarray(angles @ (padded[qubits[:, 0]] ^ padded[qubits[:, 1]]) - angles.sum() / 2)

    @cached_property
    def _unscheduled(self) -> np.ndarray:
        return np.setdiff1d(np.arange(len(self.program.angles)), self.schedule.steps[:, 1])

    @cached_property
    def _first_turns(self) -> np.ndarray:
        """By qubit, with a last entry for NONE. One that never turns has the number of gates."""
        firsts = np.full(self.program.qubit_count + 1, len(self.program.angles))
        _, gates, _, _ = self.schedule.steps[self.schedule.steps[:, 0] == GROW].T
        firsts[self.program.qubits[gates, 0]] = gates
        return firsts


def _turned(
    state: np.ndarray, place: int, matrix: np.ndarray, factor: complex | np.ndarray
) -> np.ndarray:
    """After diag(factor, conjugate) and then the matrix, on the qubit at `place`."""
    pair = state.reshape(-1, 2, 1 << place, state.shape[1])
    if isinstance(factor, np.ndarray):
        pair *= np.stack([factor, factor.conj()])[:, None]
    else:
        matrix = matrix * [factor, factor.conjugate()]
    return np.asarray(matrix @ pair.reshape(len(pair), 2, -1)).reshape(state.shape)
