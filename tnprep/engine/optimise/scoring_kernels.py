"""The small loops of `gate_scoring`, in which NumPy would spend its time on calls."""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel


@kernel
def _solve_each(matrices: Array, vectors: Array) -> tuple[Array, Array]:
    """x = M⁻¹v and x·v for many small positive matrices, which it overwrites."""
    count, size = vectors.shape
    solved, products = vectors.copy(), np.zeros(count)
    for k in range(count):
        for pivot in range(size):
            for row in range(size):
                if row != pivot:
                    ratio = matrices[k, row, pivot] / matrices[k, pivot, pivot]
                    solved[k, row] -= ratio * solved[k, pivot]
                    for column in range(size):
                        matrices[k, row, column] -= ratio * matrices[k, pivot, column]
        for row in range(size):
            solved[k, row] /= matrices[k, row, row]
            products[k] += solved[k, row] * vectors[k, row]
    return solved, products


@kernel
def insertion_gains(
    shared: Array, old_slope: Array, metrics: Array, slopes: Array, damping: float
) -> tuple[Array, Array]:
    """Each candidate's best p and its gain. `shared` and `old_slope` are whitened."""
    count, width = 2 * len(slopes), slopes.shape[1] // 2
    schur, own = np.empty((count, width, width)), np.empty((count, width))
    for k in range(count):
        slot, first = k // 2, k % 2 * width
        for i in range(width):
            total = slopes[slot, first + i]
            for p in range(len(old_slope)):
                total -= shared[k * width + i, p] * old_slope[p]
            own[k, i] = total
            for j in range(i + 1):
                total = metrics[slot, first + i, first + j] + damping * (i == j)
                for p in range(len(old_slope)):
                    total -= shared[k * width + i, p] * shared[k * width + j, p]
                schur[k, i, j] = schur[k, j, i] = total
    return _solve_each(schur, own)


@kernel
def both_ways(slots: Array) -> tuple[Array, Array]:
    """The positions and pairs of two candidates for each slot."""
    positions, pairs = np.empty(2 * len(slots), np.int64), np.empty((2 * len(slots), 2), np.int64)
    for k in range(len(positions)):
        positions[k] = slots[k // 2, 0]
        pairs[k, k % 2], pairs[k, 1 - k % 2] = slots[k // 2, 1], slots[k // 2, 2]
    return positions, pairs


@kernel
def removal_losses(inverse: Array, gates: Array) -> tuple[Array, Array]:
    """The `losses` and `shifts` of `Removals`, from the inverse of the metric."""
    (count, width), first = gates.shape, len(inverse) - gates.size
    blocks, p = np.empty((count, width, width)), np.zeros((count, width))
    for gate in range(count):
        at = first + gate * width
        for i in range(width):
            # p goes to zero while q is held, or the linear model would cancel p by doubling q.
            p[gate, i] = gates[gate, i] * (i < 3)
            for j in range(width):
                blocks[gate, i, j] = inverse[at + i, at + j]
    (forces, losses), shifts = _solve_each(blocks, p), np.zeros((count, len(inverse)))
    for gate in range(count):
        for i in range(width):
            for column in range(len(inverse)):
                shifts[gate, column] -= forces[gate, i] * inverse[first + gate * width + i, column]
    return losses, shifts


@kernel
def with_gates(
    pairs: Array, gates: Array, positions: Array, new_pairs: Array, new_gates: Array, chosen: Array
) -> tuple[Array, Array]:
    """The pairs and gates, with each chosen new one just before the old one at its position."""
    count, at = len(pairs) + len(chosen), 0
    all_pairs, all_gates = np.empty((count, 2), np.int64), np.empty((count, gates.shape[1]))
    for position in range(len(pairs) + 1):
        for turn in range(len(chosen) + (position < len(pairs))):
            is_new = turn < len(chosen)
            k = chosen[turn] if is_new else position
            if not is_new or positions[k] == position:
                for side in range(2):
                    all_pairs[at, side] = new_pairs[k, side] if is_new else pairs[k, side]
                for i in range(gates.shape[1]):
                    all_gates[at, i] = new_gates[k, i] if is_new else gates[k, i]
                at += 1
    return all_pairs, all_gates


@kernel
def without_gates(
    rotations: Array, pairs: Array, gates: Array, shifts: Array, chosen: Array
) -> tuple[Array, Array, Array]:
    """The rotations, pairs and gates, less the chosen gates and moved by their shifts."""
    rotations, gates, pairs, kept = rotations.copy(), gates.copy(), pairs.copy(), 0
    for gate in chosen:
        for i in range(rotations.size):
            rotations.reshape(-1)[i] += shifts[gate, i]
        for i in range(gates.size):
            gates.reshape(-1)[i] += shifts[gate, rotations.size + i]
        pairs[gate, 0] = -1
    for gate in range(len(pairs)):
        if pairs[gate, 0] >= 0:
            pairs[kept, 0], pairs[kept, 1] = pairs[gate, 0], pairs[gate, 1]
            for i in range(gates.shape[1]):
                gates[kept, i] = gates[gate, i]
            kept += 1
    return rotations, pairs[:kept], gates[:kept]
