"""Phase factors of a real polynomial, for an oracle that is a reflection."""

from __future__ import annotations

import math

import numpy as np
from scipy.fft import dct

# The solver needs a polynomial strictly below 1, and its work grows as the gap closes.
PEAK = 0.99
# Samples a degree. The true maximum is then at most 1/cos(π/64), or 0.12%, above theirs.
OVERSAMPLING = 32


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
