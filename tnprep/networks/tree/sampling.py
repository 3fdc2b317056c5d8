"""Amplitudes and perfect sampling of a comb, for many points at once.

These are the inner loops of cross interpolation. They follow the comb's own layout, and not the
general tree's, so that the end of each tooth is one look-up in a table.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnprep.networks.tree.linalg import split_scale, unit_rows

BATCH_ENTRIES = 2**17  # of the largest intermediate array for a batch of points: stays in cache
TIP_QUBITS = 6  # the last qubits of a tooth are contracted once, into a table


class Tooth:
    """A tooth ready for many points: the tensors of its `stem`, and a table for the rest.

    `joint` is the spine tensor from which it hangs. Row k of `tip` is the unit vector that the last
    qubits give when they spell k, and `tip_logs[k]` is the log of its norm.
    """

    def __init__(
        self, joint: np.ndarray, tensors: Sequence[np.ndarray], qubits: tuple[int, ...]
    ) -> None:
        self.joint, self.qubits = joint, qubits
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

    def measure(self, above: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The outcomes (points, its qubits) of an isometric tooth in the states `above`."""
        outcomes = []
        for tensor in self.stem:
            zero, one = above @ tensor[:, 0], above @ tensor[:, 1]
            weights = [np.einsum("pi,pi->p", v.conj(), v).real for v in (zero, one)]
            outcomes.append(
                rng.random((len(above), 1)) * np.add(*weights)[:, None] < weights[1][:, None]
            )
            above = unit_rows(np.where(outcomes[-1], one, zero))[0]
        rows = draw(np.abs(above @ (self.tip.T * np.exp(self.tip_logs))) ** 2, rng)
        return np.hstack([*outcomes, rows[:, None] >> self.shifts & 1])

    def batches(self, count: int) -> list[slice]:
        """The runs in which `count` points pass through the spine tensor."""
        step = max(1, BATCH_ENTRIES // max(self.joint[0].size, 2**TIP_QUBITS))
        return [slice(start, start + step) for start in range(0, count, step)]


def log_amplitudes(teeth: Sequence[Tooth], bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The phase (or sign) and the log of the size of each amplitude, so that none underflows."""
    left, logs = np.ones((len(bits), 1)), np.zeros(len(bits))
    for tooth in teeth:
        joint, log = split_scale(tooth.joint)
        right = np.empty((len(bits), joint.shape[2]), joint.dtype)
        for batch in tooth.batches(len(bits)):
            below, tooth_logs = tooth.vectors(bits[batch, tooth.qubits])
            right[batch], row_logs = unit_rows((below[:, None] @ _enter(left[batch], joint))[:, 0])
            logs[batch] += tooth_logs + row_logs + log
        left = right
    return left[:, 0], logs


def sample(teeth: Sequence[Tooth], count: int, rng: np.random.Generator) -> np.ndarray:
    """Independent outcomes of measuring a canonical comb, as uint8 (count, qubits)."""
    bits = np.zeros((count, sum(len(tooth.qubits) for tooth in teeth)), np.uint8)
    left = np.ones((count, 1))
    for tooth in teeth:
        right = np.empty((count, tooth.joint.shape[2]), tooth.joint.dtype)
        for batch in tooth.batches(count):
            state = _enter(left[batch], tooth.joint)
            # Measuring the right bond leaves the tooth's statistics alone, and its state pure.
            bond = draw(np.einsum("pdr,pdr->pr", state.conj(), state).real, rng)
            outcomes = tooth.measure(state[np.arange(len(state)), :, bond], rng)
            bits[batch, tooth.qubits] = outcomes
            right[batch] = unit_rows((tooth.vectors(outcomes)[0][:, None] @ state)[:, 0])[0]
        left = right
    return bits


def draw(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One column for each row of `weights`, with a probability in proportion to its weight."""
    totals = np.cumsum(weights, axis=1)
    return (totals[:, :-1] <= rng.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)


def _enter(left: np.ndarray, joint: np.ndarray) -> np.ndarray:
    """Vectors (points, left) times a spine tensor: (points, down, right)."""
    return (left @ joint.reshape(len(joint), -1)).reshape(len(left), *joint.shape[1:])
