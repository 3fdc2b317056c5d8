"""Kernels that replay a contraction from its tape, forward and backward, in one flat buffer.

A step is the product C[m, n] = Σ A[m, k] B[k, n]. Its row holds the offsets of A, B and C, the
sizes M, N and K, the start of its tables, and whether A and B depend on a parameter. The tables
give the offset of each m in A, each n in B, each k in A and each k in B, so nothing is transposed.
Offsets are unsigned, which spares the test for a negative index.
"""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.gates import expand
from tnprep.engine.compilation import kernel

GATE_ENTRIES = 16  # two halves of the shape (2, 2, 2)


@kernel
def replay_forward(values: Array, steps: Array, tables: Array) -> None:
    """Compute every intermediate tensor from the leaves at the start of `values`."""
    for step in range(len(steps)):
        a, b, out = steps[step, 0], steps[step, 1], steps[step, 2]
        rows, columns, inner = steps[step, 3], steps[step, 4], steps[step, 5]
        of_rows = steps[step, 6]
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
        a, b, out = steps[step, 0], steps[step, 1], steps[step, 2]
        rows, columns, inner = steps[step, 3], steps[step, 4], steps[step, 5]
        of_rows = steps[step, 6]
        of_columns = of_rows + rows
        in_a = of_columns + columns
        in_b = in_a + inner
        if steps[step, 7]:
            for m in range(rows):
                row, of_out = a + tables[of_rows + m], out + m * columns
                for k in range(inner):
                    line = b + tables[in_b + k]
                    total = slopes[of_out] * values[line]
                    for n in range(np.uint64(1), columns):
                        total += slopes[of_out + n] * values[line + tables[of_columns + n]]
                    slopes[row + tables[in_a + k]] = total
        if steps[step, 8]:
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
    width = len(left) + len(right) * (len(right) > 1)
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
                    if k < len(left):
                        total += s * slopes[to + 4 + entry] * left[k, i, j]
                    else:
                        total += slopes[to + 12 + entry] * right[k - len(left), i, j]
                gradient[at + k] = total.real
