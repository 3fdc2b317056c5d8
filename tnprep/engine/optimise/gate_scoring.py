"""What adding or removing a gate is predicted to do, once the other parameters have adjusted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from tnprep.engine.circuits.ansatz import COMPLEX_BASES, REAL_BASES, Ansatz, Array
from tnprep.engine.optimise.dense import DenseProblem, Fit


@dataclass(frozen=True)
class Insertions:
    """New gates at the identity, with the fall in infidelity predicted for each."""

    positions: Array  # (candidates,)
    pairs: Array  # (candidates, 2)
    gates: Array  # (candidates, parameters a gate)
    gains: Array  # (candidates,)
    work: float


@dataclass(frozen=True)
class Removals:
    """The rise in infidelity predicted for removing each gate (optimal brain surgeon)."""

    ansatz: Ansatz
    losses: Array  # (gates,)
    shifts: Array  # (gates, parameters): the change that zeroes the gate and makes up for it
    work: float

    def without(self, gates: Array) -> Ansatz:
        """The circuit less these gates, with the others adjusted."""
        moved = self.ansatz.with_parameters(self.ansatz.parameters + self.shifts[gates].sum(axis=0))
        kept = np.ones(moved.gate_count, bool)
        kept[gates] = False
        return moved.selected(kept)


def _generators(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("aij,bkl->abikjl", left, right).reshape(-1, 4, 4) / 2)


_REAL_GENERATORS = np.concatenate([_generators(*REAL_BASES), _generators(*REAL_BASES[::-1])])
_COMPLEX_GENERATORS = _generators(*COMPLEX_BASES)


def _whitener(metric: Array, damping: float) -> Array:
    """W with WᵀW = (metric + damping)⁻¹."""
    factor, failed = lapack.dpotrf(metric + damping * np.eye(len(metric)), lower=True)
    if failed and damping < 1:  # rounding left the metric with a negative direction
        return _whitener(metric, 10 * damping)
    return np.asarray(lapack.dtrtri(factor, lower=True)[0])


def score_insertions(problem: DenseProblem, fit: Fit, slots: Array, damping: float) -> Insertions:
    """Score a gate each way round in each slot (gates before it, qubit, qubit), sorted by time.

    The gain is gᵀS⁻¹g, where S is the Schur complement of the old parameters in the metric.
    """
    ansatz, count = fit.ansatz, 2 * len(slots)
    damping = max(damping, problem.least_damping)
    generators = _COMPLEX_GENERATORS if ansatz.is_complex else _REAL_GENERATORS
    model = problem.model(ansatz, slots, generators)
    gates = np.zeros((count, ansatz.gates.shape[1]))
    if ansatz.is_complex:
        # The axis on one qubit is fixed along the steepest slope; p on the other stays free.
        columns = model.new.reshape(len(slots), 3, 3, -1)
        on_first, _, on_second = np.linalg.svd(columns[..., -2])
        forward = np.einsum("sijp,sj->sip", columns, on_second[:, 0])
        backward = np.einsum("sijp,si->sjp", columns, on_first[:, :, 0])
        new = np.stack([forward, backward], axis=1).reshape(count, 3, -1)
        gates[:, 3:] = np.stack([on_second[:, 0], on_first[:, :, 0]], axis=1).reshape(count, 3)
    else:
        new = model.new.reshape(count, 2, -1)
    width, whitener = new.shape[1], _whitener(model.metric, damping)
    shared = new.reshape(count * width, -1)[:, :-2] @ whitener.T
    slopes = new[..., -2] - (shared @ (whitener @ model.slope)).reshape(count, width)
    shared = shared.reshape(count, width, -1)
    # A gate's own generators anticommute, so they are orthogonal but for the global phase.
    schur = (0.25 + damping) * np.eye(width) - new[:, :, None, -1] * new[:, None, :, -1]
    schur -= shared @ shared.transpose(0, 2, 1)
    gains = (slopes * np.linalg.solve(schur, slopes[..., None])[..., 0]).sum(axis=1)
    pairs = slots[:, [1, 2, 2, 1]].reshape(count, 2)
    return Insertions(np.repeat(slots[:, 0], 2), pairs, gates, gains, model.work)


def score_removals(problem: DenseProblem, fit: Fit, damping: float) -> Removals:
    """Score the removal of every gate."""
    ansatz, model = fit.ansatz, problem.model(fit.ansatz)
    whitener = _whitener(model.metric, max(damping, problem.least_damping))
    inverse = whitener.T @ whitener
    own = ansatz.rotations.size + np.arange(ansatz.gates.size).reshape(ansatz.gates.shape)
    # p goes to zero while q is held, or the linear model would cancel p by doubling q.
    p = ansatz.gates * (np.arange(ansatz.gates.shape[1]) < 3)
    forces = np.linalg.solve(inverse[own[:, :, None], own[:, None, :]], p[..., None])
    shifts = -(forces * inverse[own]).sum(axis=1)
    return Removals(ansatz, (p * forces[..., 0]).sum(axis=1), shifts, model.work)
