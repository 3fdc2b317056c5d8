"""Kernels for the inner products of the statevector's Jacobian, which is never held whole.

Inner products do not change under the gates that follow, so each is taken as soon as both columns
exist, while the state is still small. Columns travel eight at a time, and stay in the cache.
"""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel
from tnprep.engine.statevector.batched_kernels import (
    add_to_block,
    apply_to_block,
    matrix_rows,
    new_block,
    project_block,
    project_reduced,
    reduce_block,
)
from tnprep.engine.statevector.simd import LANES
from tnprep.engine.statevector.steps import (
    FIRST_PARAMETER,
    OFFSET,
    PARAMETERS,
    ROWS,
    STRIDE_A,
    STRIDE_B,
)


@kernel
def _columns(steps: Array) -> tuple[Array, Array]:
    """The Jacobian's columns in order of time: each one's parameter and step."""
    total = 0
    for step in range(len(steps)):
        total += steps[step, PARAMETERS]
    parameter, owner, column = np.empty(total, np.int64), np.empty(total, np.int64), 0
    for step in range(len(steps)):
        for k in range(steps[step, PARAMETERS]):
            parameter[column], owner[column] = steps[step, FIRST_PARAMETER] + k, step
            column += 1
    return parameter, owner


@kernel
def _carry_forward(
    steps: Array,
    matrices: Array,
    tangents: Array,
    states: Array,
    parameter: Array,
    owner: Array,
    block: Array,
    products: Array,
) -> None:
    """Create a block of columns and take it to the end of the circuit.

    products[p, lane] becomes ⟨column of p|lane⟩, for the parameters not earlier than the lane's.
    """
    reduced, operators = np.empty(16 * LANES, block.dtype), np.empty((4, 4, LANES), block.dtype)
    block[:] = 0
    for step in range(owner[0], len(steps)):
        a, b = steps[step, STRIDE_A], steps[step, STRIDE_B]
        rows, at = steps[step, ROWS], steps[step, OFFSET]
        if step > owner[0]:
            apply_to_block(block, rows, a, b, matrix_rows(matrices, step, np.bool_(False)))
        if step <= owner[-1]:
            for i in range(4):
                for j in range(4):
                    for lane in range(LANES):
                        born = lane < len(owner) and owner[lane] == step
                        operators[i, j, lane] = tangents[parameter[lane], i, j] if born else 0
            add_to_block(block, rows, a, b, operators, states, at)
        reduce_block(block, rows, a, b, states, at, reduced)
        first = steps[step, FIRST_PARAMETER]
        for p in range(first, first + steps[step, PARAMETERS]):
            project_reduced(reduced, tangents, p, products, p * LANES)


@kernel
def _carry_back(
    steps: Array,
    matrices: Array,
    states: Array,
    slots: Array,
    generators: Array,
    block: Array,
    crossings: Array,
    first: int,
) -> None:
    """Take a block back from the end; crossings[slot, k, first:] = ⟨generator k state|lane⟩."""
    reduced, step = np.empty(16 * LANES, block.dtype), len(steps) - 1
    rows = steps[step, ROWS]
    for slot in range(len(slots) - 1, -1, -1):
        after, a, b = slots[slot]
        while step > after:
            inverse = matrix_rows(matrices, step, np.bool_(True))
            apply_to_block(block, rows, steps[step, STRIDE_A], steps[step, STRIDE_B], inverse)
            step -= 1
        reduce_block(block, rows, a, b, states, steps[step, OFFSET], reduced)
        for k in range(len(generators)):
            at = (slot * len(generators) + k) * crossings.shape[2] + first
            project_reduced(reduced, generators, k, crossings, at)


@kernel
def normal_equations(
    steps: Array,
    matrices: Array,
    tangents: Array,
    states: Array,
    residual: Array,
    slots: Array,
    generators: Array,
) -> tuple[Array, Array, Array]:
    """The metric H and the slope g of the model: infidelity(x + δ) ≈ infidelity − 2 gδ + δHδ.

    H is the Fubini–Study metric, which ignores the global phase. The third result serves new
    gates. For each of the `slots` (after step, stride a, stride b), sorted by step, and each of the
    `generators` (count, 4, 4), it has the new column's entries of H, then of g, then its rate of
    change of the global phase. Slots need a plan made without `grow`.
    """
    parameter, owner = _columns(steps)
    count, state = len(parameter), states[steps[-1, OFFSET] :]
    padded = (count + 2 + LANES - 1) // LANES * LANES
    block, products = new_block(residual, len(residual)), np.empty((count, LANES), states.dtype)
    on_state, on_residual = np.zeros(padded, states.dtype), np.zeros(padded, states.dtype)
    crossings = np.empty((len(slots), len(generators), padded), states.dtype)
    metric, slope = np.empty((count, count)), np.empty(count)
    for first in range(0, count + 2 * (len(slots) > 0), LANES):
        end = min(first + LANES, count)
        if first < count:
            own = parameter[first:end]
            _carry_forward(
                steps, matrices, tangents, states, own, owner[first:end], block, products
            )
            project_block(block, state, on_state, first)
            project_block(block, residual, on_residual, first)
            for column in range(first, end):
                for later in range(column, count):
                    p, q = parameter[column], parameter[later]
                    metric[p, q] = metric[q, p] = products[q, column - first].real
        if len(slots):
            # The residual and the state ride in the two lanes after the last column.
            for column in range(max(first, count), min(first + LANES, count + 2)):
                rider = residual if column == count else state
                for row in range(len(rider)):
                    block[row * LANES + column - first] = rider[row]
            _carry_back(steps, matrices, states, slots, generators, block, crossings, first)
    phase_rate = np.empty(count)
    for column in range(count):
        slope[parameter[column]] = on_residual[column].real
        phase_rate[parameter[column]] = on_state[column].imag
    for p in range(count):
        for q in range(count):
            metric[p, q] -= phase_rate[p] * phase_rate[q]
    new = np.empty((len(slots), len(generators), count + 2))
    for slot in range(len(slots)):
        for k in range(len(generators)):
            rate = -crossings[slot, k, count + 1].imag
            for column in range(count):
                p = parameter[column]
                new[slot, k, p] = crossings[slot, k, column].real - rate * phase_rate[p]
            new[slot, k, count], new[slot, k, count + 1] = crossings[slot, k, count].real, rate
    return metric, slope, new
