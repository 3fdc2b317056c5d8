"""A Gaussian kernel density estimate that stays quick for a million observations."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]  # (points, variables), in units in which the kernel is standard

DIRECT_OBSERVATIONS = 2000  # up to this many, the plain sum is as quick as a lattice
LATTICE_STEP = 0.25  # of the kernel's width: the estimate is then within about 1e-3 of the sum
LATTICE_MARGIN = 8.0  # kernel widths; the kernel has fallen to 1e-14 there
MAX_LATTICE = 2**24  # points, or 128 MB
BLOCK = 2**18  # pairs at a time, which fit in the cache


def fits_lattice(observations: Points) -> bool:
    """Whether the observations are few enough in variables, and close enough, for a lattice."""
    extents = np.ptp(observations, axis=0) + 2 * LATTICE_MARGIN
    return math.prod((extents / LATTICE_STEP + 2).tolist()) <= MAX_LATTICE


def kernel_mean(observations: Points) -> Callable[[Points], NDArray[np.float64]]:
    """The mean over the observations of exp(-|point - observation|² / 2), as a function."""
    if len(observations) > DIRECT_OBSERVATIONS and fits_lattice(observations):
        return _on_lattice(observations)
    return _direct(observations)


def _direct(observations: Points) -> Callable[[Points], NDArray[np.float64]]:
    from scipy.spatial.distance import cdist

    distinct, counts = np.unique(observations, axis=0, return_counts=True)
    weights, rows = counts / len(observations), max(BLOCK // len(distinct), 1)

    def mean(points: Points) -> NDArray[np.float64]:
        blocks = (points[start : start + rows] for start in range(0, len(points), rows))
        return np.concatenate(
            [np.exp(-0.5 * cdist(block, distinct, "sqeuclidean")) @ weights for block in blocks]
        )

    return mean


def _on_lattice(observations: Points) -> Callable[[Points], NDArray[np.float64]]:
    """Shares each observation among its lattice neighbours, smooths, and interpolates."""
    from scipy import ndimage

    origin = observations.min(axis=0) - LATTICE_MARGIN
    positions = (observations - origin) / LATTICE_STEP
    low, share = positions.astype(np.int64), positions % 1
    shape = tuple(low.max(axis=0) + int(LATTICE_MARGIN / LATTICE_STEP) + 2)
    lattice = np.zeros(shape)
    for corner in product((0, 1), repeat=len(shape)):
        weights = np.where(corner, share, 1 - share).prod(axis=1)
        np.add.at(lattice, tuple((low + corner).T), weights)
    # Sharing has already spread each observation, by a variance of 1/6 step² on average.
    width = math.sqrt(LATTICE_STEP**-2 - 1 / 6)
    lattice = ndimage.gaussian_filter(lattice, width, mode="constant", truncate=LATTICE_MARGIN)
    lattice *= (math.sqrt(2 * math.pi) / LATTICE_STEP) ** len(shape) / len(observations)
    # The square root is what gets loaded, and squaring it back keeps the estimate positive.
    spline = ndimage.spline_filter(np.sqrt(lattice), mode="constant")

    def mean(points: Points) -> NDArray[np.float64]:
        at = ((points - origin) / LATTICE_STEP).T
        return ndimage.map_coordinates(spline, at, mode="constant", prefilter=False) ** 2

    return mean
