"""The random errors of shots: Pauli errors after gates, and misread bits."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tnprep.results.sampling.program import NONE, Program

if TYPE_CHECKING:
    from tnprep.noise.model import NoiseModel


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
    hits = rng.binomial(shots, program.fault_rates(noise))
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
