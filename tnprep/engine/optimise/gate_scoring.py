"""Second-order scores for adding or removing a gate, once the other parameters have adjusted.

Both come from a problem's Gauss–Newton model: insertions from a Schur complement of its metric,
and removals as in optimal brain surgeon (Hassibi and Stork).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import lapack

from tnprep.engine.circuits.ansatz import COMPLEX_BASES, REAL_BASES, Ansatz, Array
from tnprep.engine.optimise.scoring_kernels import (
    both_ways,
    insertion_gains,
    removal_losses,
    with_gates,
    without_gates,
)


@dataclass(frozen=True)
class GaussNewton:
    """The model cost(x + δ) ≈ cost − 2 slope·δ + δ·metric·δ, and its extension to new gates."""

    metric: Array  # (parameters, parameters)
    slope: Array  # (parameters,)
    crossings: Array  # (slots, generators, parameters): the metric between new and old
    new_metrics: Array  # (slots, generators, generators); only entries within one gate are read
    new_slopes: Array  # (slots, generators)
    work: float = 0.0
    free: Array | None = None  # the parameters that the model covers, if not all


class Modelled(Protocol):
    """A cost whose circuit can be grown and pruned."""

    @property
    def least_damping(self) -> float:
        """Keeps the singular metric clear of its rounding errors."""

    def model(self, ansatz: Ansatz, slots: Array = ..., generators: Array = ...) -> GaussNewton:
        """The model around `ansatz`, extended by the `generators` (count, 4, 4) in each slot.

        The `slots` (count, 3) are (gates before it, qubit, qubit), and are sorted by time.
        """


NO_SLOTS, NO_GENERATORS = np.empty((0, 3), np.int64), np.empty((0, 4, 4))


@dataclass(frozen=True)
class Insertions:
    """New gates at the identity, with the fall in cost predicted for each."""

    positions: Array  # (candidates,)
    pairs: Array  # (candidates, 2)
    gates: Array  # (candidates, parameters per gate)
    gains: Array  # (candidates,)
    work: float
    steps: Array  # (candidates, entries of p): the p that brings the gain

    def put_into(self, old: Ansatz, chosen: Array) -> Ansatz:
        """As `Ansatz.inserted` with the `chosen` candidates, but faster."""
        arrays = with_gates(old.pairs, old.gates, self.positions, self.pairs, self.gates, chosen)
        return Ansatz(old.rotations, *arrays, old.controls, old.fixed_angle)


@dataclass(frozen=True)
class Removals:
    """The rise in cost predicted for removing each gate."""

    ansatz: Ansatz
    losses: Array  # (gates,)
    shifts: Array  # (gates, parameters): the change that zeroes the gate and makes up for it
    work: float

    def without(self, gates: Array) -> Ansatz:
        """The circuit less these gates, with the others adjusted."""
        old = self.ansatz
        arrays = without_gates(old.rotations, old.pairs, old.gates, self.shifts, gates)
        return Ansatz(*arrays, old.controls, old.fixed_angle)


def _generators(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("aij,bkl->abikjl", left, right).reshape(-1, 4, 4) / 2)


_REAL_GENERATORS = np.concatenate([_generators(*REAL_BASES), _generators(*REAL_BASES[::-1])])
_COMPLEX_GENERATORS = _generators(*COMPLEX_BASES)


def _whitener(metric: Array, damping: float) -> Array:
    """W with WᵀW = (metric + damping)⁻¹."""
    damped = metric.copy()
    damped.ravel()[:: len(metric) + 1] += damping
    factor, failed = lapack.dpotrf(damped.T, lower=True, overwrite_a=True)
    if failed and damping < 1:  # rounding left the metric with a negative direction
        return _whitener(metric, 10 * damping)
    return np.asarray(lapack.dtrtri(factor, lower=True, overwrite_c=True)[0])


def score_insertions(problem: Modelled, ansatz: Ansatz, slots: Array, damping: float) -> Insertions:
    """Score a gate each way round in each slot, or one way if its second qubit is a control.

    The gain is gᵀS⁻¹g, where S is the Schur complement of the old parameters in the metric.
    """
    count, width = 2 * len(slots), 2 + ansatz.is_complex  # candidates, and entries of each one's p
    damping = max(damping, problem.least_damping)
    generators = _COMPLEX_GENERATORS if ansatz.is_complex else _REAL_GENERATORS
    model = problem.model(ansatz, slots, generators)
    crossings, metrics, slopes = model.crossings, model.new_metrics, model.new_slopes
    gates = np.zeros((count, ansatz.gates.shape[1]))
    if ansatz.is_complex:
        # The axis q on one qubit is fixed along the steepest slope; p on the other stays free.
        on_first, _, on_second = np.linalg.svd(slopes.reshape(-1, 3, 3))
        on_first, on_second = on_first[:, :, 0], on_second[:, 0]
        on_second[slots[:, 2] >= ansatz.own_qubits] = 0, 0, 1
        forward = np.einsum("pi,sj->spij", np.eye(3), on_second)
        backward = np.einsum("si,pj->spij", on_first, np.eye(3))
        mixes = np.concatenate([forward, backward], axis=1).reshape(len(slots), 2 * width, -1)
        crossings, slopes = mixes @ crossings, mixes @ slopes[..., None]
        metrics = mixes @ metrics @ mixes.transpose(0, 2, 1)
        gates[:, 3:] = np.stack([on_second, on_first], axis=1).reshape(count, 3)
    whitener = _whitener(model.metric, damping)
    shared = crossings.reshape(count * width, -1) @ whitener.T
    slopes = np.ascontiguousarray(slopes.reshape(len(slots), -1))
    steps, gains = insertion_gains(shared, whitener @ model.slope, metrics, slopes, damping)
    positions, pairs = both_ways(slots)
    kept = pairs[:, 0] < ansatz.own_qubits if ansatz.controls else slice(None)
    return Insertions(
        positions[kept], pairs[kept], gates[kept], gains[kept], model.work, steps[kept]
    )


def score_removals(problem: Modelled, ansatz: Ansatz, damping: float) -> Removals:
    """Score the removal of every gate."""
    model = problem.model(ansatz)
    whitener = _whitener(model.metric, max(damping, problem.least_damping))
    inverse = whitener.T @ whitener
    if model.free is not None:
        inverse, covered = np.eye(ansatz.rotations.size + ansatz.gates.size), inverse
        inverse[np.ix_(model.free, model.free)] = covered
    return Removals(ansatz, *removal_losses(inverse, ansatz.gates), model.work)


def score_cancellations(
    problem: Modelled, ansatz: Ansatz, couples: Array, gaps: Array, flips: Array, damping: float
) -> Removals:
    """Score the closing of `gaps` between the parameters of `couples` (count, 2) of gates.

    A gap is the second gate's parameters less `flips` times the first's; without it they cancel.
    """
    model = problem.model(ansatz)
    whitener = _whitener(model.metric, max(damping, problem.least_damping))
    own = ansatz.rotations.size + np.arange(ansatz.gates.size).reshape(ansatz.gates.shape)
    pulls = whitener.T[own[couples[:, 1]]] - flips[..., None] * whitener.T[own[couples[:, 0]]]
    forces = np.linalg.solve(pulls @ pulls.transpose(0, 2, 1), gaps[..., None])
    shifts = -(forces * pulls).sum(axis=1) @ whitener
    return Removals(ansatz, (gaps * forces[..., 0]).sum(axis=1), shifts, model.work)
