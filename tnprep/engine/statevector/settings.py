"""Kernels for a circuit with controls, which is a small circuit of its own for each *setting*.

A setting gives each control a bit. Eight settings share the lanes, so states have the shape
(groups, rows, LANES). `signs` (groups, 1 + controls, LANES) holds ones, and then each control's
eigenvalue of Z. An operator is a 4 × 4 matrix, whose second qubit may be a control.
"""

from typing import Any

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import Flag, kernel
from tnprep.engine.statevector.batched_kernels import Four, aligned, apply_to_block, matrix_rows
from tnprep.engine.statevector.simd import LANES, add_products, add_scaled, load, store, zero
from tnprep.engine.statevector.steps import STRIDE_A, STRIDE_B

# A plan has the columns of `steps`, but for this one. It is the row of `signs` that stands for the
# second qubit where STRIDE_B is 0.
SIGN = 2
AFTER, PLACE = 3, 4  # of a Jacobian's column: the step that it follows, and its row in the output


@kernel
def _entry(if_zero: Any, if_one: Any, none: Any, ones: Any, sign: Any) -> Any:
    """The conjugate of a matrix's entry in each lane."""
    total = if_zero.conjugate() + if_one.conjugate()
    return add_scaled(add_scaled(none, total, ones), if_zero.conjugate() - if_one.conjugate(), sign)


@kernel
def _apply_controlled(block: Array, rows: int, a: int, m: Four, ones: Any, sign: Any) -> None:
    none = zero(block)
    ones, sign = add_scaled(none, 0.5, ones), add_scaled(none, 0.5, sign)
    m00, m01 = (
        _entry(m[0][0], m[1][1], none, ones, sign),
        _entry(m[0][2], m[1][3], none, ones, sign),
    )
    m10, m11 = (
        _entry(m[2][0], m[3][1], none, ones, sign),
        _entry(m[2][2], m[3][3], none, ones, sign),
    )
    row = 0
    while row < rows:
        low, high = load(block, row * LANES), load(block, (row + a) * LANES)
        store(block, row * LANES, add_products(add_products(none, m00, low), m01, high))
        store(block, (row + a) * LANES, add_products(add_products(none, m10, low), m11, high))
        row = ((row | a) + 1) & ~a


@kernel
def _apply(
    block: Array,
    rows: int,
    plan: Array,
    matrices: Array,
    index: int,
    signs: Array,
    group: int,
    inverse: Flag,
) -> None:
    a, b, matrix = (
        plan[index, STRIDE_A],
        plan[index, STRIDE_B],
        matrix_rows(matrices, index, inverse),
    )
    if b:
        apply_to_block(block, rows, a, b, matrix)
    else:
        at = group * signs.shape[1] * LANES
        sign = load(signs, at + plan[index, SIGN] * LANES)
        _apply_controlled(block, rows, a, matrix, load(signs, at), sign)


@kernel
def _copy(source: Array, start: int, block: Array, at: int, rows: int) -> None:
    for row in range(rows):
        store(block, (at + row) * LANES, load(source, (start + row) * LANES))


@kernel
def run_settings(steps: Array, matrices: Array, signs: Array, source: Array, states: Array) -> None:
    """Fill `states` with the circuit's, from |0…0⟩ times `source` (settings,)."""
    rows = states.shape[1]
    block = aligned(source, rows * LANES)
    for group in range(len(states)):
        for row in range(rows):
            store(block, row * LANES, zero(block))
        _copy(source, group, block, 0, 1)
        for step in range(len(steps)):
            _apply(block, rows, steps, matrices, step, signs, group, np.bool_(False))
        _copy(block, 0, states, group * rows, rows)


@kernel
def _overlap(total: Any, block: Array, start: int, ket: Array, rows: int) -> Any:
    odd = zero(ket)  # two sums, so that one need not wait for the other
    for row in range(0, rows, 2):
        at, own = (start + row) * LANES, row * LANES
        total = add_products(total, load(block, at), load(ket, own))
        odd = add_products(odd, load(block, at + LANES), load(ket, own + LANES))
    return add_scaled(total, 1.0, odd)


@kernel
def project_columns(
    steps: Array,
    matrices: Array,
    columns: Array,
    operators: Array,
    signs: Array,
    states: Array,
    bras: Array,
    products: Array,
    phase_rates: Array,
) -> None:
    """Project the Jacobian's columns on `bras` and on the final `states`, setting by setting.

    A column is the state with one of the `operators` put into the circuit, and `columns` is their
    plan, sorted by time. `bras` has the shape (groups, count, rows, LANES), `products` (columns,
    groups, count, LANES) and `phase_rates` (columns, groups, LANES). With one group, `bras` serves
    all, and `products` sums over all. With one bra, `phase_rates` is left alone.
    """
    rows, count = states.shape[1], bras.shape[1]
    block, moved = aligned(states, (1 + count) * rows * LANES), aligned(states, rows * LANES)
    for group in range(len(states)):
        _copy(states, group * rows, block, 0, rows)
        _copy(bras, group % len(bras) * count * rows, block, rows, count * rows)
        step, own = len(steps) - 1, group % products.shape[1]
        for column in range(len(columns) - 1, -1, -1):
            while step > columns[column, AFTER]:
                _apply(
                    block, (1 + count) * rows, steps, matrices, step, signs, group, np.bool_(True)
                )
                step -= 1
            _copy(block, 0, moved, 0, rows)
            _apply(moved, rows, columns, operators, column, signs, group, np.bool_(False))
            at = columns[column, PLACE] * products.shape[1] + own
            if count > 1:
                store(phase_rates, at * LANES, _overlap(zero(block), block, 0, moved, rows))
            for bra in range(count):
                place = (at * count + bra) * LANES
                total = load(products, place) if group > own else zero(block)
                store(products, place, _overlap(total, block, (1 + bra) * rows, moved, rows))
