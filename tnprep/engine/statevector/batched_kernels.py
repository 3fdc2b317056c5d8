"""Kernels on a block: statevectors side by side, flat with the shape (rows, lanes).

A gate's two qubits are given as the strides `a` and `b` of their bits in the row number. A plain
state is read from `states`, starting at the offset `at`.
"""

from typing import Any

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import Flag, kernel, leaf_kernel
from tnprep.engine.statevector.simd import HAS_AVX512, add_scaled, lane_count, load, store, zero

Four = tuple[Any, Any, Any, Any]

NO_SIGN = (1 << 62) - 1  # an index masked with this is spared the test for a negative one
_CACHE_LINE = 64


@kernel
def aligned(like: Array, size: int) -> Array:
    """An unfilled vector of the type of `like`, which starts at one of the cache's lines."""
    spare = np.empty(size + _CACHE_LINE // like.itemsize, like.dtype)
    skip = (-np.int64(spare.ctypes.data) % _CACHE_LINE) // spare.itemsize
    return spare[skip : skip + size]


@kernel
def _combine(total: Any, scalars: Four, lanes: Four) -> Any:
    total = add_scaled(add_scaled(total, scalars[0], lanes[0]), scalars[1], lanes[1])
    return add_scaled(add_scaled(total, scalars[2], lanes[2]), scalars[3], lanes[3])


@kernel
def add_outer(totals: Four, scalar: Any, lanes: Four) -> Four:
    """Each total plus conj(scalar) times its lanes."""
    scalar = scalar.conjugate()
    return (
        add_scaled(totals[0], scalar, lanes[0]),
        add_scaled(totals[1], scalar, lanes[1]),
        add_scaled(totals[2], scalar, lanes[2]),
        add_scaled(totals[3], scalar, lanes[3]),
    )


@kernel
def load_four(block: Array, row: int, a: int, b: int) -> Four:
    lanes = lane_count(block)
    return (
        load(block, row * lanes),
        load(block, (row + b) * lanes),
        load(block, (row + a) * lanes),
        load(block, (row + a + b) * lanes),
    )


@kernel
def store_four(block: Array, row: int, a: int, b: int, four: Four) -> None:
    lanes = lane_count(block)
    store(block, row * lanes, four[0])
    store(block, (row + b) * lanes, four[1])
    store(block, (row + a) * lanes, four[2])
    store(block, (row + a + b) * lanes, four[3])


@kernel
def read_four(states: Array, at: int, a: int, b: int) -> Four:
    """The amplitudes of |00⟩, |01⟩, |10⟩ and |11⟩."""
    return (
        states[at & NO_SIGN],
        states[(at + b) & NO_SIGN],
        states[(at + a) & NO_SIGN],
        states[(at + a + b) & NO_SIGN],
    )


@leaf_kernel
def matrix_rows(matrices: Array, index: int, inverse: Flag) -> Four:
    """The rows of matrices[index], or of its adjoint, as tuples that can stay in registers."""
    m = matrices[index]
    if inverse:
        return (
            (m[0, 0].conjugate(), m[1, 0].conjugate(), m[2, 0].conjugate(), m[3, 0].conjugate()),
            (m[0, 1].conjugate(), m[1, 1].conjugate(), m[2, 1].conjugate(), m[3, 1].conjugate()),
            (m[0, 2].conjugate(), m[1, 2].conjugate(), m[2, 2].conjugate(), m[3, 2].conjugate()),
            (m[0, 3].conjugate(), m[1, 3].conjugate(), m[2, 3].conjugate(), m[3, 3].conjugate()),
        )
    return (
        (m[0, 0], m[0, 1], m[0, 2], m[0, 3]),
        (m[1, 0], m[1, 1], m[1, 2], m[1, 3]),
        (m[2, 0], m[2, 1], m[2, 2], m[2, 3]),
        (m[3, 0], m[3, 1], m[3, 2], m[3, 3]),
    )


@kernel
def times(matrix: Four, old: Four, none: Any) -> Four:
    """The `matrix_rows` times four rows of a block. `none` is lanes of zeros."""
    return (
        _combine(none, matrix[0], old),
        _combine(none, matrix[1], old),
        _combine(none, matrix[2], old),
        _combine(none, matrix[3], old),
    )


@leaf_kernel
def apply_to_block(block: Array, rows: int, a: int, b: int, matrix: Four) -> None:
    """Apply a gate to every lane."""
    mask, row = a | b, 0
    while row < rows:
        store_four(block, row, a, b, times(matrix, load_four(block, row, a, b), zero(block)))
        row = ((row | mask) + 1) & ~mask


@leaf_kernel
def add_to_block(
    block: Array, rows: int, a: int, b: int, operators: Array, states: Array, at: int
) -> None:
    """Add to each lane its own operator (4, 4, lanes) applied to the state."""
    first, second = load_four(operators, 0, 2, 1), load_four(operators, 4, 2, 1)
    third, fourth = load_four(operators, 8, 2, 1), load_four(operators, 12, 2, 1)
    mask, row = a | b, 0
    while row < rows:
        state, old = read_four(states, at + row, a, b), load_four(block, row, a, b)
        new = (
            _combine(old[0], state, first),
            _combine(old[1], state, second),
            _combine(old[2], state, third),
            _combine(old[3], state, fourth),
        )
        store_four(block, row, a, b, new)
        row = ((row | mask) + 1) & ~mask


@leaf_kernel
def reduce_block(
    block: Array, rows: int, a: int, b: int, states: Array, at: int, reduced: Array
) -> None:
    """Trace out all other qubits: reduced[j, i, lane] = Σ conj(state[j]) lane[i]."""
    none, mask = zero(block), a | b
    for half in range(1 if HAS_AVX512 else 2):  # else sixteen sums would not fit the registers
        first = second = third = fourth = (none, none, none, none)
        start, row = at + half * a, 0
        while row < rows:
            lanes = load_four(block, row, a, b)
            first = add_outer(first, states[(start + row) & NO_SIGN], lanes)
            second = add_outer(second, states[(start + row + b) & NO_SIGN], lanes)
            if HAS_AVX512:
                third = add_outer(third, states[(start + row + a) & NO_SIGN], lanes)
                fourth = add_outer(fourth, states[(start + row + a + b) & NO_SIGN], lanes)
            row = ((row | mask) + 1) & ~mask
        if HAS_AVX512:
            store_four(reduced, 8, 2, 1, third)
            store_four(reduced, 12, 2, 1, fourth)
        store_four(reduced, 8 * half, 2, 1, first)
        store_four(reduced, 8 * half + 4, 2, 1, second)


@leaf_kernel
def project_reduced(reduced: Array, operators: Array, index: int, out: Array, at: int) -> None:
    """Add ⟨operators[index] state|lane⟩ for every lane to out[at:], from `reduce_block`."""
    total = load(out, at)
    for i in range(4):
        for j in range(4):
            lanes = load(reduced, (4 * j + i) * lane_count(out))
            total = add_scaled(total, operators[index, i, j].conjugate(), lanes)
    store(out, at, total)
