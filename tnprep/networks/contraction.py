"""Contractions of a comb: amplitudes, overlaps and the dense state."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.linalg import exp_or_inf, split_scale

if TYPE_CHECKING:
    from tnprep.networks.comb import Comb

DENSE_QUBITS = 30  # 8 GB of real amplitudes
BATCH_ENTRIES = 2**20  # entries of the largest intermediate array for a batch of points


def batch_size(comb: Comb) -> int:
    """How many points to pass through the comb at once."""
    widest = max(joint.shape[1] * joint.shape[2] for joint in comb.spine)
    return max(1, BATCH_ENTRIES // max(widest, 2 * comb.max_bond))


def log_amplitudes(comb: Comb, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The phase (or sign) and the log of the size of each amplitude, so that none underflows."""
    bits = np.asarray(bits)
    if bits.ndim != 2 or bits.shape[1] != comb.qubit_count or ((bits != 0) & (bits != 1)).any():
        raise InputError(f"Give bits as zeros and ones of shape (points, {comb.qubit_count}).")
    phases, logs = np.zeros(len(bits), comb.spine[0].dtype), np.zeros(len(bits))
    step = batch_size(comb)
    for start in range(0, len(bits), step):
        batch = slice(start, start + step)
        rows = bits[batch]
        left = np.ones((len(rows), 1))
        for joint, tooth, qubits in zip(comb.spine, comb.teeth, comb.qubits, strict=True):
            below, tooth_logs = tooth_vectors(tooth, rows[:, qubits])
            joint, log = split_scale(joint)
            left, row_logs = unit_rows((below[:, None] @ np.tensordot(left, joint, 1))[:, 0])
            logs[batch] += tooth_logs + row_logs + log
        phases[batch] = left[:, 0]
    return phases, logs


def tooth_vectors(tooth: Sequence[np.ndarray], bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A tooth at `bits` (points, its qubits): unit vectors (points, up), and their log norms."""
    below, logs = np.ones((len(bits), 1)), np.zeros(len(bits))
    for j in reversed(range(len(tooth))):
        tensor, log = split_scale(tooth[j])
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
        block = np.ones((1, 1))  # (up, qubits below)
        for tensor in reversed(tooth):
            block = (tensor @ block).reshape(len(tensor), -1)
        state = np.tensordot(np.tensordot(state, joint, 1), block, (1, 0))
        state = state.transpose(0, 2, 1).reshape(-1, joint.shape[2])
    order = np.argsort([qubit for row in comb.qubits for qubit in row])
    return state.reshape((2,) * comb.qubit_count).transpose(order).reshape(-1)
