"""Distributions on the grid that lie near |f|², whatever the circuit does.

They lead importance sampling to weight that a circuit misses. Each is exactly normalised, so a
poor one adds variance and no bias.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.peaks import find_peaks

MOST_PEAKS = 16
CELLS_PER_WIDTH = 4  # on a finer grid, the bits below such a cell are drawn evenly
LEAST_WIDTH = 0.3  # grid steps
LOGISTIC_SCALE = 0.6  # of a deviation: a little wider than the normal, with heavier tails
FLAT_CURVATURE = 0.25  # along an axis, per squared step: a bell then spans the grid
LEAST_CURVATURE = 0.01  # relative to that along the axes; a flatter direction is a long ridge
POINTS_PER_VARIABLE = 10  # the effective number from which a covariance is estimated


@dataclass(frozen=True, eq=False)
class Bell:
    """A correlated bell. Each index is a rounded logistic variable, linear in the earlier ones.

    Offsets are from the grid point `origin`. Each variable is truncated to the grid.
    """

    origin: np.ndarray  # (variables,) int64
    last: np.ndarray  # the largest indices
    mean: np.ndarray
    slopes: np.ndarray  # (variables, variables), strictly lower triangular
    widths: np.ndarray  # given the earlier variables

    @staticmethod
    def of(box: BlackBox, origin: np.ndarray, mean: np.ndarray, covariance: np.ndarray) -> Bell:
        deviations = np.sqrt(np.diag(covariance) + LEAST_WIDTH**2)
        correlation = covariance / np.outer(deviations, deviations)
        np.fill_diagonal(correlation, 1 + 1e-9)
        root = np.linalg.cholesky(correlation)
        slopes = np.tril(-np.diag(root)[:, None] * np.linalg.inv(root), -1)
        slopes *= deviations[:, None] / deviations
        widths = np.minimum(np.diag(root) * deviations, box.last + 1)
        return Bell(origin, box.last, mean, slopes, widths)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        from scipy.special import expit, logit  # slow to import

        shifts, (first, last), scales = self._shifts, self._ends, self._scales
        cells, deviations = np.zeros((len(shifts), count)), np.zeros((len(shifts), count))
        for k, size in enumerate(2.0**shifts):
            centre = (self.mean[k] + self.slopes[k, :k] @ deviations[:k]) / size
            centre = centre.clip(first[k], last[k])
            low, high = (expit((e - centre) / scales[k]) for e in (first[k] - 0.5, last[k] + 0.5))
            cells[k] = np.rint(centre + scales[k] * logit(rng.uniform(low, high)))
            deviations[k] = cells[k] * size - self.mean[k]
        steps = cells.T.clip(first, last).astype(np.int64).clip(first, last)
        return (((self.origin >> shifts) + steps) << shifts) + rng.integers(
            0, 1 << shifts, steps.shape
        )

    def log_density(self, points: np.ndarray) -> np.ndarray:
        from scipy.special import expit

        shifts, (first, last), scales = self._shifts, self._ends, self._scales
        cells, sizes = (points >> shifts) - (self.origin >> shifts), 2.0**shifts
        centres = ((self.mean + (cells * sizes - self.mean) @ self.slopes.T) / sizes).clip(
            first, last
        )

        def mass(low: np.ndarray, high: np.ndarray) -> np.ndarray:
            """Of these cells and those between, in a form that keeps its digits in both tails."""
            upper, lower = (high + 0.5 - centres) / scales, (low - 0.5 - centres) / scales
            return np.asarray(expit(upper) * expit(-lower) * -np.expm1((low - high - 1) / scales))

        with np.errstate(divide="ignore"):
            logs = np.log(mass(cells, cells) / mass(first, last))
        return np.asarray(logs.sum(axis=1) - math.log(2) * shifts.sum())

    @property
    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The grid's first and last cells, counted from that of `origin`."""
        home = self.origin >> self._shifts
        return -home, (self.last >> self._shifts) - home

    @property
    def _scales(self) -> np.ndarray:
        """In cells."""
        return np.asarray(LOGISTIC_SCALE * self.widths / 2.0**self._shifts)

    @property
    def _shifts(self) -> np.ndarray:
        return np.maximum(np.log2(self.widths / CELLS_PER_WIDTH), 0).astype(np.int64)


