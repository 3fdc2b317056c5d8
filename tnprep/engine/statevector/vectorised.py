"""Kernels that take one statevector through a deep circuit, a vector of amplitudes at a time.

Three or four qubits hold the lowest bits of the row number, which are the lanes. Before a gate acts
on one, it trades bits with the qubit that is needed last. A *move* is such a trade or a step.
"""

from typing import Any

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import Flag, kernel
from tnprep.engine.statevector.batched_kernels import (
    Four,
    apply_to_block,
    load_four,
    matrix_rows,
    store_four,
)
from tnprep.engine.statevector.simd import add_products, lane_count, load, store, transposed, zero
from tnprep.engine.statevector.steps import ROWS, STRIDE_A, STRIDE_B

_STEP, _STRIDE_A, _STRIDE_B, _ROWS = range(4)  # the columns of the moves
TRADE = -1  # in place of a step's number


def plan_moves(steps: Array, lanes: int) -> tuple[Array, dict[int, int]]:
    """The moves (count, 4) for the steps of `plan_steps`, and where each of its strides ends up."""
    uses = steps[:, [STRIDE_A, STRIDE_B, ROWS]].tolist()
    size = max(int(steps[-1, ROWS]), 4 * lanes)
    places = {1 << bit: 1 << bit for bit in range(size.bit_length() - 1)}
    needed = {stride: [len(uses)] for stride in places}  # the steps to come, the next one last
    for step in reversed(range(len(uses))):
        for stride in uses[step][:2]:
            needed[stride].append(step)
    moves = []
    for step, (a, b, rows) in enumerate(uses):
        rows = max(rows, 4 * lanes)
        for stride in a, b:
            if places[stride] < lanes:
                others = (other for other, place in places.items() if lanes <= place < rows)
                idle = max(others, key=lambda other: needed[other][-1])
                moves.append((TRADE, places[stride], places[idle], rows))
                places[stride], places[idle] = places[idle], places[stride]
        moves.append((step, places[a], places[b], rows))
        needed[a].pop()
        needed[b].pop()
    return np.array(moves), places


@kernel
def trade(state: Array, rows: int, lane: int, stride: int) -> None:
    """Swap two bits of the row number, of which the first is a lane's."""
    row = 0
    while row < rows:
        low, high = load(state, row), load(state, row + stride)
        if lane == 1:
            low, high = transposed(low, high, 1)
        elif lane == 2:
            low, high = transposed(low, high, 2)
        elif lane == 4:
            low, high = transposed(low, high, 4)
        else:
            low, high = transposed(low, high, 8)
        store(state, row, low)
        store(state, row + stride, high)
        row = ((row | stride) + lane_count(state)) & ~stride


@kernel
def run_moves(moves: Array, matrices: Array, state: Array, inverse: Flag) -> None:
    """Apply the moves to `state`, or undo them."""
    lanes = lane_count(state)
    for count in range(len(moves)):
        move = len(moves) - 1 - count if inverse else count
        step, rows = moves[move, _STEP], moves[move, _ROWS]
        a, b = moves[move, _STRIDE_A], moves[move, _STRIDE_B]
        if step == TRADE:
            trade(state, rows, a, b)
        else:
            matrix = matrix_rows(matrices, step, inverse)
            apply_to_block(state, rows // lanes, a // lanes, b // lanes, matrix)


@kernel
def _add_row(totals: Four, bra: Any, ket: Four) -> Four:
    return (
        add_products(totals[0], bra, ket[0]),
        add_products(totals[1], bra, ket[1]),
        add_products(totals[2], bra, ket[2]),
        add_products(totals[3], bra, ket[3]),
    )


@kernel
def _reduce(bra: Array, ket: Array, rows: int, a: int, b: int, sums: Array) -> None:
    """Trace out the other qubits but for the lanes: sums[i, j, lane] = Σ conj(bra[i]) ket[j]."""
    none, mask, lanes = zero(ket), a | b, lane_count(ket)
    for half in range(2):  # sixteen sums at once would not fit the registers
        first = second = (none, none, none, none)
        row = 0
        while row < rows:
            kets, at = load_four(ket, row, a, b), row + half * a
            first = _add_row(first, load(bra, at * lanes), kets)
            second = _add_row(second, load(bra, (at + b) * lanes), kets)
            row = ((row | mask) + 1) & ~mask
        store_four(sums, 8 * half, 2, 1, first)
        store_four(sums, 8 * half + 4, 2, 1, second)


@kernel
def find_transitions(moves: Array, matrices: Array, bra: Array, ket: Array) -> Array:
    """R (steps, 4, 4): an operator O just after a step makes ⟨bra|ket⟩ into Σ O × R[step].

    Takes both vectors back to the start of the circuit.
    """
    lanes = lane_count(ket)
    transitions, sums = np.zeros((len(matrices), 4, 4), ket.dtype), np.empty(16 * lanes, ket.dtype)
    for move in range(len(moves) - 1, -1, -1):
        step, rows = moves[move, _STEP], moves[move, _ROWS]
        a, b = moves[move, _STRIDE_A], moves[move, _STRIDE_B]
        if step != TRADE:
            _reduce(bra, ket, rows // lanes, a // lanes, b // lanes, sums)
            for entry in range(16):
                for lane in range(lanes):
                    transitions[step, entry >> 2, entry & 3] += sums[entry * lanes + lane]
        run_moves(moves[move : move + 1], matrices, ket, np.bool_(True))
        run_moves(moves[move : move + 1], matrices, bra, np.bool_(True))
    return transitions
