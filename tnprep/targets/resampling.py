"""Resampling onto a grid: box averages to shrink an axis, linear interpolation to grow it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from tnprep.targets.grid import Grid
from tnprep.targets.target import Values, highest_entry

Coordinates = NDArray[np.float64]


def resample(
    values: Values, grid: Grid, *, pixels: bool
) -> tuple[Callable[[NDArray[np.int64]], Values], NDArray[np.int64]]:
    """The array's values at indices of a grid of another shape, and where the largest lies.

    An axis that shrinks is averaged round each grid point, so that no narrow peak is lost. One
    that grows is interpolated linearly, when asked for, so the grid may have any size. Entries
    lie on the domain as grid points do; `pixels` cover it as tiles do.
    """
    spread = int(grid.endpoint and not pixels)
    offset = 0.5 if pixels else 0.0
    for axis, size in enumerate(grid.shape):
        if size < values.shape[axis]:
            step = (values.shape[axis] - spread) / (size - spread)
            centres = (np.arange(size) + offset) * step - offset
            values = _average(values, axis, centres, step, tiles=pixels)
    steps = (np.array(values.shape) - spread) / (np.array(grid.shape, dtype=np.float64) - spread)
    known = [np.arange(length, dtype=np.float64) for length in values.shape]

    def at(indices: NDArray[np.int64]) -> Values:
        return interpolate(known, values, (indices + offset) * steps - offset)

    peak = np.clip((highest_entry(values) + offset) / steps - offset, 0, None).astype(np.int64)
    return at, np.minimum(peak, np.array(grid.shape) - 1)


def interpolate(axes: Sequence[Coordinates], values: Values, points: Coordinates) -> Values:
    """Multilinear in the `values` on rising `axes`, and level beyond their ends.

    >>> interpolate([np.array([0.0, 2.0])], np.array([1.0, 5.0]), np.array([[0.5], [9.0]]))
    array([2., 5.])
    """
    corners = []
    for axis, column in zip(axes, points.T, strict=True):
        low = np.clip(np.searchsorted(axis, column, side="right") - 1, 0, len(axis) - 1)
        high = np.minimum(low + 1, len(axis) - 1)
        gap = np.where(high > low, axis[high] - axis[low], np.inf)
        share = np.clip((column - axis[low]) / gap, 0, 1)
        corners.append([(low, 1 - share), (high, share)] if share.any() else [(low, 1 - share)])
    total = np.zeros(len(points), dtype=values.dtype)
    for corner in product(*corners):
        indices, weights = zip(*corner, strict=True)
        total += np.prod(weights, axis=0) * values[indices]
    return total


def _average(
    values: Values, axis: int, centres: Coordinates, width: float, *, tiles: bool
) -> Values:
    """The mean over a window round each centre. Entry k covers k - 1/2 to k + 1/2."""
    from scipy.sparse import csr_array

    lines = np.moveaxis(values, axis, 0)
    length = len(lines)
    half = np.full(len(centres), width / 2)
    if not tiles:  # a window cut off on one side only would shift a slope
        half = np.minimum(half, np.minimum(centres + 0.5, length - 0.5 - centres))
    edges = np.clip(np.stack([centres - half, centres + half]) + 0.5, 0, length)
    entries = edges[0].astype(np.int64)[:, None] + np.arange(int(width) + 2)
    covered = np.minimum(entries + 1, edges[1][:, None]) - np.maximum(entries, edges[0][:, None])
    weights = np.maximum(covered, 0) / (edges[1] - edges[0])[:, None]
    starts = np.arange(len(centres) + 1) * entries.shape[1]
    columns = np.minimum(entries, length - 1).ravel()
    matrix = csr_array((weights.ravel(), columns, starts), shape=(len(centres), length))
    means = matrix @ lines.reshape(length, -1)
    return np.moveaxis(means.reshape(len(centres), *lines.shape[1:]), 0, axis)
