"""One polynomial in the Chebyshev basis, fitted to values on evenly spaced points.

Index k of `points` lies at x = 2k / steps - 1.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from tnprep.series.basis import OVERSAMPLING, batches, power_of_two
from tnprep.series.cores import chebyshev_roots, chebyshev_transform
from tnprep.series.train import svd

LEAST_SQUARES_SIZE = 1024  # more coefficients come from a cosine transform, not a cubic solver
MOST_NODES = 1024  # unless the degree needs more: further ones hardly change the fit


def polynomial_values(block: np.ndarray, indices: np.ndarray, steps: int) -> np.ndarray:
    """The block's polynomials at indices: (rows, indices)."""
    size, x = block.shape[1], 2 * (indices / steps) - 1
    return np.concatenate([block @ chebvander(x[b], size - 1).T for b in batches(len(x), size)], 1)


def polynomial_nodes(points: int, size: int, wanted: int) -> np.ndarray:
    """All of `points` indices if they are few, or else those nearest to Chebyshev roots."""
    count = power_of_two(max(min(wanted, MOST_NODES), OVERSAMPLING * size))
    if points <= count and min(size, points) <= LEAST_SQUARES_SIZE:
        return np.arange(points)
    nearest = np.rint((1 - chebyshev_roots(count)) / 2 * (points - 1)).astype(np.int64)
    return np.minimum(nearest, points - 1)


def fit_polynomial(
    values: np.ndarray, nodes: np.ndarray, points: int, steps: int, size: int, damping: float
) -> np.ndarray:
    """Damped least squares, with each node weighted by the points that are nearest to it."""
    if min(size, points) > LEAST_SQUARES_SIZE:
        return chebyshev_transform(values[:, ::-1])[:, :size]
    edges = np.concatenate([[-0.5], (nodes[1:] + nodes[:-1]) / 2, [points - 0.5]])
    roots = np.sqrt(np.diff(edges) / points)
    design = roots[:, None] * chebvander(2 * (nodes / steps) - 1, size - 1)
    left, sizes, right = svd(design)
    return ((values * roots) @ left * (sizes / (sizes**2 + damping))) @ right
