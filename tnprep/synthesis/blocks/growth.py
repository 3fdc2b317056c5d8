"""Choosing a small block's gates, by adding those that gain most and removing those that don't."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np

from tnprep.engine.circuits.ansatz import PAULIS, Array, rotations_towards
from tnprep.synthesis.blocks.subspace import Run, Undoing, as_reals, damped, embedded, fit

SLOTS = 40  # places scored for a new gate
ITERATIONS = 20  # of one fit
TOLERANCE = 1e-2  # a fit ends when a step gains less than this share
FEW_GATES = 16  # up to here, several candidates are fitted; beyond, gates are added in batches
CANDIDATES = 2
BATCH_SHARE = 1 / 8  # of the gates that are there
# Weights far above the loss make narrow curved valleys. Capped at this multiple of the loss they
# still act as constraints, and a short fit with the true weights finishes the job.
WEIGHT_CAP = 100.0
STALLED = 0.97  # a gate that leaves more of the loss is tried again from a random angle


def wire_densities(target: Array) -> Array:
    """Each wire's reduced density matrix, (wires, 2, 2), from (2^wires, columns)."""
    halves = (target.reshape(1 << wire, 2, -1) for wire in range(len(target).bit_length() - 1))
    return np.array([np.einsum("aib,ajb->ij", half, half.conj()) for half in halves])


def without_gates(target: Array, fresh: int) -> Undoing:
    """The rotations that take each fresh wire's likeliest state to |0⟩."""
    wires, is_complex = len(target).bit_length() - 1, np.iscomplexobj(target)
    bloch = np.einsum("qij,kji->qk", wire_densities(target)[:fresh], PAULIS).real
    vectors = rotations_towards(bloch, is_complex=is_complex)
    values = np.zeros((fresh, 6 if is_complex else 2))
    if is_complex:
        values[:, 0], values[:, 3:] = -1, vectors
    else:
        values[:, :1] = -vectors
    return Undoing(np.column_stack([np.full(fresh, wires), np.arange(fresh)]), values, wires, fresh)


