"""A piecewise polynomial, its real parts of one parity, and their QSP phase factors.

The split into parts is Eq. 6 of Guseynov and Liu. The oracle is a reflection.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy.fft import dct

# A coefficient of less than this share of the largest is rounding noise.
NEGLIGIBLE_COEFFICIENT = 1e-14
# The solver needs a polynomial strictly below 1, and its work grows as the gap closes.
PEAK = 0.99
# Samples per degree. The true maximum is then at most 1/cos(π/64), or 0.12%, above theirs.
OVERSAMPLING = 32


def reference_points(indices: np.ndarray, qubit_count: int) -> np.ndarray:
    """The points of [−1, 1] that the oracle gives to grid indices, whatever the user's domain."""
    return 2 * (indices / (2.0**qubit_count - 1)) - 1


@dataclass(frozen=True, eq=False)
class PiecewiseSeries:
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


def peak_of(coefficients: np.ndarray) -> np.ndarray:
    """The largest magnitude on [−1, 1] of real Chebyshev series that lie along the last axis.

    >>> round(float(peak_of(np.array([1.0, 0.0, -2.0]))), 9)
    3.0
    """
    samples = OVERSAMPLING << (coefficients.shape[-1] - 1).bit_length()
    values = (dct(coefficients, type=1, n=samples + 1) + coefficients[..., :1]) / 2
    return np.abs(values).max(axis=-1)


def phase_factors(coefficients: np.ndarray) -> np.ndarray:
    """Angles θ for Σ c_k T_k(x), which has the parity of d = len(c) − 1 and stays below 1.

    With R = [[x, √(1−x²)], [√(1−x²), −x]], the polynomial is the real part of
    exp(iθ₀) ⟨0| R exp(iθ₁Z) R … exp(iθ_{d−1}Z) R |0⟩, in which R appears d times.
    """
    from nlft_qsp import Polynomial, XQSPPhaseFactors

    degree = len(coefficients) - 1
    if degree <= 1:
        return np.arccos(coefficients[-1:])
    # The series in z = exp(i·arccos x), whose powers −d, −d + 2, …, d are those that occur.
    laurent = np.concatenate([coefficients[:0:-1], 2 * coefficients[:1], coefficients[1:]]) / 2
    if laurent.any():
        rotations = np.array(XQSPPhaseFactors.solve(Polynomial(laurent[::2].astype(complex))).phi)
    else:
        rotations = np.append(np.zeros(degree), math.pi / 2)
    # The solver's oracle is a rotation, which is i·exp(−iπZ/4) R exp(−iπZ/4).
    outer = rotations[0] + rotations[-1] + (degree - 1) % 4 * math.pi / 2
    return np.append(outer, rotations[1:-1] - math.pi / 2)
