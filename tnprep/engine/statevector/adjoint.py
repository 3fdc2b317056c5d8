"""Adjoint differentiation of the overlap with a dense target, for a circuit too deep to contract.

The gradient comes from one pass forward and one back, so the memory is two statevectors.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tnprep.engine.circuits.ansatz import SMALLEST_OVERLAP, Ansatz, Array, Hole
from tnprep.engine.statevector.batched_kernels import aligned
from tnprep.engine.statevector.quaternions import real_gradient, run_real
from tnprep.engine.statevector.simd import lanes_of
from tnprep.engine.statevector.staged_statevector import hole_environments
from tnprep.engine.statevector.steps import (
    FIRST_PARAMETER,
    PARAMETERS,
    ROWS,
    gate_matrices,
    permute_target,
    plan_steps,
)
from tnprep.engine.statevector.vectorised import find_transitions, plan_moves, run_moves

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
        # Each parameter's step.
        self._owners = np.repeat(self._order, self._steps[self._order, PARAMETERS])
        precision = (np.complex64 if ansatz.is_complex else np.float32) if single else target.dtype
        self._moves, places = plan_moves(self._steps, lanes_of(precision))
        self._by_quaternions = not (ansatz.is_complex or ansatz.fixed_angle)
        # A small target gets idle qubits in front, which stay in |0⟩.
        padded = np.pad(target, (0, max(4 * lanes_of(precision) - len(target), 0)))
        idle = [stride for stride in places if stride >= len(target)]
        ends = np.array([places[stride] for stride in [*idle, *strides.tolist()]])
        self._permuted = permute_target(padded, ends).astype(precision)
        self._bra, self._ket = (aligned(self._permuted, len(padded)) for _ in range(2))
        self.work = self.setup_work = statevector_work(ansatz, single=single)

    def loss_and_gradient(self, x: Array) -> tuple[float, Array]:
        """−log fidelity and its gradient at the parameters `x`. There must be no holes."""
        # The target's part along the state adds only to the phase, and would cost precision.
        if self._by_quaternions:
            loss, overlap = self._forward(x)
            gradient = real_gradient(self._moves, self._steps, x, self._bra, self._ket)
        else:
            matrices, tangents = self._matrices(x)
            loss, overlap = self._forward(x, matrices)
            slopes = find_transitions(self._moves, matrices, self._bra, self._ket)[self._owners]
            gradient = np.einsum("pij,pij->p", tangents, slopes)
        return loss, -2 * (gradient / overlap).real

    def loss_and_transitions(self, x: Array) -> tuple[float, Array]:
        """As `Contraction.loss_and_transitions`."""
        matrices, _ = self._matrices(x)
        loss, overlap = self._forward(x, matrices)
        self._bra[:] = self._permuted
        transitions = find_transitions(self._moves, matrices, self._bra, self._ket) / overlap
        both = transitions[self._order[self._ansatz.qubit_count :]].reshape(-1, 2, 2, 2, 2)
        return loss, np.stack([np.einsum("gikjk->gij", both), np.einsum("gkikj->gij", both)], 1)

    def environments(self) -> list[Array]:
        """For each hole, the E for which the overlap is Σ E × operator."""
        return hole_environments(self._target, self._ansatz, self._holes)

    def _matrices(self, x: Array) -> tuple[Array, Array]:
        """The gates' matrices in the vectors' precision, and their tangents."""
        matrices, tangents = gate_matrices(x, self._steps, *self._ansatz.bases, True)
        return matrices.astype(self._ket.dtype, copy=False), tangents

    def _forward(self, x: Array, matrices: Array | None = None) -> tuple[float, complex]:
        """−log fidelity and ⟨target|state⟩, by quaternions if there are no `matrices`.

        Leaves the state in the ket, and the target's part outside it in the bra.
        """
        self._ket[:] = 0
        self._ket[0] = 1
        if matrices is None:
            run_real(self._moves, self._steps, x, self._ket)
        else:
            run_moves(self._moves, matrices, self._ket, False)
        overlap = np.vdot(self._permuted, self._ket).item()
        np.subtract(self._permuted, overlap.conjugate() * self._ket, out=self._bra)
        outside = float(np.vdot(self._bra, self._bra).real)
        overlap = overlap if abs(overlap) > SMALLEST_OVERLAP else SMALLEST_OVERLAP
        loss = -math.log1p(-outside) if outside < 0.5 else -2 * math.log(abs(overlap))
        return loss, overlap