class Grower:
    """Moves between circuits for orthonormal `columns` (2^wires, count) of falling `weights`."""

    def __init__(self, columns: Array, weights: Array, fresh: int, rng: np.random.Generator):
        self._columns, self._weights, self._rng = columns, weights, rng
        self._kept = len(columns) >> fresh
        self.target = columns * np.sqrt(weights)
        self.floor = float(weights[self._kept :].sum())
        self.start = self._polished(without_gates(self.target, fresh))

    def grow(self, run: Run, most: int) -> Run:
        """The circuit with one more gate, or a batch of at most `most`."""
        circuit, count = run.circuit, run.circuit.gate_count
        eased, settle = self._eased(run)
        positions, pairs, values = self._insertions(eased)

        def inserted(chosen: Array | slice, angle: float) -> Undoing:
            new = values[chosen].copy()
            width = 3 if circuit.is_complex else 2
            new[:, :width] = angle * self._rng.normal(size=(len(new), width))
            return circuit.changed(
                np.insert(circuit.pairs, positions[chosen], pairs[chosen], axis=0),
                np.insert(circuit.values, positions[chosen], new, axis=0),
            )

        nudge = 0.1 * math.sqrt(eased.loss)  # off a saddle
        if count >= FEW_GATES:
            batch = max(1, min(int(BATCH_SHARE * count), most))
            distinct = np.sort(np.unique(pairs, axis=0, return_index=True)[1])
            order = np.concatenate([distinct, np.setdiff1d(np.arange(len(pairs)), distinct)])
            return settle([inserted(order[:batch], nudge)])
        best = settle(inserted(slice(k, k + 1), nudge) for k in range(min(CANDIDATES, len(pairs))))
        if best.loss - self.floor > STALLED * (run.loss - self.floor):
            other = settle([inserted(self._rng.integers(len(pairs), size=1), 1.0)])
            return other if other.loss < best.loss else best
        return best

    def prune(self, run: Run) -> Run:
        """The circuit less the gate that the others best make up for (optimal brain surgeon)."""
        circuit, count = run.circuit, run.circuit.gate_count
        eased, settle = self._eased(run)
        inverse = np.linalg.inv(damped(eased.linearise()[0], 0.1 * eased.loss + 1e-8))
        own = np.arange(circuit.values.size).reshape(circuit.values.shape)[:count]
        # p goes to zero while q is held, or the linear model would cancel p by doubling q.
        p = circuit.values[:count] * (np.arange(own.shape[1]) < 3)
        forces = np.linalg.solve(inverse[own[:, :, None], own[:, None, :]], p[..., None])

        def without(gate: int) -> Undoing:
            shift = (forces[gate] * inverse[own[gate]]).sum(axis=0)
            values = circuit.values - shift.reshape(circuit.values.shape)
            return circuit.changed(np.delete(circuit.pairs, gate, 0), np.delete(values, gate, 0))

        order = np.argsort((p * forces[..., 0]).sum(axis=1))
        return settle(map(without, order[: CANDIDATES if count <= FEW_GATES else 1]))

    def _eased(self, run: Run) -> tuple[Run, Callable[[Iterable[Undoing]], Run]]:
        """The run with capped weights, and a function that fits trials and polishes the best."""
        weights = np.minimum(self._weights, WEIGHT_CAP * max(run.loss, 1e-26))
        weights = weights[: max(1, np.count_nonzero(weights > 1e-3 * (run.loss - self.floor)))]
        weights /= weights.sum()
        target = self._columns[:, : len(weights)] * np.sqrt(weights)
        floor = float(weights[self._kept :].sum())

        def settle(trials: Iterable[Undoing]) -> Run:
            fits = (
                fit(trial, target, iterations=ITERATIONS, tolerance=TOLERANCE, floor=floor)
                for trial in trials
            )
            return self._polished(min(fits, key=lambda fitted: fitted.loss).circuit)

        return Run(run.circuit, target), settle

    def _polished(self, circuit: Undoing) -> Run:
        return fit(
            circuit, self.target, iterations=ITERATIONS // 2, tolerance=TOLERANCE, floor=self.floor
        )

    def _insertions(self, run: Run) -> tuple[Array, Array, Array]:
        """Positions, pairs and values of new gates at the identity, the most promising first.

        The gain is that of a Gauss–Newton step, after the old parameters are projected out.
        """
        circuit, wires = run.circuit, run.circuit.wires
        shape = (circuit.gate_count + 1, wires, wires - 1)
        drawn = self._rng.permutation(math.prod(shape))[:SLOTS]
        positions, first, offset = np.unravel_index(drawn, shape)
        second = (first + 1 + offset) % wires
        left, right = embedded(wires, circuit.is_complex)
        jacobian, onward = run.linearise()
        turned = right[second] @ run.states[positions, None]
        new = (onward[positions, None] @ left[first])[:, :, None] @ turned[:, None] / 2
        new = as_reals(new).reshape(*new.shape[:3], -1)  # (slots, left, right, residual)
        axes = np.linalg.svd(new @ run.residual)[2][:, 0]
        new = (axes[:, None, None] @ new)[:, :, 0]
        damping = 0.03 * run.loss + 1e-10
        shared = new.reshape(-1, new.shape[2]) @ jacobian.T
        solved = np.linalg.solve(damped(jacobian, damping), shared.T).T
        outside = new - (solved @ jacobian).reshape(new.shape)
        schur = outside @ new.transpose(0, 2, 1) + damping * np.eye(new.shape[1])
        slopes = outside @ run.residual
        order = np.argsort(-(slopes * np.linalg.solve(schur, slopes[..., None])[..., 0]).sum(1))
        values = np.zeros((len(drawn), circuit.values.shape[1]))
        if circuit.is_complex:
            values[:, 3:] = axes
        return positions[order], np.column_stack([first, second])[order], values[order]
