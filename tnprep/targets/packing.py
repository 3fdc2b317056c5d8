"""Between grid indices and the bits of their qubits."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

CHUNK_BITS = 2**20  # widened to int64 at a time, so that many shots take little extra memory


class Packing:
    """Variables of these many qubits, in order, each with its most significant bit first.

    >>> Packing([2, 1]).indices(np.array([[1, 0, 1]])).tolist()
    [[2, 1]]
    >>> Packing([2, 1]).bits(np.array([[2, 1]])).tolist()
    [[1, 0, 1]]
    """

    def __init__(self, qubits: Iterable[int]) -> None:
        widths = np.fromiter(qubits, np.int64)
        variable = np.repeat(np.arange(len(widths)), widths)  # by qubit
        self._firsts = np.cumsum(widths) - widths
        self._shift = np.concatenate([np.arange(width)[::-1] for width in widths])
        self._octet = 8 * variable + self._shift // 8  # the byte of a point that holds the qubit

    def bits(self, indices: np.ndarray) -> np.ndarray:
        """(points, variables) as uint8 (points, qubits)."""
        octets = np.ascontiguousarray(indices, "<i8").view(np.uint8)
        return octets[:, self._octet] >> (self._shift % 8).astype(np.uint8) & 1

    def indices(self, bits: np.ndarray) -> np.ndarray:
        """(points, qubits) as int64 (points, variables)."""
        indices = np.empty((len(bits), len(self._firsts)), np.int64)
        step = max(1, CHUNK_BITS // len(self._shift))
        for start in range(0, len(bits), step):
            weighted = bits[start : start + step].astype(np.int64) << self._shift
            indices[start : start + step] = np.add.reduceat(weighted, self._firsts, axis=1)
        return indices