def peak_bells(box: BlackBox, rng: np.random.Generator) -> list[Bell]:
    """Laplace's approximation of |f|² at each peak that a search finds, and at the hints."""
    peaks = find_peaks(box, rng, None)
    peaks = peaks[box.log_sizes(peaks) > -np.inf]
    return [_laplace(box, peak) for peak in peaks[:MOST_PEAKS]]


def fitted_bell(box: BlackBox, points: np.ndarray, weights: np.ndarray) -> Bell:
    """With the weighted points' mean and covariance. The largest weights are capped first."""
    enough = min(POINTS_PER_VARIABLE * points.shape[1], np.count_nonzero(weights))
    origin = points[weights.argmax()]
    shares = np.minimum(weights, np.sort(weights)[-enough])
    shares, offsets = shares / shares.sum(), (points - origin).astype(float)
    mean = shares @ offsets
    return Bell.of(box, origin, mean, (offsets - mean).T @ (shares[:, None] * (offsets - mean)))


def _laplace(box: BlackBox, peak: np.ndarray) -> Bell:
    """Finite differences of log |f|², over the distance in which it falls along each axis."""
    axes, top = np.eye(len(peak), dtype=np.int64), box.log_sizes(peak[None])[0]

    def drop(offsets: np.ndarray) -> np.ndarray:
        points = np.clip(peak + offsets, 0, box.last).reshape(-1, len(peak))
        return 2 * (top - box.log_sizes(points)).reshape(offsets.shape[:-1])

    lengths = np.minimum(1 << np.arange(box.widths.max())[:, None], (box.last + 1) // 2)
    ups, downs = (drop(sign * lengths[:, :, None] * axes) for sign in (1, -1))
    has_fallen = np.maximum.accumulate(ups + downs > 1, axis=0)
    steps = lengths[np.minimum((~has_fallen).sum(axis=0), len(lengths) - 1), range(len(peak))]
    # A parabola through the peak, one step into the grid, and one step back or else half a step in.
    signs = np.where(peak + steps <= box.last, 1, -1)
    back = np.clip(peak - signs * steps, 0, box.last) - peak
    back = np.where(back == 0, signs * (steps // 2), back)
    moves, (first, second) = signs * steps * axes, np.triu_indices(len(peak), 1)
    single = drop(moves)
    with np.errstate(all="ignore"):  # a drop to zero is infinite, and tells no curvature
        secants = signs * single, drop(back * axes) * steps / back
        curvature = 2 * (secants[1] - secants[0]) / (back / steps - signs)
        slope = np.nan_to_num(secants[0] - curvature * signs / 2, posinf=0, neginf=0)
        curvature = np.nan_to_num(curvature, nan=1, posinf=1, neginf=1).clip(FLAT_CURVATURE)
        mixed = np.zeros((len(peak), len(peak)))
        for rows in np.array_split(np.arange(len(first)), len(first) // box.batch + 1):
            i, j = first[rows], second[rows]
            twist = drop(moves[i] + moves[j]) - single[i] - single[j]
            mixed[i, j] = np.nan_to_num(twist, posinf=0, neginf=0) * signs[i] * signs[j]
    roots = np.sqrt(curvature)
    values, vectors = np.linalg.eigh(axes + (mixed + mixed.T) / np.outer(roots, roots))
    spread = vectors * (steps / roots)[:, None] / np.sqrt(np.abs(values).clip(LEAST_CURVATURE))
    covariance = spread @ spread.T
    newton = np.clip(-covariance @ (slope / steps), -peak, box.last - peak)
    gains = drop(np.rint(newton).astype(np.int64)[None])[0] <= 1
    return Bell.of(box, peak, newton * gains, covariance)
