"""Greedy Gauss-Jordan elimination over GF(2): CX gates that turn bit strings into unit vectors.

A CX gate adds one qubit's column of bits to another's. Many strings are treated at once, so that
a gate clears several bits, as in the method of Patel, Markov and Hayes.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tnprep.engine.circuits.ansatz import Array

WINDOW = 64  # strings in view, so that a column is one word
BATCH = 16  # of them are eliminated together
_LOOKAHEAD = 0.005  # the cost of a 1 in a string that is in view but not in the batch
_COSTS = np.sqrt(np.arange(WINDOW + 1), dtype=np.float32)  # concave, so that columns get emptied


def independent(strings: Array, most: int) -> list[int]:
    """The first rows, up to `most`, that are linearly independent."""
    basis: list[int] = []
    chosen: list[int] = []
    for row, packed in enumerate(np.packbits(strings, axis=1)):
        vector = int.from_bytes(packed.tobytes())
        for other in basis:
            vector = min(vector, vector ^ other)
        if vector:
            basis.append(vector)
            chosen.append(row)
            if len(chosen) == min(most, strings.shape[1]):
                break
    return chosen


def eliminate(window: Array, count: int, free: Array) -> Iterator[tuple[int, int]]:
    """The (control, target) of gates that leave a single 1 in each of the first `count` strings.

    `window` has the axes (qubits, strings). Only `free` qubits are controls, and the strings must
    be independent on them.
    """
    columns = _Columns(window, count, free)
    waiting = list(range(count))
    while waiting:
        while gate := columns.best_gate():
            yield columns.add(*gate)
        # No single gate helps, so the string with the fewest ones is cleared by force.
        ones = columns.words >> np.array(waiting, np.uint64)[:, None] & 1
        place = int(ones.sum(axis=1).argmin())
        held = np.flatnonzero(ones[place])
        pivots = held[columns.free[held]]
        pivot = int(pivots[columns.gains[np.ix_(pivots, held)].sum(axis=1).argmax()])
        yield from (columns.add(pivot, target) for target in held.tolist() if target != pivot)
        columns.reserve(pivot)
        del waiting[place]


class _Columns:
    """Each qubit's bits as a word, and the `gains` (control, target) of every gate."""

    def __init__(self, window: Array, count: int, free: Array) -> None:
        places = np.arange(window.shape[1], dtype=np.uint64)
        self.words = (window.astype(np.uint64) << places).sum(axis=1)
        self.free, self._batch = free.copy(), np.uint64(2**count - 1)
        self.gains = self._gain(self.words[:, None], self.words)
        self.gains[~self.free] = 0
        np.fill_diagonal(self.gains, 0)

    def best_gate(self) -> tuple[int, int] | None:
        best = int(self.gains.argmax())
        return divmod(best, len(self.words)) if self.gains.flat[best] > 0 else None

    def add(self, control: int, target: int) -> tuple[int, int]:
        self.words[target] ^= self.words[control]
        self.gains[:, target] = self._gain(self.words, self.words[target]) * self.free
        self.gains[target] = self._gain(self.words[target], self.words) * self.free[target]
        self.gains[target, target] = 0
        return control, target

    def reserve(self, qubit: int) -> None:
        self.free[qubit], self.gains[qubit] = False, 0

    def _gain(self, control: Array, target: Array) -> Array:
        """Positive only if the batch gains, so that the greedy steps come to an end."""
        words = target, target ^ control
        before, after = (_COSTS[np.bitwise_count(word & self._batch)] for word in words)
        old, new = (np.bitwise_count(word & ~self._batch).astype(np.float32) for word in words)
        gain = before - after + _LOOKAHEAD * (old - new)
        return np.asarray(np.where(after < before, gain, np.minimum(gain, 0)))
