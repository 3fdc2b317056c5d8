"""A disentangler's cost and its Gauss–Newton model.

The *leakage* is the weight that the circuit's inverse leaves below the first `kept` rows of a
matrix. That projection spoils the invariance of inner products that `jacobian` relies on, so here
the Jacobian is held whole. Matrices are stored by columns, so that a gate sees one long state.
"""

from typing import NamedTuple

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.flat import Flat
from tnprep.engine.circuits.model import GaussNewton
from tnprep.engine.compilation import as_variable, kernel
from tnprep.engine.statevector.batched_kernels import Four, matrix_rows
from tnprep.engine.statevector.one_state import apply_to_state
from tnprep.engine.statevector.products import row_products
from tnprep.engine.statevector.steps import (
    FIRST_PARAMETER,
    PARAMETERS,
    STRIDE_A,
    STRIDE_B,
    gate_matrices,
    plan_steps,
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
    work: float  # which a block's search does not count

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
    def model_at(self, x: Array) -> GaussNewton:
        """From the residual's derivatives: by the parameters, then by each slot's generators."""
        steps, (left, right), states = self.steps, self.bases, self.states
        matrices, tangents = gate_matrices(x, steps, left, right, np.bool_(True))
        (columns, lower), spare = self.residual.shape, len(states) - 1
        # The rows of to_residual[k] are the lower basis states, after the steps before k.
        to_residual = np.zeros((len(steps) + 1, lower, states.shape[2]), states.dtype)
        for row in range(lower):
            to_residual[0, row, self.kept + row] = 1
        count = len(x) + len(self.slots) * len(self.generators)
        derivatives, plain = np.zeros((count, columns, lower), states.dtype), np.bool_(False)
        for step in range(len(steps)):
            a, b, first = steps[step, STRIDE_A], steps[step, STRIDE_B], steps[step, FIRST_PARAMETER]
            _apply(to_residual, step, step + 1, a, b, matrix_rows(matrices, step, plain))
            for p in range(first, first + steps[step, PARAMETERS]):
                _apply(states, step + 1, spare, a, b, matrix_rows(tangents, p, plain))
                row_products(states[spare], to_residual[step + 1], derivatives[p], plain)
        for new in range(count - len(x)):
            slot, k = divmod(new, len(self.generators))
            step, a, b = self.slots[slot]
            _apply(states, step + 1, spare, a, b, matrix_rows(self.generators, k, plain))
            row_products(states[spare], to_residual[step + 1], derivatives[len(x) + new], plain)
        flat = derivatives.reshape(count, -1).view(np.float64)
        size, slots, kinds = len(x), len(self.slots), len(self.generators)
        products, slopes = np.empty((count, size)), np.empty(count)
        row_products(flat, flat[:size], products, np.bool_(True))
        residual = self.residual.reshape(1, -1).view(np.float64)
        row_products(residual, flat, slopes.reshape(1, count), plain)
        new_metrics = np.empty((slots, kinds, kinds))
        for slot in range(slots):
            own = flat[size + slot * kinds : size + (slot + 1) * kinds]
            row_products(own, own, new_metrics[slot], plain)
        crossings = products[size:].reshape(slots, kinds, size)
        new_slopes, free = slopes[size:].reshape(slots, kinds), np.empty(0, np.int64)
        return GaussNewton(
            products[:size], slopes[:size], crossings, new_metrics, new_slopes, self.work, free
        )


class Disentangling(NamedTuple):
    """The task of returning the first `fresh` wires to |0⟩, as a `Compiled` problem."""

    target: Array  # (columns, rows)
    fresh: int
    fed: int  # all the wires
    bases: tuple[Array, Array]
    generators: Array

    @kernel
    def planned(self, circuit: Flat, slots: Array) -> Leakage:
        (columns, rows), wires, fresh = self.target.shape, circuit.qubits, self.fresh
        is_complex = np.bool_(np.iscomplexobj(self.target))
        steps, strides = plan_steps(
            circuit.pairs, wires, wires, as_variable(1), is_complex, np.False_
        )
        for step in range(fresh - 1, -1, -1):  # the other wires' rotations are gauge
            for field in range(steps.shape[1]):
                steps[wires - fresh + step, field] = steps[step, field]
        steps, places = steps[wires - fresh :], np.empty(slots.shape, np.int64)
        for slot in range(len(slots)):
            places[slot, 0] = slots[slot, 0] + fresh - 1
            places[slot, 1], places[slot, 2] = strides[slots[slot, 1]], strides[slots[slot, 2]]
        states, kept = np.empty((len(steps) + 2, columns, rows), self.target.dtype), rows >> fresh
        for column in range(columns):
            for row in range(rows):
                states[len(steps), column, row] = self.target[column, row]
        residual = np.empty((columns, rows - kept), self.target.dtype)
        return Leakage(steps, self.bases, kept, places, self.generators, states, residual, 0.0)
