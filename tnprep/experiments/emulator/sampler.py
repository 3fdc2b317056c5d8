"""Noisy shots of a circuit, by whichever simulator costs less."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError
from tnprep.experiments.emulator import kernels, mps
from tnprep.experiments.emulator.patterns import Pattern, draw_patterns, read_out
from tnprep.results.check.contraction import TooCostlyError
from tnprep.results.sampling.program import Program, read_program
from tnprep.results.sampling.schedule import Schedule, find_schedule

if TYPE_CHECKING:
    from pytket.circuit import Circuit

    from tnprep.noise.model import NoiseModel

MAX_HELD_QUBITS = 25  # 512 MB, and as much again for the branches that wait
# Amplitude updates that take a few seconds. Below this, trying an MPS is not worth its time,
# and a call of the kernel, which Ctrl-C cannot stop, is kept to about this much.
QUICK_WORK = 2e9
BATCH_BITS = 2**25  # measured bits in memory at once


@dataclass(frozen=True, eq=False)
class Batch:
    """Shots as uint8 (shots, qubits), in no random order."""

    bits: np.ndarray
    lost_weight: float | None  # the most that a matrix product state dropped, if one was used


def emulate(
    circuit: Circuit,
    shots: int,
    noise: NoiseModel | None,
    rng: np.random.Generator,
    advance: Callable[[int], None] = lambda shots: None,
) -> Iterator[Batch]:
    """Shots of a measured native circuit. `advance` is told of each group that is finished."""
    program = read_program(circuit)
    schedule = find_schedule(program)
    most = max(BATCH_BITS // program.qubit_count, 1)
    for start in range(0, shots, most):
        patterns = draw_patterns(program, noise, min(most, shots - start), rng)
        simulator = _Simulator(program, schedule, list(patterns.values()), rng)
        groups, recorded = [], []
        for pattern, count in patterns.items():
            records = pattern.records(program.qubit_count)
            for bits in simulator.sample(pattern, count, records):
                groups.append(bits)
                recorded.append(np.where(bits, records[:, 1], records[:, 0]))
                advance(len(bits))
        bits = read_out(np.concatenate(groups), np.concatenate(recorded), program, noise, rng)
        yield Batch(bits, simulator.lost_weight)


class _Simulator:
    """Uses the MPS while its bonds keep it the cheaper one, and otherwise the statevector."""

    def __init__(
        self, program: Program, schedule: Schedule, groups: list[int], rng: np.random.Generator
    ) -> None:
        self.program, self.schedule, self.rng = program, schedule, rng
        self.lost_weight: float | None = None
        self.max_bond = 0
        sizes, repeats = np.unique(groups, return_counts=True)
        work = float(repeats @ [schedule.work(size) for size in sizes])
        too_wide = schedule.width > MAX_HELD_QUBITS
        if work > QUICK_WORK or too_wide:
            self.chain = mps.find_chain(program)
            affordable = self.chain.affordable_bond(work / len(groups))
            self.max_bond = mps.MAX_BOND if too_wide else affordable

    def sample(self, pattern: Pattern, count: int, records: np.ndarray) -> Iterator[np.ndarray]:
        """Each qubit's true bit at its first measurement, for some of the shots at a time."""
        if self.max_bond:
            try:
                state, lost = mps.final_state(self.program, self.chain, pattern, self.max_bond)
            except TooCostlyError:
                self._leave_mps()
            else:
                self.lost_weight = max(self.lost_weight or 0.0, lost)
                yield state.sample(count, self.rng)
                return
        yield from self._statevector(pattern, count, records)

    def _leave_mps(self) -> None:
        if self.schedule.width > MAX_HELD_QUBITS:
            raise InputError(
                f"The circuit is too entangled to emulate without truncation: it needs "
                f"{self.schedule.width} qubits in a statevector (at most {MAX_HELD_QUBITS}), or "
                f"bonds above {mps.MAX_BOND}. Prepare it with fewer gates, or run it on a device."
            ) from None
        self.max_bond = 0

    def _statevector(
        self, pattern: Pattern, count: int, records: np.ndarray
    ) -> Iterator[np.ndarray]:
        program, schedule = self.program, self.schedule
        flips = np.zeros(program.qubit_count, np.uint8)
        paulis = np.array(pattern.paulis, np.int64).reshape(-1, 3)
        marks = kernels.push_errors(program.qubits, program.is_turn, paulis, flips)
        records = np.where(flips[:, None], records[:, ::-1], records)
        state = np.empty(2**schedule.width, np.complex128)
        most = count
        while most > 1 and schedule.work(most) > max(QUICK_WORK, 4 * schedule.work(1)):
            most //= 2
        for start in range(0, count, most):
            bits = np.zeros((min(most, count - start), program.qubit_count), np.uint8)
            kernels.run_steps(
                schedule.steps,
                angles=program.angles,
                matrices=program.matrices,
                conditions=program.conditions,
                marks=marks,
                records=records,
                state=state,
                bits=bits,
                rng=self.rng,
            )
            yield bits ^ flips
