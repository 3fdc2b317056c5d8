"""Reverse-mode differentiation of a contraction, by replaying its `tape` forward and backward."""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.gates import expand, expand_fixed, is_fixed_angle
from tnprep.engine.compilation import kernel
from tnprep.engine.contraction.tape import (
    A_VARIES,
    B_VARIES,
    OFFSET_A,
    OFFSET_B,
    OFFSET_C,
    SIZE_K,
    SIZE_M,
    SIZE_N,
    TABLES,
)

GATE_ENTRIES = 16  # two halves of the shape (2, 2, 2)


@kernel
def replay_forward(values: Array, steps: Array, tables: Array) -> None:
    """Compute every intermediate tensor from the leaves at the start of `values`."""
    for step in range(len(steps)):
        a, b, out = steps[step, OFFSET_A], steps[step, OFFSET_B], steps[step, OFFSET_C]
        rows, columns, inner = steps[step, SIZE_M], steps[step, SIZE_N], steps[step, SIZE_K]
        of_rows = steps[step, TABLES]
        of_columns = of_rows + rows
        in_a = of_columns + columns
        in_b = in_a + inner
        for m in range(rows):
            row = a + tables[of_rows + m]
            for n in range(columns):
                column = b + tables[of_columns + n]
                total = values[row] * values[column]
                for k in range(np.uint64(1), inner):
                    total += values[row + tables[in_a + k]] * values[column + tables[in_b + k]]
                values[out + m * columns + n] = total


@kernel
def replay_backward(values: Array, slopes: Array, steps: Array, tables: Array) -> None:
    """Spread the last step's slope to the leaves."""
    for step in range(len(steps) - 1, -1, -1):
        a, b, out = steps[step, OFFSET_A], steps[step, OFFSET_B], steps[step, OFFSET_C]
        rows, columns, inner = steps[step, SIZE_M], steps[step, SIZE_N], steps[step, SIZE_K]
        of_rows = steps[step, TABLES]
        of_columns = of_rows + rows
        in_a = of_columns + columns
        in_b = in_a + inner
        if steps[step, A_VARIES]:
            for m in range(rows):
                row, of_out = a + tables[of_rows + m], out + m * columns
                for k in range(inner):
                    line = b + tables[in_b + k]
                    total = slopes[of_out] * values[line]
                    for n in range(np.uint64(1), columns):
                        total += slopes[of_out + n] * values[line + tables[of_columns + n]]
                    slopes[row + tables[in_a + k]] = total
        if steps[step, B_VARIES]:
            for n in range(columns):
                column, of_out = b + tables[of_columns + n], out + n
                for k in range(inner):
                    line = a + tables[in_a + k]
                    total = slopes[of_out] * values[line]
                    for m in range(np.uint64(1), rows):
                        total += slopes[of_out + m * columns] * values[line + tables[of_rows + m]]
                    slopes[column + tables[in_b + k]] = total


@kernel
def write_leaves(
    x: Array, qubits: int, left: Array, right: Array, values: Array, slopes: Array, gradient: Array
) -> None:
    """Write the circuit's tensors at the start of `values`; take their `slopes` to `gradient`.

    Each qubit starts as a vector. A gate c + s P ⊗ Q is the halves (c, s P) and (1, Q), each with
    the axes (bond, out, in). The second part is skipped if `gradient` is empty.
    """
    factors, rates = np.empty((2, 2, 2), left.dtype), np.empty(6)
    unit = np.zeros((1, 2, 2), left.dtype)
    width, turns = 2 * len(right), np.empty((6, 2, 2), left.dtype)
    is_fixed = is_fixed_angle(left)
    for qubit in range(qubits):
        at, to = qubit * len(right), 2 * qubit
        c, s, s_slope = expand(x, at, right, unit, factors, rates)
        values[to], values[to + 1] = c + s * factors[0, 0, 0], s * factors[0, 1, 0]
        if len(gradient):
            by_s = slopes[to] * factors[0, 0, 0] + slopes[to + 1] * factors[0, 1, 0]
            by_angle = s_slope * by_s - s / 2 * slopes[to]
            for k in range(len(right)):
                direct = slopes[to] * right[k, 0, 0] + slopes[to + 1] * right[k, 1, 0]
                gradient[at + k] = (s * direct + rates[k] * by_angle).real
    for gate in range((len(x) - qubits * len(right)) // width):
        at, to = qubits * len(right) + gate * width, 2 * qubits + GATE_ENTRIES * gate
        if is_fixed:
            c, s, s_slope = expand_fixed(x, at, left, factors, rates, turns)
        else:
            c, s, s_slope = expand(x, at, left, right, factors, rates)
        for entry in range(4):
            i, j = entry >> 1, entry & 1
            values[to + entry], values[to + 4 + entry] = c * (i == j), s * factors[0, i, j]
            values[to + 8 + entry], values[to + 12 + entry] = i == j, factors[1, i, j]
        if len(gradient):
            by_angle = -s / 2 * (slopes[to] + slopes[to + 3])
            for entry in range(4):
                by_angle += s_slope * slopes[to + 4 + entry] * factors[0, entry >> 1, entry & 1]
            for k in range(width):
                total = rates[k] * by_angle
                for entry in range(4):
                    i, j = entry >> 1, entry & 1
                    if is_fixed and 2 * k < width:
                        total += s * slopes[to + 4 + entry] * turns[k, i, j]
                    elif is_fixed:
                        total += slopes[to + 12 + entry] * turns[k, i, j]
                    elif k < len(left):
                        total += s * slopes[to + 4 + entry] * left[k, i, j]
                    else:
                        total += slopes[to + 12 + entry] * right[k - len(left), i, j]
                gradient[at + k] = total.real
