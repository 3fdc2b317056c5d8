"""Kernels on one statevector, whose lowest bits are the lanes of a vector."""

from typing import Any

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import as_variable, kernel, leaf_kernel
from tnprep.engine.statevector.batched_kernels import (
    NO_SIGN,
    Four,
    load_four,
    read_four,
    store_four,
    times,
)
from tnprep.engine.statevector.simd import (
    add_products,
    add_scaled,
    by_bit,
    flipped,
    lane_count,
    load,
    spread,
    store,
    sum_lanes,
    zero,
)

_FEW_VECTORS = 4  # a smaller state is not worth setting up the lanes


@leaf_kernel
def _apply_by_rows(states: Array, start: int, end: int, rows: int, a: int, b: int, m: Four) -> None:
    mask, row = a | b, 0
    while row < rows:
        w, x, y, z = read_four(states, start + row, a, b)
        at = end + row
        states[at & NO_SIGN] = m[0][0] * w + m[0][1] * x + m[0][2] * y + m[0][3] * z
        states[(at + b) & NO_SIGN] = m[1][0] * w + m[1][1] * x + m[1][2] * y + m[1][3] * z
        states[(at + a) & NO_SIGN] = m[2][0] * w + m[2][1] * x + m[2][2] * y + m[2][3] * z
        states[(at + a + b) & NO_SIGN] = m[3][0] * w + m[3][1] * x + m[3][2] * y + m[3][3] * z
        row = ((row | mask) + 1) & ~mask


@kernel
def _by_row(states: Array, first: int, a: int, b: int, entries: Four) -> Any:
    """For the rows from `first` on, the conjugate of the entry that the row's two bits pick."""
    w, x = spread(states, entries[0].conjugate()), spread(states, entries[1].conjugate())
    y, z = spread(states, entries[2].conjugate()), spread(states, entries[3].conjugate())
    return by_bit(first, a, by_bit(first, b, w, x), by_bit(first, b, y, z))


@kernel
def _diagonals(states: Array, first: int, a: int, b: int, m: Four) -> Four:
    """The weights of a row itself, and of the rows with the low, the high and both bits flipped."""
    of_b = _by_row(states, first, a, b, (m[0][1], m[1][0], m[2][3], m[3][2]))
    of_a = _by_row(states, first, a, b, (m[0][2], m[1][3], m[2][0], m[3][1]))
    return (
        _by_row(states, first, a, b, (m[0][0], m[1][1], m[2][2], m[3][3])),
        of_a if a < b else of_b,
        of_b if a < b else of_a,
        _by_row(states, first, a, b, (m[0][3], m[1][2], m[2][1], m[3][0])),
    )


@kernel
def _weighted(weights: Four, vectors: Four, none: Any) -> Any:
    total = add_products(add_products(none, weights[0], vectors[0]), weights[1], vectors[1])
    return add_products(add_products(total, weights[2], vectors[2]), weights[3], vectors[3])


@leaf_kernel
def _apply_in_lanes(old: Array, new: Array, rows: int, a: int, b: int, m: Four) -> None:
    """For a gate on one or two of the lanes' bits."""
    lanes, low, high, none = lane_count(old), min(a, b), max(a, b), zero(old)
    lower, upper = _diagonals(old, as_variable(0), a, b, m), _diagonals(old, high, a, b, m)
    row = 0
    while row < rows and high < lanes:
        u = load(old, row)
        v = flipped(u, high)
        store(new, row, _weighted(lower, (u, flipped(u, low), v, flipped(v, low)), none))
        row += lanes
    while row < rows:
        u, v = load(old, row), load(old, row + high)
        beside_u, beside_v = flipped(u, low), flipped(v, low)
        store(new, row, _weighted(lower, (u, beside_u, v, beside_v), none))
        store(new, row + high, _weighted(upper, (v, beside_v, u, beside_u), none))
        row = ((row | high) + lanes) & ~high


@leaf_kernel
def apply_to_state(states: Array, start: int, end: int, rows: int, a: int, b: int, m: Four) -> None:
    """Apply the `matrix_rows` m to the state at the offset `start`. The result goes to `end`."""
    lanes, old, new = lane_count(states), states[start:], states[end:]
    if rows % lanes or rows < _FEW_VECTORS * lanes:
        _apply_by_rows(states, start, end, rows, a, b, m)
    elif min(a, b) < lanes:
        _apply_in_lanes(old, new, rows, a, b, m)
    else:
        a, b, row = a // lanes, b // lanes, 0
        while row < rows // lanes:
            store_four(new, row, a, b, times(m, load_four(old, row, a, b), zero(old)))
            row = ((row | a | b) + 1) & ~(a | b)


@leaf_kernel
def widen(states: Array, start: int, known: int, end: int, rows: int) -> None:
    """Copy the state of `known` rows at the offset `start` to `end`, with more qubits in |0⟩."""
    lanes = lane_count(states)
    for row in range(rows if known < lanes else 0):
        states[end + row] = states[start + row] if row < known else 0
    for row in range(0, 0 if known < lanes else rows, lanes):
        store(states, end + row, load(states, start + row) if row < known else zero(states))


@leaf_kernel
def find_residual(state: Array, target: Array, residual: Array) -> float:
    """Write the target's part outside the state, in the state's phase, and return the infidelity.

    Summing the residual keeps its precision, where 1 − |overlap|² would end at 1e-16.
    """
    lanes, sums, none = lane_count(state), zero(state), zero(state)
    whole = len(state) - len(state) % lanes
    for row in range(0, whole, lanes):
        sums = add_products(sums, load(state, row), load(target, row))
    overlap = sum_lanes(sums)
    for row in range(whole, len(state)):
        overlap += state[row].conjugate() * target[row]
    phase = overlap.conjugate() * (1 / abs(overlap)) if abs(overlap) > 1e-150 else overlap + 1
    sums = none
    for row in range(0, whole, lanes):
        outside = add_scaled(load(target, row), -overlap, load(state, row))
        store(residual, row, add_scaled(none, phase, outside))
        sums = add_products(sums, outside, outside)
    infidelity = float(sum_lanes(sums).real)
    for row in range(whole, len(state)):
        residual[row] = (target[row] - overlap * state[row]) * phase
        infidelity += (residual[row].conjugate() * residual[row]).real
    return infidelity
