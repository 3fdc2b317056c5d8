"""Greedy growth and pruning of a small block's disentangler, by the engine's moves."""

from __future__ import annotations

import math

import numpy as np

from tnprep.engine.circuits.ansatz import PAULIS, Ansatz, Array, rotations_towards
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.optimise.disentangler import SubspaceProblem
from tnprep.engine.optimise.moves import Moves

SLOTS, TRIALS = 40, 3  # places that are scored for a new gate, and how many are fitted
ITERATIONS = 20  # of one fit
TOLERANCE = 1e-2  # a fit ends when a step gains less than this share
FEW_GATES = 16  # up to here, several trials are fitted; beyond, gates are added in batches
BATCH_SHARE = 1 / 8  # of the gates that are there
# Weights far above the error make narrow curved valleys. Capped at this multiple of the error they
# still act as constraints, and a short fit with the true weights finishes the job.
WEIGHT_CAP = 100.0
STALLED = 0.97  # a gate that leaves more of the error is tried again from a random angle


def wire_densities(target: Array) -> Array:
    """Each wire's reduced density matrix, (wires, 2, 2), from (2^wires, columns)."""
    halves = (target.reshape(1 << wire, 2, -1) for wire in range(len(target).bit_length() - 1))
    return np.array([np.einsum("aib,ajb->ij", half, half.conj()) for half in halves])


class BlockSearch:
    """Moves between circuits for orthonormal `columns` (2^wires, count) of falling `weights`."""

    def __init__(self, columns: Array, weights: Array, fresh: int, rng: np.random.Generator):
        self._columns, self._weights, self._fresh = columns, weights, fresh
        self._problem, wires = self._weighted(weights), len(columns).bit_length() - 1
        self.floor = self._problem.floor
        pairs = np.column_stack(np.triu_indices(wires, 1))
        self._moves = Moves(pairs, np.full(len(pairs), 1 / len(pairs)), SLOTS, 0.0, rng)
        # Each fresh wire starts in its likeliest state.
        bloch = np.einsum("qij,kji->qk", wire_densities(self._problem.target), PAULIS).real
        rotations = rotations_towards(bloch, is_complex=np.iscomplexobj(columns))
        rotations[fresh:] = 0
        self.start = self._polished(Ansatz.product(rotations))

    def grow(self, fit: Fit, most: int) -> Fit:
        """The circuit with one more gate, or a batch of at most `most`."""
        count = max(1, min(int(BATCH_SHARE * fit.gate_count), most))
        eased, start = self._eased(fit)
        is_large, nudge = fit.gate_count >= FEW_GATES, 0.1 * math.sqrt(start.error)  # off a saddle
        best = self._stepped(eased, start, count, is_large, nudge)
        if not is_large and best.error - self.floor > STALLED * (fit.error - self.floor):
            other = self._moves.with_random_gate(fit.ansatz)
            other = eased.fit(other, iterations=ITERATIONS, tolerance=TOLERANCE)[0].ansatz
            return min(best, self._polished(other), key=lambda each: each.error)
        return best

    def prune(self, fit: Fit) -> Fit:
        """The circuit less the gate that the others best make up for."""
        return self._stepped(*self._eased(fit), -1, fit.gate_count > FEW_GATES, 0.0)

    def _weighted(self, weights: Array) -> SubspaceProblem:
        target = self._columns[:, : len(weights)] * np.sqrt(weights)
        floor = float(weights[len(target) >> self._fresh :].sum())
        return SubspaceProblem(target, self._fresh, floor)

    def _eased(self, fit: Fit) -> tuple[SubspaceProblem, Fit]:
        """The problem with capped weights and no negligible ones, and the circuit in it."""
        weights = np.minimum(self._weights, WEIGHT_CAP * max(fit.error, 1e-26))
        weights = weights[: max(1, np.count_nonzero(weights > 1e-3 * (fit.error - self.floor)))]
        eased = self._weighted(weights / weights.sum())
        return eased, eased.fit(fit.ansatz, iterations=0, tolerance=0.0)[0]

    def _stepped(
        self, eased: SubspaceProblem, start: Fit, count: int, is_large: bool, nudge: float
    ) -> Fit:
        schedule, trials = eased.schedule(ITERATIONS, TOLERANCE), 1 if is_large else TRIALS
        return self._polished(self._moves.step(eased, start, count, schedule, trials, nudge).ansatz)

    def _polished(self, ansatz: Ansatz) -> Fit:
        return self._problem.fit(ansatz, iterations=ITERATIONS // 2, tolerance=TOLERANCE)[0]
