"""A target that has no network, as a result keeps it: its amplitudes at some bit strings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

NORM_TOLERANCE = 1e-8  # a stored target has unit norm up to rounding


@dataclass(frozen=True, eq=False)
class Points:
    """Either every term of a sparse state, or independent draws from a known distribution q.

    `amplitudes` has unit norm. For draws it is proportional to f/√q, so that in both cases its
    squares weight the points by the target's probabilities.
    """

    bits: np.ndarray  # uint8 (points, data qubits)
    amplitudes: np.ndarray
    log_density: np.ndarray | None = None  # log q, or None for terms

    def weighted(self, log_amplitudes: np.ndarray, rows: slice | np.ndarray) -> np.ndarray:
        """ψ/√q at some of the draws, from log ψ. Its squares average to ⟨ψ|ψ⟩."""
        assert self.log_density is not None
        return np.asarray(np.exp(log_amplitudes - self.log_density[rows] / 2))

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {"bits": np.packbits(self.bits, axis=1), "amplitudes": self.amplitudes}
        return arrays | ({} if self.log_density is None else {"log_density": self.log_density})

    @staticmethod
    def from_arrays(arrays: Mapping[str, np.ndarray], qubit_count: int) -> Points:
        """The inverse of `to_arrays`. Damaged arrays are a ValueError."""
        packed, amplitudes = arrays["bits"], arrays["amplitudes"]
        density = arrays.get("log_density")
        if amplitudes.ndim != 1 or packed.shape != (len(amplitudes), (qubit_count + 7) // 8):
            raise ValueError(f"it does not hold points of {qubit_count} qubits")
        if not abs(np.linalg.norm(amplitudes) - 1) < NORM_TOLERANCE:
            raise ValueError("its amplitudes do not have unit norm")
        if density is not None and (density.shape != amplitudes.shape or not all(density < 1)):
            raise ValueError("its log_density is not that of a distribution")
        return Points(np.unpackbits(packed, axis=1, count=qubit_count), amplitudes, density)


def histogram(bits: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The share of the weight at each value of a few bits, the first the most significant.

    >>> histogram(np.array([[0, 1], [1, 1]]), np.array([3.0, 1.0])).tolist()
    [0.0, 0.75, 0.0, 0.25]
    """
    values = bits.astype(np.int64) @ (1 << np.arange(bits.shape[1])[::-1])
    return np.bincount(values, weights, 2 ** bits.shape[1]) / (weights.sum() or 1.0)
