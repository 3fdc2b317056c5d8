"""A contraction order from cotengra, flattened into the tape that `replay` runs.

A *step* is the product C[m, n] = Σ A[m, k] B[k, n] of tensors in one flat buffer. Its four tables
give the offset of each m in A, each n in B, each k in A and each k in B, so nothing is transposed.
Offsets are unsigned, which spares the test for a negative index.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel

# The columns of a tape, which has one row per step.
OFFSET_A, OFFSET_B, OFFSET_C = 0, 1, 2  # in the buffer
SIZE_M, SIZE_N, SIZE_K = 3, 4, 5
TABLES = 6  # where its tables start
A_VARIES, B_VARIES = 7, 8  # whether the operand depends on a parameter

_MOST_AXES = 40  # of one tensor; no axis has size 1, so a wider one could never be stored
_MOST_ENTRIES = 2**25  # of the buffer: with slopes and tables, about 1 GB if complex


class TooWideError(Exception):
    """The contraction would not fit in memory."""


@dataclass(frozen=True, eq=False)
class Tape:
    """The steps of one contraction. The leaves fill the start of the buffer, in their order."""

    steps: Array  # (tensors − 1, 9) uint64
    tables: Array  # uint32
    entries: int  # of the buffer; the result is its last tensor
    multiplications: float
    path: Array  # (tensors − 1, 2): each step's operands; step i makes tensor `tensors + i`


@kernel
def _trace_axes(axes: Array, ranks: Array, sizes: Array, path: Array) -> Array:
    """Fill in the axes of every step's result, and return (M, N, K) for each step, as floats.

    `axes` (tensors, most axes) holds each tensor's labels, and `ranks` (tensors,) their number.
    """
    shapes, leaves = np.ones((len(path), 3)), len(ranks) - len(path)
    holders = np.zeros(len(sizes), np.int64)
    for step in range(len(path)):
        made = leaves + step
        for side in range(2):
            for axis in range(ranks[path[step, side]]):
                holders[axes[path[step, side], axis]] += 1
        for side in range(2):
            for axis in range(ranks[path[step, side]]):
                label = axes[path[step, side], axis]
                if holders[label] == 1:
                    if ranks[made] == axes.shape[1]:
                        shapes[step, 0] = np.inf
                        return shapes
                    axes[made, ranks[made]] = label
                    ranks[made] += 1
                    shapes[step, side] *= sizes[label]
                elif side == 0:
                    shapes[step, 2] *= sizes[label]
        for axis in range(ranks[made]):
            holders[axes[made, axis]] = 0
    return shapes


@kernel
def _write_steps(
    axes: Array, ranks: Array, sizes: Array, path: Array, varies: Array, tables: Array
) -> Array:
    """The steps of a traced path. Also fills `tables`."""
    steps, leaves = np.empty((len(path), 9), np.uint64), len(ranks) - len(path)
    offsets, strides = np.zeros(len(ranks) + 1, np.int64), np.zeros((2, len(sizes)), np.int64)
    for tensor in range(len(ranks)):
        entries = 1
        for axis in range(ranks[tensor]):
            entries *= sizes[axes[tensor, axis]]
        offsets[tensor + 1] = offsets[tensor] + entries
    at = 0
    for step in range(len(path)):
        for side in range(2):
            tensor, stride = path[step, side], 1
            steps[step, OFFSET_A + side] = offsets[tensor]
            steps[step, A_VARIES + side] = varies[tensor]
            for axis in range(ranks[tensor] - 1, -1, -1):
                strides[side, axes[tensor, axis]] = stride
                stride *= sizes[axes[tensor, axis]]
        varies[leaves + step] = varies[path[step, 0]] or varies[path[step, 1]]
        steps[step, OFFSET_C], steps[step, TABLES] = offsets[leaves + step], at
        for table in range(4):
            side, shared = table & 1, table >= 2
            tensor, known = path[step, 0 if shared else side], 1
            tables[at] = 0
            for axis in range(ranks[tensor] - 1, -1, -1):
                label = axes[tensor, axis]
                if (strides[0, label] > 0 and strides[1, label] > 0) == shared:
                    for entry in range(known, known * sizes[label]):
                        tables[at + entry] = tables[at + entry - known] + strides[side, label]
                    known *= sizes[label]
            steps[step, SIZE_M + min(table, 2)] = known
            at += known
        for side in range(2):
            for axis in range(ranks[path[step, side]]):
                strides[side, axes[path[step, side], axis]] = 0
    return steps


def _search_path(inputs: Sequence[Sequence[int]], sizes: Array, *, trials: int) -> Array:
    """The best of several of cotengra's seeded greedy orders."""
    from cotengra.pathfinders.path_basic import RandomGreedyOptimizer

    symbols = [chr(0xE000 + label) for label in range(len(sizes))]  # past the surrogates
    counts = np.bincount([label for labels in inputs for label in labels], minlength=len(sizes))
    optimizer = RandomGreedyOptimizer(
        max_repeats=trials, seed=0, simplify=False, accel=True, parallel=False
    )
    path = optimizer.ssa_path(
        [[symbols[label] for label in labels] for labels in inputs],
        [symbols[label] for label in np.flatnonzero(counts == 1)],
        dict(zip(symbols, sizes.tolist(), strict=True)),
    )
    return np.array(path, np.int64).reshape(-1, 2)


def compile_tape(
    inputs: Sequence[Sequence[int]], sizes: Array, varies: Array, *, trials: int
) -> Tape:
    """The tape of the best of `trials` orders. Raises `TooWideError` if it would not fit.

    `inputs` lists each tensor's labels, which index `sizes`; a label joins at most two tensors.
    `varies` marks the tensors whose slope is wanted.
    """
    leaves, path = len(inputs), _search_path(inputs, sizes, trials=trials)
    ranks = np.array([len(labels) for labels in inputs] + [0] * (leaves - 1))
    axes = np.zeros((len(ranks), _MOST_AXES), np.int64)
    axes[np.arange(_MOST_AXES) < ranks[:, None]] = [label for labels in inputs for label in labels]
    shapes = _trace_axes(axes, ranks, sizes, path)
    if shapes[:, :2].prod(axis=1).sum() > _MOST_ENTRIES:
        raise TooWideError
    tables = np.empty(int(shapes.sum() + shapes[:, 2].sum()), np.uint32)
    marks = np.concatenate([varies, np.zeros(leaves - 1, bool)])
    steps = _write_steps(axes, ranks, sizes, path, marks, tables)
    entries = int(steps[-1, OFFSET_C] + steps[-1, SIZE_M] * steps[-1, SIZE_N])
    return Tape(steps, tables, entries, float(shapes.prod(axis=1).sum()), path)
