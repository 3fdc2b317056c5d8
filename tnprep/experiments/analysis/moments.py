"""Means and covariances of weighted points, and their standard errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Moments:
    mean: np.ndarray  # (variables,)
    covariance: np.ndarray  # (variables, variables)

    def errors(self, shots: int) -> tuple[np.ndarray, np.ndarray]:
        """Standard errors of the mean and the covariance (Ballarín et al., Eq. 12).

        One shot has none, and gives NaN.
        """
        freedom = shots - 1 or np.nan
        deviations = np.sqrt(np.diag(self.covariance))
        spread = np.hypot(self.covariance, np.outer(deviations, deviations))
        return deviations / np.sqrt(freedom), spread / np.sqrt(freedom)


def moments_of(points: np.ndarray, weights: np.ndarray) -> Moments:
    """E[x] and E[xᵢxⱼ] − E[xᵢ]E[xⱼ] (Eq. 11) of points (rows, variables)."""
    shares = weights / weights.sum()
    mean = points[0] + shares @ (points - points[0])  # a constant column has no variance at all
    centred = points - mean
    covariance = centred.T @ (shares[:, None] * centred)
    return Moments(mean, (covariance + covariance.T) / 2)


def table_moments(weights: np.ndarray, axes: list[np.ndarray]) -> Moments:
    """The moments of a table whose axis k has the coordinates `axes[k]`."""
    shares, count = weights / weights.sum(), len(axes)
    singles = [np.einsum(shares, range(count), [k]) for k in range(count)]
    mean = np.array([single @ axis for single, axis in zip(singles, axes, strict=True)])
    centred = [axis - middle for axis, middle in zip(axes, mean, strict=True)]
    covariance = np.diag([single @ x**2 for single, x in zip(singles, centred, strict=True)])
    for i, j in zip(*np.triu_indices(count, 1), strict=True):
        pair = np.einsum(shares, range(count), [i, j])
        covariance[i, j] = covariance[j, i] = centred[i] @ pair @ centred[j]
    return Moments(mean, covariance)
