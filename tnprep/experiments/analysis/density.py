"""Kernel density estimation from binned shots, compared with the target's marginal.

The bandwidth is chosen by leave-one-out cross-validation (Rosenkranz et al., Appendix C.3).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from tnprep.experiments.analysis.reference import Reference
from tnprep.targets.grid import Grid

NARROWEST = 0.1  # in bins; the next bin then gets 2e-22 of a shot, so the estimate is a histogram
NO_GAIN = 1e-9  # in the mean log-likelihood; for less than this, the histogram is kept
SCAN_RATIO = 2.0  # between the bandwidths that are tried first; the likelihood may have two peaks
MATRIX_BINS = 512  # a longer axis is smoothed by FFT
# A lone shot's density is what is left when its own kernel is taken off. Below this share of that
# kernel's peak, it is rounding noise.
LONE_FLOOR = 1e-12


@dataclass(frozen=True, eq=False)
class DensityEstimate:
    """The measured density of some variables beside the target's.

    Arrays have one axis per variable, over bins whose centres are `axes`. `estimate` and `target`
    are probabilities. `bandwidths` has one entry per variable, in domain units.
    `power` turns probabilities into the target function: ½ for amplitudes, or 1.
    `sampling_fidelity` is the `fidelity` of as many shots drawn from the target itself.
    """

    variables: tuple[int, ...]
    axes: tuple[np.ndarray, ...]
    histogram: np.ndarray
    estimate: np.ndarray
    target: np.ndarray
    bandwidths: tuple[float, ...]
    power: float
    sampling_fidelity: float

    @property
    def fidelity(self) -> float:
        """Between the target function and its estimate (Rosenkranz et al., Eq. 41)."""
        return classical_fidelity(self.estimate**self.power, self.target**self.power)

    @property
    def classical_fidelity(self) -> float:
        """`fidelity`, as analysis.json names it."""
        return self.fidelity

    @property
    def centres(self) -> np.ndarray:
        """The bins' centres along the first variable."""
        return self.axes[0]

    @property
    def counts(self) -> np.ndarray:
        """`histogram`, as analysis.json names it."""
        return self.histogram

    @property
    def probability_fidelity(self) -> float:
        return classical_fidelity(self.estimate, self.target)


def estimate_density(
    reference: Reference,
    indices: np.ndarray,
    weights: np.ndarray,
    variables: Sequence[int],
    most_bits: int,
) -> DensityEstimate:
    """From shots at grid `indices` (rows, variables), in at most 2^`most_bits` bins."""
    grid = reference.grid
    bits = {k: grid.qubits[k] for k in variables}
    while sum(bits.values()) > most_bits:
        bits[max(bits, key=bits.__getitem__)] -= 1
    dropped = {k: grid.qubits[k] - count for k, count in bits.items()}
    target = reference.marginal(bits)
    histogram = bin_shots(grid, indices, weights, variables, target.shape)
    widths = [2 ** dropped[k] / (grid.shape[k] - grid.endpoint) for k in bits]
    bandwidth = choose_bandwidth(histogram, widths)
    power = 0.5 if reference.encoding == "amplitude" else 1.0
    ideal = np.random.default_rng(0).multinomial(weights.sum(), target.ravel() / target.sum())
    ideal = smooth(ideal.reshape(target.shape), widths, bandwidth)
    return DensityEstimate(
        variables=tuple(variables),
        axes=tuple(_centres(grid, k, dropped[k]) for k in bits),
        histogram=histogram,
        estimate=smooth(histogram, widths, bandwidth),
        target=target,
        bandwidths=tuple(bandwidth * (grid.domain[k][1] - grid.domain[k][0]) for k in bits),
        power=power,
        sampling_fidelity=classical_fidelity(ideal**power, target**power),
    )


