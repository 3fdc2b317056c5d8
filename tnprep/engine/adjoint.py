"""The overlap of a circuit with a dense target, for a circuit too deep to contract as a network.

The gradient comes from one pass forward and one back, so the memory is two statevectors.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tnprep.engine.ansatz import Ansatz, Array
from tnprep.engine.blocks import matrix_rows, read_four
from tnprep.engine.compilation import kernel
from tnprep.engine.contraction import Hole
from tnprep.engine.gates import gate_matrices
from tnprep.engine.statevector import apply_to_state, permute_target, plan_steps

_WORK_PER_ROW = 4.0  # through one step and back, as `dense` counts work


@kernel
def _run(steps: Array, matrices: Array, state: Array, inverse: bool) -> None:
    """Apply the steps to `state`, or undo them."""
    origin = np.int64(0)
    for count in range(len(steps)):
        step = len(steps) - 1 - count if inverse else count
        matrix = matrix_rows(matrices, step, inverse)
        apply_to_state(
            state, origin, origin, steps[step, 2], steps[step, 0], steps[step, 1], matrix
        )


@kernel
def _overlap_slopes(
    steps: Array, matrices: Array, tangents: Array, state: Array, target: Array
) -> Array:
    """∂⟨target|state⟩ for each parameter. Takes both vectors back to the start of the circuit."""
    slopes, reduced = np.zeros(len(tangents), state.dtype), np.empty((4, 4), state.dtype)
    for step in range(len(steps) - 1, -1, -1):
        a, b, row = steps[step, 0], steps[step, 1], 0
        reduced[:] = 0
        while row < steps[step, 2]:
            ket, bra = read_four(state, row, a, b), read_four(target, row, a, b)
            for i in range(4):
                for j in range(4):
                    reduced[i, j] += bra[i].conjugate() * ket[j]
            row = ((row | a | b) + 1) & ~(a | b)
        for p in range(steps[step, 3], steps[step, 3] + steps[step, 4]):
            for i in range(4):
                for j in range(4):
                    slopes[p] += tangents[p, i, j] * reduced[i, j]
        _run(steps[step : step + 1], matrices[step : step + 1], state, np.bool_(True))
        _run(steps[step : step + 1], matrices[step : step + 1], target, np.bool_(True))
    return slopes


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
        self._permuted = permute_target(target, strides)
        self.work = self.setup_work = statevector_work(ansatz)

    def loss_and_gradient(self, x: Array) -> tuple[float, Array]:
        """−log fidelity and its gradient at the parameters `x`. There must be no holes."""
        matrices, tangents = gate_matrices(x, self._steps, *self._ansatz.bases, True)
        state = np.zeros_like(self._target)
        state[0] = 1
        _run(self._steps, matrices, state, False)
        overlap = np.vdot(self._permuted, state) or np.finfo(float).tiny
        slopes = _overlap_slopes(self._steps, matrices, tangents, state, self._permuted.copy())
        return -2 * math.log(abs(overlap)), (-2 * slopes / overlap).real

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
