"""Kernels on a block: eight statevectors side by side, flat with the shape (rows, LANES).

A gate's two qubits are given as the strides `a` and `b` of their bits in the row number. A plain
state is read from `states`, starting at the offset `at`.
"""

from typing import Any

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import Flag, kernel
from tnprep.engine.statevector.simd import LANES, add_scaled, load, store, zero

Four = tuple[Any, Any, Any, Any]

NO_SIGN = (1 << 62) - 1  # an index masked with this is spared the test for a negative one
_CACHE_LINE = 64


@kernel
def new_block(like: Array, rows: int) -> Array:
    """An unfilled block of the type of `like`, aligned with the cache's lines."""
    spare = np.empty(rows * LANES + _CACHE_LINE, like.dtype)
    skip = (-np.int64(spare.ctypes.data) % _CACHE_LINE) // spare.itemsize
    return spare[skip : skip + rows * LANES]


@kernel
def _combine(total: Any, scalars: Four, lanes: Four) -> Any:
    total = add_scaled(add_scaled(total, scalars[0], lanes[0]), scalars[1], lanes[1])
    return add_scaled(add_scaled(total, scalars[2], lanes[2]), scalars[3], lanes[3])


@kernel
def _add_outer(totals: Four, scalar: Any, lanes: Four) -> Four:
    scalar = scalar.conjugate()
    return (
        add_scaled(totals[0], scalar, lanes[0]),
        add_scaled(totals[1], scalar, lanes[1]),
        add_scaled(totals[2], scalar, lanes[2]),
        add_scaled(totals[3], scalar, lanes[3]),
    )


@kernel
def load_four(block: Array, row: int, a: int, b: int) -> Four:
    return (
        load(block, row * LANES),
        load(block, (row + b) * LANES),
        load(block, (row + a) * LANES),
        load(block, (row + a + b) * LANES),
    )


@kernel
def store_four(block: Array, row: int, a: int, b: int, lanes: Four) -> None:
    store(block, row * LANES, lanes[0])
    store(block, (row + b) * LANES, lanes[1])
    store(block, (row + a) * LANES, lanes[2])
    store(block, (row + a + b) * LANES, lanes[3])


@kernel
def read_four(states: Array, at: int, a: int, b: int) -> Four:
    """The amplitudes of |00⟩, |01⟩, |10⟩ and |11⟩."""
    return (
        states[at & NO_SIGN],
        states[(at + b) & NO_SIGN],
        states[(at + a) & NO_SIGN],
        states[(at + a + b) & NO_SIGN],
    )


@kernel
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
def apply_to_block(block: Array, rows: int, a: int, b: int, matrix: Four) -> None:
    """Apply a gate to every lane."""
    none, mask, row = zero(block), a | b, 0
    while row < rows:
        old = load_four(block, row, a, b)
        new = (
            _combine(none, matrix[0], old),
            _combine(none, matrix[1], old),
            _combine(none, matrix[2], old),
            _combine(none, matrix[3], old),
        )
        store_four(block, row, a, b, new)
        row = ((row | mask) + 1) & ~mask


@kernel
def add_to_block(
    block: Array, rows: int, a: int, b: int, operators: Array, states: Array, at: int
) -> None:
    """Add to each lane its own operator (4, 4, LANES) applied to the state."""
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


@kernel
def reduce_block(
    block: Array, rows: int, a: int, b: int, states: Array, at: int, reduced: Array
) -> None:
    """Trace out all other qubits: reduced[j, i, lane] = Σ conj(state[j]) lane[i]."""
    none, mask = zero(block), a | b
    for half in range(2):  # sixteen sums at once would not fit the registers
        first = second = (none, none, none, none)
        start, row = at + half * a, 0
        while row < rows:
            lanes = load_four(block, row, a, b)
            first = _add_outer(first, states[(start + row) & NO_SIGN], lanes)
            second = _add_outer(second, states[(start + row + b) & NO_SIGN], lanes)
            row = ((row | mask) + 1) & ~mask
        store_four(reduced, 8 * half, 2, 1, first)
        store_four(reduced, 8 * half + 4, 2, 1, second)


@kernel
def project_reduced(reduced: Array, operators: Array, index: int, out: Array, at: int) -> None:
    """Add ⟨operators[index] state|lane⟩ for every lane to out[at:], from `reduce_block`."""
    total = load(out, at)
    for i in range(4):
        for j in range(4):
            lanes = load(reduced, (4 * j + i) * LANES)
            total = add_scaled(total, operators[index, i, j].conjugate(), lanes)
    store(out, at, total)
