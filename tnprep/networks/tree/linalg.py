"""Matrix factorisations that do not fail, and numbers kept apart from their scale."""

from __future__ import annotations

import math

import numpy as np

from tnprep.series.train import svd as svd  # the layers above take it from here

# Squared singular values below this share of the total are rounding noise in float64.
NOISE_WEIGHT = 1e-31


def rank_within(values: np.ndarray, weight: float) -> int:
    """The fewest of the falling singular values that leave out at most `weight` of their squares.

    >>> rank_within(np.array([1.0, 0.1, 0.01]), 1e-3)
    2
    """
    tails = np.cumsum(values[::-1] ** 2)
    return max(1, int(np.count_nonzero(tails > weight)))


def split_scale(array: np.ndarray) -> tuple[np.ndarray, float]:
    """`array` with its largest entry near 1, and the log of the power of two taken out."""
    exponent = math.frexp(float(np.abs(array).max()))[1]
    half = exponent // 2  # 2**-exponent alone overflows for a subnormal array
    return array * 2.0**-half * 2.0 ** (half - exponent), exponent * math.log(2)


class Scale:
    """The powers of two taken out of the factors of a long contraction, to keep it in range."""

    def __init__(self) -> None:
        self._logs: list[float] = []

    def taken_from(self, array: np.ndarray) -> np.ndarray:
        array, log = split_scale(array)
        self._logs.append(log)
        return array

    @property
    def log(self) -> float:
        return math.fsum(self._logs)


def unit_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows at unit norm, and their log norms. A zero row stays zero."""
    norms = np.sqrt(np.einsum("pi,pi->p", rows.conj(), rows).real)
    with np.errstate(divide="ignore"):
        return rows / np.where(norms > 0, norms, 1)[:, None], np.log(norms)


def exp_or_inf(log: float) -> float:
    """exp(log), which is infinite beyond the range of a float."""
    try:
        return math.exp(log)
    except OverflowError:
        return math.inf
