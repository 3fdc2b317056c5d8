"""A disentangler's cost and its Gauss–Newton model.

The *leakage* is the weight that the circuit's inverse leaves below the first `kept` rows of a
matrix. That projection spoils the invariance of inner products that `jacobian` relies on, so here
the Jacobian is held whole. Matrices are stored by columns, so that a gate sees one long state.
"""

from typing import NamedTuple

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel
from tnprep.engine.statevector.batched_kernels import Four, matrix_rows
from tnprep.engine.statevector.steps import (
    FIRST_PARAMETER,
    PARAMETERS,
    STRIDE_A,
    STRIDE_B,
    apply_to_state,
    gate_matrices,
)


@kernel
def _apply(stack: Array, start: int, end: int, a: int, b: int, matrix: Four) -> None:
    """Write stack[start], with a gate applied to it, to stack[end]."""
    size = stack.shape[1] * stack.shape[2]
    apply_to_state(stack.reshape(-1), start * size, end * size, size, a, b, matrix)


class Leakage(NamedTuple):
    """The leakage as a `LeastSquares` problem."""

    steps: Array  # a plan that keeps the order of the bits; parameters that it omits stay fixed
    bases: tuple[Array, Array]  # of the ansatz
    kept: int
    slots: Array  # (slots, 3): the step that a new gate follows, and its two strides
    generators: Array  # (count, 4, 4) of a new gate
    states: Array  # (steps + 2, columns, rows): the state before each step, the target, a spare
    residual: Array  # room for (columns, rows − kept)

    @kernel
    def cost_at(self, x: Array) -> float:
        steps, (left, right), states, residual = self.steps, self.bases, self.states, self.residual
        matrices, _ = gate_matrices(x, steps, left, right, np.bool_(False))
        for step in range(len(steps) - 1, -1, -1):
            inverse = matrix_rows(matrices, step, np.bool_(True))
            _apply(states, step + 1, step, steps[step, STRIDE_A], steps[step, STRIDE_B], inverse)
        leakage = 0.0
        for column in range(len(residual)):
            for row in range(residual.shape[1]):
                value = residual[column, row] = states[0, column, self.kept + row]
                leakage += (value.conjugate() * value).real
        return leakage

    @kernel
    def model_at(self, x: Array) -> tuple[Array, Array, Array]:
        """The metric, the slope, and minus the residual's derivatives (count, its real entries).

        The derivatives by the parameters come first, then those by each slot's generators.
        """
        steps, (left, right), states = self.steps, self.bases, self.states
        matrices, tangents = gate_matrices(x, steps, left, right, np.bool_(True))
        (columns, lower), spare = self.residual.shape, len(states) - 1
        # to_residual[k] undoes the steps before k, and keeps the lower rows.
        to_residual = np.zeros((len(steps) + 1, lower, states.shape[2]), states.dtype)
        for row in range(lower):
            to_residual[0, row, self.kept + row] = 1
        count = len(x) + len(self.slots) * len(self.generators)
        derivatives, conjugates = np.zeros((count, columns, lower), states.dtype), np.conj(matrices)
        for step in range(len(steps)):
            a, b, first = steps[step, STRIDE_A], steps[step, STRIDE_B], steps[step, FIRST_PARAMETER]
            conjugate = matrix_rows(conjugates, step, np.bool_(False))
            _apply(to_residual, step, step + 1, a, b, conjugate)
            for p in range(first, first + steps[step, PARAMETERS]):
                _apply(states, step + 1, spare, a, b, matrix_rows(tangents, p, np.bool_(False)))
                np.dot(states[spare], to_residual[step + 1].T, derivatives[p])
        for new in range(count - len(x)):
            slot, k = divmod(new, len(self.generators))
            step, a, b = self.slots[slot]
            _apply(states, step + 1, spare, a, b, matrix_rows(self.generators, k, np.bool_(False)))
            np.dot(states[spare], to_residual[step + 1].T, derivatives[len(x) + new])
        flat = derivatives.reshape(count, -1).view(np.float64)
        jacobian, residual = flat[: len(x)], self.residual.reshape(-1).view(np.float64)
        return np.dot(jacobian, jacobian.T), np.dot(jacobian, residual), flat
