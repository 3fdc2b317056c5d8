"""Adjoint differentiation of the overlap with a dense target, for a circuit too deep to contract.

The gradient comes from one pass forward and one back, so the memory is two statevectors.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tnprep.engine.circuits.ansatz import SMALLEST_OVERLAP, Ansatz, Array, Hole
from tnprep.engine.statevector.batched_kernels import new_block
from tnprep.engine.statevector.quaternions import real_gradient, run_real
from tnprep.engine.statevector.simd import LANES
from tnprep.engine.statevector.staged_statevector import hole_environments
from tnprep.engine.statevector.steps import (
    FIRST_PARAMETER,
    PARAMETERS,
    ROWS,
    gate_matrices,
    permute_target,
    plan_steps,
)
from tnprep.engine.statevector.vectorised import LEAST_ROWS, find_transitions, plan_moves, run_moves

# Through one step and back, as `dense` counts work.
_WORK_PER_ROW, _WORK_PER_STEP = 2.0, 700.0
_SINGLE_SHARE = 0.3


def gradient_work(steps: float, rows: float, *, single: bool) -> float:
    """The work of one gradient by `Adjoint`, for real steps with so many rows in all."""
    return _WORK_PER_ROW * rows * (_SINGLE_SHARE if single else 1) + _WORK_PER_STEP * steps


def statevector_work(ansatz: Ansatz, *, single: bool = False) -> float:
    """`gradient_work` for this circuit."""
    steps, _ = plan_steps(ansatz.pairs, ansatz.qubit_count, 0, 1, ansatz.is_complex, True)
    return gradient_work(len(steps), float(steps[:, ROWS].sum()), single=single)


class Sweep:
    """The `moves` of a circuit's `steps`, forward and then back."""

    def __init__(self, ansatz: Ansatz, steps: Array, moves: Array) -> None:
        self._ansatz, self._steps, self._moves = ansatz, steps, moves
        self._by_matrices = ansatz.is_complex or ansatz.fixed_angle  # and else by quaternions
        counts, order = steps[:, PARAMETERS], np.arange(len(steps))
        self._owners = np.repeat(order, counts)  # each varied parameter's step, and its place in x
        offsets = steps[:, FIRST_PARAMETER] - np.cumsum(counts) + counts
        self._places = offsets[self._owners] + np.arange(len(self._owners))

    def run(self, x: Array, ket: Array) -> None:
        self._x = x
        if self._by_matrices:
            run_moves(self._moves, self._expand(ket), ket, False)
        else:
            run_real(self._moves, self._steps, x, ket)

    def transitions(self, bra: Array, ket: Array) -> Array:
        """As `find_transitions`, for the ket of the last run."""
        matrices = self._matrices if self._by_matrices else self._expand(ket)
        return find_transitions(self._moves, matrices, bra, ket)

    def gradient(self, bra: Array, ket: Array) -> Array:
        """Of ⟨bra|ket⟩, for the ket of the last run. Takes both back to the start."""
        if not self._by_matrices:
            return real_gradient(self._moves, self._steps, self._x, bra, ket)
        gradient, slopes = np.zeros(len(self._x), complex), self.transitions(bra, ket)[self._owners]
        gradient[self._places] = np.einsum("pij,pij->p", self._tangents[self._places], slopes)
        return gradient

    def _expand(self, like: Array) -> Array:
        matrices, self._tangents = gate_matrices(self._x, self._steps, *self._ansatz.bases, True)
        self._matrices = matrices.astype(like.dtype, copy=False)
        return self._matrices


class Adjoint:
    """What `Contraction` offers, from the flat `target` of unit norm.

    With `single` the vectors are in single precision, which is three times as fast.
    """

    def __init__(
        self, target: Array, ansatz: Ansatz, holes: Sequence[Hole] = (), *, single: bool = False
    ) -> None:
        self._target, self._ansatz, self._holes = target, ansatz, holes
        self._steps, strides = plan_steps(
            ansatz.pairs, ansatz.qubit_count, 0, 1, ansatz.is_complex, True
        )
        self._order = np.argsort(self._steps[:, FIRST_PARAMETER])
        moves, places = plan_moves(self._steps)
        self._sweep = Sweep(ansatz, self._steps, moves)
        # A small target gets idle qubits in front, which stay in |0⟩.
        padded = np.pad(target, (0, max(LEAST_ROWS - len(target), 0)))
        idle = [stride for stride in places if stride >= len(target)]
        ends = np.array([places[stride] for stride in [*idle, *strides.tolist()]])
        precision = (np.complex64 if ansatz.is_complex else np.float32) if single else target.dtype
        self._permuted = permute_target(padded, ends).astype(precision)
        self._bra, self._ket = (new_block(self._permuted, len(padded) // LANES) for _ in range(2))
        self.work = self.setup_work = statevector_work(ansatz, single=single)

    def loss_and_gradient(self, x: Array) -> tuple[float, Array]:
        """−log fidelity and its gradient at the parameters `x`. There must be no holes."""
        # The target's part along the state adds only to the phase, and would cost precision.
        loss, overlap = self._forward(x)
        return loss, -2 * (self._sweep.gradient(self._bra, self._ket) / overlap).real

    def loss_and_transitions(self, x: Array) -> tuple[float, Array]:
        """As `Contraction.loss_and_transitions`."""
        loss, overlap = self._forward(x)
        self._bra[:] = self._permuted
        transitions = self._sweep.transitions(self._bra, self._ket) / overlap
        both = transitions[self._order[self._ansatz.qubit_count :]].reshape(-1, 2, 2, 2, 2)
        return loss, np.stack([np.einsum("gikjk->gij", both), np.einsum("gkikj->gij", both)], 1)

    def environments(self) -> list[Array]:
        """For each hole, the E for which the overlap is Σ E × operator."""
        return hole_environments(self._target, self._ansatz, self._holes)

    def _forward(self, x: Array) -> tuple[float, complex]:
        """−log fidelity and ⟨target|state⟩.

        Leaves the state in the ket, and the target's part outside it in the bra.
        """
        self._ket[:] = 0
        self._ket[0] = 1
        self._sweep.run(x, self._ket)
        overlap = np.vdot(self._permuted, self._ket).item()
        np.subtract(self._permuted, overlap.conjugate() * self._ket, out=self._bra)
        outside = float(np.vdot(self._bra, self._bra).real)
        overlap = overlap if abs(overlap) > SMALLEST_OVERLAP else SMALLEST_OVERLAP
        loss = -math.log1p(-outside) if outside < 0.5 else -2 * math.log(abs(overlap))
        return loss, overlap
