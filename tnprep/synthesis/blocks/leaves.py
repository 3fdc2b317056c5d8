"""The leaves of a Shannon decomposition, fitted exactly in about half the gates.

A decomposition's gates mostly have fixed axes, while a native gate has five parameters. With barely
as many parameters as the unitary, and gates on every pair in turn, a fit from a random start
converges to rounding error nearly every time.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.circuits.multiplexor import Qubits
from tnprep.circuits.shannon import LEAF_GATES
from tnprep.clock import Clock
from tnprep.engine.circuits.ansatz import Ansatz, Array, random_gates
from tnprep.engine.optimise.dense import DenseProblem
from tnprep.synthesis.pieces import Writer

SECONDS_PER_GATE = {3: 4e-4, 4: 1.2e-3, 5: 1.2e-2}  # by a leaf's qubits, for each gate without it
STARTS, ITERATIONS, TOLERANCE = 6, 200, 1e-3
START_ANGLE = 0.7  # radians
CONVERGED = 1e-26

_ROUNDS = {  # every pair once, in as few layers as can be
    3: [(0, 1), (1, 2), (0, 2)],
    4: [(0, 1), (2, 3), (0, 2), (1, 3), (0, 3), (1, 2)],
    5: [(0, 1), (2, 3), (0, 4), (1, 2), (3, 4), (0, 2), (1, 3), (2, 4), (0, 3), (1, 4)],
}


@dataclass(kw_only=True)
class FittingWriter(Writer):
    """A `LeafWriter`, which fits no more once it `has_stopped`. Ctrl-C stops the clock."""

    leaf: int
    rng: np.random.Generator
    clock: Clock
    has_stopped: Callable[[], bool]

    def fit(self, qubits: Qubits, unitary: Array) -> bool:
        if (ansatz := self._fitted(unitary)) is None:
            return False
        for qubit, vector in zip(qubits, ansatz.rotations, strict=True):
            half = np.linalg.norm(vector) / 2
            self.places.append((len(self.pairs), qubit))
            self.quaternions.append((*(np.sinc(half / np.pi) * vector / 2), np.cos(half)))
        self.pairs += [(qubits[a], qubits[b]) for a, b in ansatz.pairs.tolist()]
        self.gates += map(tuple, ansatz.gates.tolist())
        return True

    def _fitted(self, unitary: Array) -> Ansatz | None:
        count, scale = len(unitary).bit_length() - 1, len(unitary) ** -0.5 + 0j
        problem = DenseProblem(scale * np.eye(len(unitary)), scale * unitary, single=True)
        pairs = np.resize(_ROUNDS[count], (LEAF_GATES[count], 2))
        for _ in range(STARTS):
            if self.has_stopped():
                break
            local = Ansatz.product(self.rng.normal(size=(count, 3)))
            gates = random_gates(local, len(pairs), START_ANGLE, self.rng)
            start = Ansatz(local.rotations, pairs, gates)
            try:
                fit, _ = problem.fit(start, iterations=ITERATIONS, tolerance=TOLERANCE)
            except KeyboardInterrupt:
                self.clock.interrupt()
                break
            if fit.error < CONVERGED:
                return fit.ansatz
        return None
