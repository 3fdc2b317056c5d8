"""The Cholesky factor of a damped metric, with any number of right-hand sides solved in passing.

A search's matrices have tens of rows, on which LAPACK is several times slower than these loops.
"""

import math

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import as_variable, kernel
from tnprep.engine.statevector.batched_kernels import add_outer, aligned, load_four, store_four
from tnprep.engine.statevector.simd import LANES, zero

PANEL = 4 * LANES  # columns that are worked on together


@kernel
def whiten(metric: Array, damping: float, slope: Array, rows: Array) -> tuple[Array, bool]:
    """[U | U⁻ᵀ slope | U⁻ᵀ rowsᵀ], for the upper triangle U with UᵀU = metric + damping.

    Spare columns follow. The second result is False if rounding left a negative direction.
    """
    count, used = len(slope), len(slope) + 1 + len(rows)
    # An odd number of vectors spreads a column over the cache's sets.
    vectors = (used + PANEL - 1) // PANEL * 4 + 1
    flat = aligned(slope, count * vectors * LANES)
    table, scales = flat.reshape(count, vectors * LANES), slope.copy()
    for i in range(count):
        for j in range(count):
            table[i, j] = metric[i, j]
        table[i, i] += damping
        table[i, count] = slope[i]
        for j in range(len(rows)):
            table[i, count + 1 + j] = rows[j, i]
        for j in range(used, vectors * LANES):
            table[i, j] = 0
    none, low, high = zero(flat), as_variable(1), as_variable(2)
    for start in range(0, used, PANEL):
        for i in range(min(count, start + PANEL)):
            at = i * vectors + start // LANES
            sums = load_four(flat, at, high, low)
            for k in range(i):
                above = load_four(flat, k * vectors + start // LANES, high, low)
                sums = add_outer(sums, -table[k, i], above)
            if i >= start:
                store_four(flat, at, high, low, sums)
                if not table[i, i] > 0:
                    return table, False
                scales[i] = 1 / math.sqrt(table[i, i])
            store_four(flat, at, high, low, add_outer((none, none, none, none), scales[i], sums))
    return table, True


@kernel
def unwhiten(table: Array, vector: Array) -> None:
    """Make `vector` into U⁻¹ vector, with the U of `whiten`."""
    for i in range(len(vector) - 1, -1, -1):
        vector[i] = value = vector[i] / table[i, i]
        for k in range(i):
            vector[k] -= table[k, i] * value