def bin_shots(
    grid: Grid,
    indices: np.ndarray,
    weights: np.ndarray,
    variables: Sequence[int],
    shape: tuple[int, ...],
) -> np.ndarray:
    """The counts of the `variables` by their leading bits, in a table of this shape."""
    histogram = np.zeros(shape, np.int64)
    bins = (indices[:, k] // (grid.shape[k] // n) for k, n in zip(variables, shape, strict=True))
    np.add.at(histogram, tuple(bins), weights)
    return histogram


def _centres(grid: Grid, variable: int, dropped: int) -> np.ndarray:
    size, stride = grid.shape[variable], 2.0**dropped
    middles = stride * np.arange(size >> dropped) + (stride - 1) / 2
    return grid.coordinates(variable, middles)


def smooth(histogram: np.ndarray, bin_widths: Sequence[float], bandwidth: float) -> np.ndarray:
    """The histogram convolved with a Gaussian, at a sum of 1. Widths are shares of the domain."""
    smoothed = _convolve(histogram, bin_widths, bandwidth)[0]
    return smoothed / smoothed.sum()


def held_out_likelihood(
    histogram: np.ndarray, bin_widths: Sequence[float], bandwidth: float
) -> float:
    """The mean log-probability of a shot's bin under the estimate from all other shots (Eq. 56)."""
    smoothed, peak = _convolve(histogram, bin_widths, bandwidth)
    seen, shots = histogram > 0, histogram.sum()
    others = np.maximum(smoothed[seen] - peak, LONE_FLOOR * peak) / max(shots - 1, 1)
    return float(histogram[seen] @ np.log(others) / shots)


def choose_bandwidth(histogram: np.ndarray, bin_widths: Sequence[float]) -> float:
    """The bandwidth, up to the whole domain, with the highest held-out likelihood."""

    def loss(log_bandwidth: float) -> float:
        return -held_out_likelihood(histogram, bin_widths, math.exp(log_bandwidth))

    low = math.log(NARROWEST * min(bin_widths))
    scan = np.linspace(low, 0, math.ceil(-low / math.log(SCAN_RATIO)) + 1)
    losses = [loss(point) for point in scan]
    best = int(np.argmin(losses))
    bounds = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    found = minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-3})
    return math.exp(found.x if found.fun < losses[0] - NO_GAIN else low)


def classical_fidelity(first: np.ndarray, second: np.ndarray) -> float:
    """(Σ √(pq))² for two arrays of weights, each scaled to a sum of 1 (Eq. 41).

    >>> classical_fidelity(np.array([1, 3]), np.array([4, 0]))
    0.25
    """
    return min(float(np.sqrt(first * second).sum() ** 2 / (first.sum() * second.sum())), 1.0)


def _convolve(
    histogram: np.ndarray, bin_widths: Sequence[float], bandwidth: float
) -> tuple[np.ndarray, float]:
    """The smoothed counts, and what a shot gives to its own bin.

    The kernel sums to 1 over an endless lattice. It is the usual Gaussian when wider than a bin,
    and unlike that it stays bounded when narrower, so repeated outcomes cannot drive it to zero.
    """
    smoothed, peak = histogram.astype(np.float64), 1.0
    for axis, (size, width) in enumerate(zip(histogram.shape, bin_widths, strict=True)):
        sigma = bandwidth / width
        near = np.exp(-0.5 * (np.arange(-12, 13) / sigma) ** 2).sum()
        kernel = np.exp(-0.5 * np.minimum((np.arange(1 - size, size) / sigma) ** 2, 200))
        kernel /= near if sigma < 1.5 else sigma * math.sqrt(2 * math.pi)
        peak *= kernel[size - 1]
        rows = np.moveaxis(smoothed, axis, -1)
        if size <= MATRIX_BINS:
            matrix = kernel[np.subtract.outer(np.arange(size), np.arange(size)) + size - 1]
            rows = np.tensordot(rows, matrix, 1)
        else:
            spectrum = np.fft.rfft(rows, 2 * size) * np.fft.rfft(kernel, 2 * size)
            rows = np.fft.irfft(spectrum)[..., size - 1 : -1].clip(0)
        smoothed = np.moveaxis(rows, -1, axis)
    return smoothed, peak
