"""A piecewise polynomial, and its split into real parts of one parity (Guseynov and Liu, Eq. 6)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebval

from tnprep.methods.qsvt.phases import PEAK, peak_of

# A coefficient of less than this share of the largest is rounding noise.
NEGLIGIBLE_COEFFICIENT = 1e-14


def reference_points(indices: np.ndarray, qubit_count: int) -> np.ndarray:
    """The points of [−1, 1] that the oracle gives to grid indices, whatever the user's domain."""
    return 2 * (indices / (2.0**qubit_count - 1)) - 1


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Chebyshev series on [−1, 1], with the axes (piece, degree), on a grid of `qubit_count`.

    `breaks` holds the grid index at which each piece but the first begins.
    """

    coefficients: np.ndarray
    qubit_count: int
    breaks: tuple[int, ...] = ()

    def values(self, indices: np.ndarray) -> np.ndarray:
        """The function at grid indices."""
        pieces = np.searchsorted(np.array(self.breaks, np.int64), indices, side="right")
        points = reference_points(indices, self.qubit_count)
        values = np.zeros(len(indices), np.result_type(self.coefficients, float))
        for piece, row in enumerate(self.coefficients):
            values[pieces == piece] = chebval(points[pieces == piece], row)
        return values

    @cached_property
    def phase(self) -> complex:
        """The common factor of modulus 1 that leaves the smallest imaginary part."""
        scaled = self.coefficients / np.abs(self.coefficients).max()
        return complex(np.exp(0.5j * np.angle(np.sum(scaled**2))))

    @cached_property
    def parts(self) -> np.ndarray:
        """Real series with the axes (piece, parity, real or imaginary, degree).

        The first parity is that of the highest degree. An empty second entry of either middle axis
        is left out, and so needs no qubit. The parts add up to the function over `phase`.
        """
        turned = self.coefficients / self.phase
        split = np.stack([turned.real, turned.imag], axis=1)
        split[np.abs(split) <= NEGLIGIBLE_COEFFICIENT * np.abs(split).max()] = 0
        degree = np.flatnonzero(split.any(axis=(0, 1)))[-1]
        split = split[:, : 1 + int(split[:, 1].any()), : degree + 1]
        other = np.arange(degree + 1) % 2 != degree % 2
        parts = np.stack([split * ~other, split * other], axis=1)
        return parts[:, : 1 + int(parts[:, 1].any())]

    @property
    def degree(self) -> int:
        """The highest degree that occurs, which is the number of calls to the oracle."""
        return self.parts.shape[-1] - 1

    @cached_property
    def peaks(self) -> np.ndarray:
        """The largest magnitude of each of the `parts` on the whole of [−1, 1]."""
        return peak_of(self.parts)

    @property
    def is_constant(self) -> bool:
        return self.degree == 0 and not self.breaks

    @property
    def normalisation(self) -> float:
        """The circuit multiplies each amplitude by the function over this."""
        total = float(self.peaks.sum(axis=(1, 2)).max())
        return total if self.is_constant else total / PEAK
