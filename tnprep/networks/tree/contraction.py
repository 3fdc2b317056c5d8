"""Contractions of a comb: amplitudes, overlaps and the dense state."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.tree.linalg import exp_or_inf, split_scale
from tnprep.series.train import as_table

if TYPE_CHECKING:
    from tnprep.networks.tree.comb import Comb

DENSE_QUBITS = 30  # 8 GB of real amplitudes
BATCH_ENTRIES = 2**17  # of the largest intermediate array for a batch of points: stays in cache
TIP_QUBITS = 6  # the last qubits of a tooth are contracted once, into a table


def batches(count: int, joint: np.ndarray) -> list[slice]:
    """The runs in which `count` points pass through the spine tensor `joint`."""
    step = max(1, BATCH_ENTRIES // max(joint.shape[1] * joint.shape[2], 2**TIP_QUBITS))
    return [slice(start, start + step) for start in range(0, count, step)]


def log_amplitudes(comb: Comb, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The phase (or sign) and the log of the size of each amplitude, so that none underflows."""
    bits = np.asarray(bits)
    if bits.ndim != 2 or bits.shape[1] != comb.qubit_count or ((bits != 0) & (bits != 1)).any():
        raise InputError(f"Give bits as zeros and ones of shape (points, {comb.qubit_count}).")
    bits = bits.astype(np.uint8, copy=False)
    left, logs = np.ones((len(bits), 1)), np.zeros(len(bits))
    for joint, tooth, qubits in zip(comb.spine, comb.lookups, comb.qubits, strict=True):
        joint, log = split_scale(joint)
        right = np.empty((len(bits), joint.shape[2]), joint.dtype)
        for batch in batches(len(bits), joint):
            below, tooth_logs = tooth.vectors(bits[batch, qubits])
            right[batch], row_logs = unit_rows((below[:, None] @ enter(left[batch], joint))[:, 0])
            logs[batch] += tooth_logs + row_logs + log
        left = right
    return left[:, 0], logs


def enter(left: np.ndarray, joint: np.ndarray) -> np.ndarray:
    """Vectors (points, left) times a spine tensor: (points, down, right)."""
    return (left @ joint.reshape(len(joint), -1)).reshape(len(left), *joint.shape[1:])


class Tooth:
    """A tooth ready for many points: the tensors of its `stem`, and a table for the rest.

    Row k of `tip` is the unit vector that the last qubits give when they spell k, and
    `tip_logs[k]` is the log of its norm.
    """

    def __init__(self, tensors: Sequence[np.ndarray]) -> None:
        self.stem = tensors[:-TIP_QUBITS]
        self._scaled = [split_scale(tensor) for tensor in self.stem]
        self.tip, self.tip_logs = np.ones((1, 1)), np.zeros(1)
        for tensor, log in map(split_scale, reversed(tensors[-TIP_QUBITS:])):
            rows = (self.tip @ tensor.transpose(1, 2, 0)).reshape(-1, len(tensor))
            self.tip, logs = unit_rows(rows)
            self.tip_logs = (logs.reshape(2, -1) + (self.tip_logs + log)).reshape(-1)
        self.shifts = np.arange(len(tensors) - len(self.stem))[::-1]  # of the tip's qubits

    def vectors(self, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At `bits` (points, its qubits): unit vectors (points, up), and their log norms."""
        rows = bits[:, len(self.stem) :] @ (1 << self.shifts)
        below, logs = self.tip[rows], self.tip_logs[rows]
        for j, (tensor, log) in reversed(list(enumerate(self._scaled))):
            chosen = np.where(bits[:, j, None], below @ tensor[:, 1].T, below @ tensor[:, 0].T)
            below, row_logs = unit_rows(chosen)
            logs += row_logs + log
        return below, logs


def unit_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows at unit norm, and their log norms. A zero row stays zero."""
    norms = np.sqrt(np.einsum("pi,pi->p", rows.conj(), rows).real)
    with np.errstate(divide="ignore"):
        return rows / np.where(norms > 0, norms, 1)[:, None], np.log(norms)


def overlap(bra: Comb, ket: Comb) -> float | complex:
    """<bra|ket>."""
    if bra.qubits != ket.qubits:
        raise InputError("An overlap needs two combs with the same qubits on the same teeth.")
    logs: list[float] = []

    def scaled(tensor: np.ndarray) -> np.ndarray:
        tensor, log = split_scale(tensor)
        logs.append(log)
        return tensor

    def closed(upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
        return scaled(np.tensordot(scaled(upper).conj(), lower, ((1, 2), (1, 2))))

    right = np.ones((1, 1))  # (bra, ket), as is `below`
    for t in reversed(range(len(bra.spine))):
        below = np.ones((1, 1))
        for upper, lower in zip(bra.teeth[t][::-1], ket.teeth[t][::-1], strict=True):
            below = closed(upper, scaled(lower) @ below.T)
        right = closed(bra.spine[t], below @ (scaled(ket.spine[t]) @ right.T))
    value = right.item()
    return value * exp_or_inf(math.fsum(logs)) if value else value


def to_dense(comb: Comb) -> np.ndarray:
    """The flat statevector, with qubit 0 the most significant."""
    if comb.qubit_count > DENSE_QUBITS:
        raise InputError(
            f"A statevector of {comb.qubit_count} qubits is too large (at most {DENSE_QUBITS}). "
            "Use amplitudes, sample or marginal."
        )
    state = np.ones((1, 1))  # (qubits so far, right)
    for joint, tooth in zip(comb.spine, comb.teeth, strict=True):
        state = np.tensordot(np.tensordot(state, joint, 1), as_table(tooth), (1, 0))
        state = state.transpose(0, 2, 1).reshape(-1, joint.shape[2])
    order = np.argsort([qubit for row in comb.qubits for qubit in row])
    return state.reshape((2,) * comb.qubit_count).transpose(order).reshape(-1)
