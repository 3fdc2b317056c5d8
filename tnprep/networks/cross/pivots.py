"""One step of tensor cross interpolation: a truncated basis for a bond, and its pivots.

Each side of a bond has an orthonormal basis of functions and as many pivots. Values at the pivots
give coefficients in the basis, so a small block of values can be truncated in the state's own norm.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tnprep.networks.tree.linalg import rank_within, split_scale, svd

SMALLEST_SCALE = 1e-60  # of a pivot against the largest: products of three stay in range
# Pivots are chosen by size, but no smaller than this: a low, wide part of the function must not
# lose its pivots to the rounding noise of a tall, narrow one.
SMALLEST_PRIORITY = 1e-8
INCUMBENT_PRIORITY = 3.0  # a pivot stays unless another is this much better: its values are cached


@dataclass(frozen=True)
class PivotSet:
    """The pivots of one side of a bond, with the values of its basis functions there.

    `parts` (pivots, variables) lie on the qubits in `mask`. The basis functions have the values
    exp(log_scale) * scales[:, None] * basis there. `basis` is None where it is the identity.
    """

    parts: np.ndarray
    mask: np.ndarray
    scales: np.ndarray
    basis: np.ndarray | None = None
    log_scale: float = 0.0

    def coefficients(self, values: np.ndarray, axis: int) -> np.ndarray:
        """Values at the pivots along `axis` as coefficients, times exp(log_scale)."""
        if self.basis is None:
            return values
        moved = np.moveaxis(values, axis, 0)
        flat = moved.reshape(len(moved), -1) / self.scales[:, None]
        return np.moveaxis(np.linalg.solve(self.basis, flat).reshape(moved.shape), 0, axis)


def column_basis(
    block: np.ndarray,
    rows: tuple[PivotSet, PivotSet],
    known: PivotSet | None,
    column_qubits: int,
    weight: float,
    max_bond: int,
) -> np.ndarray:
    """An orthonormal basis (rows[0], rows[1], rank) for the columns of `block`, less `weight`.

    The first columns are the pivots of `known`, and count with their true weight. Each further one
    may stand for all 2**column_qubits columns, but for no more than the whole state.
    """
    block = split_scale(block)[0]
    peaks = np.maximum(np.abs(block).max(axis=(0, 1)), np.finfo(float).tiny)
    columns = rows[1].coefficients(rows[0].coefficients(block / peaks, 0), 1)
    columns = split_scale(columns.reshape(-1, len(peaks)))[0]
    count = len(known.parts) if known else 0
    norms = np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    logs = np.log(norms) + np.log(peaks)
    whole = logs.max()
    weighted = []
    if known:
        main, log = split_scale(known.coefficients(columns[:, :count] * peaks[:count], 1))
        if size := float(np.linalg.norm(main)):
            log += math.log(size) - known.log_scale
            whole = max(whole, log)
            weighted.append(main * (math.exp(log - whole) / size))
    shares = np.exp(np.minimum(logs + column_qubits * math.log(2) / 2 - whole, 0))
    weighted.append((columns / norms * shares)[:, count:])
    left, values, _ = svd(np.concatenate(weighted, axis=1))
    rank = min(rank_within(values, weight * float(values @ values)), max_bond)
    return left[:, :rank].reshape(*block.shape[:2], rank)


def next_pivots(
    basis: np.ndarray, rows: tuple[PivotSet, PivotSet], old: PivotSet | None
) -> PivotSet:
    """Pivots for `basis` among the pairs of the pivots of `rows`, so that they are nested.

    QR with column pivoting chooses them: the greedy form of the maximum-volume (maxvol) rule.
    """
    import scipy.linalg

    first, second = rows
    values = basis if second.basis is None else second.basis @ basis
    values = values if first.basis is None else np.tensordot(first.basis, values, 1)
    priority = np.outer(*(np.maximum(side.scales, SMALLEST_PRIORITY) for side in rows))
    if old:
        places = [{part.tobytes(): i for i, part in enumerate(side.parts)} for side in rows]
        for one, two in zip(old.parts & first.mask, old.parts & second.mask, strict=True):
            i, j = places[0].get(one.tobytes()), places[1].get(two.tobytes())
            if i is not None and j is not None:
                priority[i, j] *= INCUMBENT_PRIORITY
    rank = basis.shape[2]
    candidates = (values * priority[:, :, None]).reshape(-1, rank).T
    order = scipy.linalg.qr(candidates, mode="r", pivoting=True, check_finite=False)[1]
    left, right = np.divmod(order[:rank], len(second.parts))
    chosen = values[left, right] * (first.scales[left] * second.scales[right])[:, None]
    sizes = np.abs(chosen).max(axis=1)
    scales = np.maximum(sizes / sizes.max(), SMALLEST_SCALE)
    return PivotSet(
        parts=first.parts[left] + second.parts[right],
        mask=first.mask + second.mask,
        scales=scales,
        basis=chosen / (scales * sizes.max())[:, None],
        log_scale=first.log_scale + second.log_scale + math.log(sizes.max()),
    )
