"""The overlap of a circuit with a dense target, for a circuit too deep to contract as a network.

The gradient comes from one pass forward and one back, so the memory is two statevectors.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tnprep.engine.ansatz import Ansatz, Array
from tnprep.engine.blocks import Four, matrix_rows, read_four
from tnprep.engine.compilation import Flag, kernel
from tnprep.engine.contraction import Hole
from tnprep.engine.gates import gate_matrices
from tnprep.engine.loss import SMALLEST_OVERLAP
from tnprep.engine.statevector import apply_to_state, permute_target, plan_steps

_WORK_PER_ROW = 4.0  # through one step and back, as `dense` counts work


@kernel
def _run(steps: Array, matrices: Array, state: Array, inverse: Flag) -> None:
    """Apply the steps to `state`, or undo them."""
    origin: Any = np.int64(0)  # not a literal, for the same reason as a flag
    for count in range(len(steps)):
        step = len(steps) - 1 - count if inverse else count
        matrix = matrix_rows(matrices, step, inverse)
        apply_to_state(
            state, origin, origin, steps[step, 2], steps[step, 0], steps[step, 1], matrix
        )


@kernel
def _transitions(steps: Array, matrices: Array, state: Array, target: Array) -> Array:
    """R (steps, 4, 4): an operator O just after a step makes the overlap Σ O × R[step].

    Takes both vectors back to the start of the circuit.
    """
    reduced = np.zeros((len(steps), 4, 4), state.dtype)
    for step in range(len(steps) - 1, -1, -1):
        a, b, row = steps[step, 0], steps[step, 1], 0
        zero = state[0] * 0
        first = second = third = fourth = (zero, zero, zero, zero)
        while row < steps[step, 2]:
            ket, bra = read_four(state, row, a, b), read_four(target, row, a, b)
            first, second = _add_row(first, bra[0], ket), _add_row(second, bra[1], ket)
            third, fourth = _add_row(third, bra[2], ket), _add_row(fourth, bra[3], ket)
            row = ((row | a | b) + 1) & ~(a | b)
        for i, totals in enumerate((first, second, third, fourth)):
            for j in range(4):
                reduced[step, i, j] = totals[j]
        _run(steps[step : step + 1], matrices[step : step + 1], state, np.bool_(True))
        _run(steps[step : step + 1], matrices[step : step + 1], target, np.bool_(True))
    return reduced


@kernel
def _add_row(totals: Four, bra: Any, ket: Four) -> Four:
    bra = bra.conjugate()
    w, x, y, z = totals
    return (w + bra * ket[0], x + bra * ket[1], y + bra * ket[2], z + bra * ket[3])


def statevector_work(ansatz: Ansatz) -> float:
    """The work of one gradient by `Adjoint`."""
    steps, _ = plan_steps(ansatz.pairs, ansatz.qubit_count, 0, 1, ansatz.is_complex, True)
    return _WORK_PER_ROW * float(steps[:, 2].sum())


class Adjoint:
    """What `Contraction` offers, from the flat `target`."""

    def __init__(self, target: Array, ansatz: Ansatz, holes: Sequence[Hole] = ()) -> None:
        self._target, self._ansatz, self._holes = target, ansatz, holes
        self._steps, strides = plan_steps(
            ansatz.pairs, ansatz.qubit_count, 0, 1, ansatz.is_complex, True
        )
        self._order = np.argsort(self._steps[:, 3])
        self._widths = self._steps[self._order, 4]
        self._permuted = permute_target(target, strides)
        self.work = self.setup_work = statevector_work(ansatz)

    def loss_and_gradient(self, x: Array) -> tuple[float, Array]:
        """−log fidelity and its gradient at the parameters `x`. There must be no holes."""
        loss, transitions, tangents = self._there_and_back(x)
        slopes = np.einsum("pij,pij->p", tangents, np.repeat(transitions, self._widths, axis=0))
        return loss, -2 * slopes.real

    def loss_and_transitions(self, x: Array) -> tuple[float, Array]:
        """As `Contraction.loss_and_transitions`."""
        loss, transitions, _ = self._there_and_back(x)
        both = transitions[self._ansatz.qubit_count :].reshape(-1, 2, 2, 2, 2)
        return loss, np.stack([np.einsum("gikjk->gij", both), np.einsum("gkikj->gij", both)], 1)

    def _there_and_back(self, x: Array) -> tuple[float, Array, Array]:
        """−log fidelity, the steps' relative transitions in the order of `x`, and the tangents."""
        matrices, tangents = gate_matrices(x, self._steps, *self._ansatz.bases, True)
        state = np.zeros_like(self._target)
        state[0] = 1
        _run(self._steps, matrices, state, False)
        overlap: Any = np.vdot(self._permuted, state) or SMALLEST_OVERLAP
        transitions = _transitions(self._steps, matrices, state, self._permuted.copy())
        return -2 * math.log(abs(overlap)), transitions[self._order] / overlap, tangents

    def environments(self) -> list[Array]:
        """For each hole, the E for which the overlap is Σ E × operator."""
        ansatz, qubits = self._ansatz, self._ansatz.qubit_count
        rotations = ansatz.rotations.copy()
        for hole in self._holes:
            rotations[list(hole.qubits[hole.fed :])] = 0
        # With every qubit fed, the plan keeps the natural order of bits and of gates.
        steps, _ = plan_steps(ansatz.pairs, qubits, qubits, 1, ansatz.is_complex, False)
        x = Ansatz(rotations, ansatz.pairs, ansatz.gates).parameters
        matrices, _ = gate_matrices(x, steps, *ansatz.bases, False)
        cuts = [0, *(qubits + hole.position for hole in self._holes), len(steps)]
        state, entering = np.zeros_like(self._target), []
        state[0] = 1
        for hole, start, end in zip(self._holes, cuts, cuts[1:], strict=False):
            _run(steps[start:end], matrices[start:end], state, False)
            entering.append(_gathered(state, hole)[:: 1 << (len(hole.qubits) - hole.fed)])
            state = _scattered(hole.operator @ entering[-1], hole)
        state, found = self._target.copy(), []
        for index, hole in reversed(list(enumerate(self._holes))):
            part = slice(cuts[index + 1], cuts[index + 2])
            _run(steps[part], matrices[part], state, True)
            leaving = _gathered(state, hole)
            found.append(leaving.conj() @ entering[index].T)
            before = np.zeros_like(leaving)
            before[:: 1 << (len(hole.qubits) - hole.fed)] = hole.operator.conj().T @ leaving
            state = _scattered(before, hole)
        return found[::-1]


def _gathered(state: Array, hole: Hole) -> Array:
    """The state as a matrix (the hole's qubits, the others)."""
    cube = state.reshape((2,) * (state.size.bit_length() - 1))
    count = len(hole.qubits)
    return np.moveaxis(cube, hole.qubits, range(count)).reshape(1 << count, -1)


def _scattered(matrix: Array, hole: Hole) -> Array:
    cube = matrix.reshape((2,) * (matrix.size.bit_length() - 1))
    return np.moveaxis(cube, range(len(hole.qubits)), hole.qubits).flatten()


def circuit_operator(ansatz: Ansatz, fed: int) -> Array:
    """The circuit as a matrix (2^qubits, 2^fed), with all but the first `fed` qubits from |0⟩."""
    qubits, columns = ansatz.qubit_count, 1 << fed
    steps, _ = plan_steps(ansatz.pairs, qubits, qubits, columns, ansatz.is_complex, False)
    matrices, _ = gate_matrices(ansatz.parameters, steps, *ansatz.bases, False)
    operator = np.zeros((1 << qubits, columns), matrices.dtype)
    operator[:: 1 << (qubits - fed)] = np.eye(columns)
    _run(steps, matrices, operator.reshape(-1), False)
    return operator
