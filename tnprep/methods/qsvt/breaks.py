"""Where a function of one variable jumps or has a kink, from its fourth differences."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tnprep.targets.target import Target

ORDER = 4  # of the differences: they vanish on a cubic, and mark a jump in any lower derivative
SCAN_QUBITS = 12  # a longer axis is scanned at this many qubits' worth of points, then zoomed into
PROMINENCE = 8  # how far a break must stand above the differences on one side of it
NOISE = 1e-12  # of the function's height
ZOOM = 8
MOST_BREAKS = 15


def find_breaks(target: Target) -> list[int]:
    """The grid indices at which a new piece should begin, the strongest break first."""
    points = target.grid.shape[0]
    stride = max(points >> SCAN_QUBITS, 1)
    values = target.amplitudes(np.arange(0, points, stride)[:, None])
    height = float(np.abs(values).max())
    if len(values) <= 2 * ORDER or not height:
        return []
    scores = _scores(values / height)
    padded = np.pad(scores, ORDER, constant_values=np.inf)
    padded[: 2 * ORDER] = padded[-2 * ORDER :] = np.inf  # at the ends some stencils are missing
    beside = np.minimum(padded[: -2 * ORDER], padded[2 * ORDER :])
    highest = sliding_window_view(np.pad(scores, ORDER - 1), 2 * ORDER - 1).max(axis=1)
    marked = np.flatnonzero((scores >= highest) & (scores > np.maximum(PROMINENCE * beside, NOISE)))
    found: list[int] = []
    for place in sorted(marked.tolist(), key=lambda at: -scores[at]):
        if len(found) < MOST_BREAKS and all(abs(place - other) >= ORDER for other in found):
            found.append(_roundest(scores, place) if stride == 1 else place)
    return list(dict.fromkeys(_zoomed(target, at * stride, stride, height) for at in found))


def _scores(values: np.ndarray) -> np.ndarray:
    """For each point, the size of the differences that reach both it and the point before it."""
    differences = np.pad(np.abs(np.diff(values, ORDER)), (ORDER, ORDER - 1))
    return sliding_window_view(differences, ORDER).sum(axis=1)


def _roundest(scores: np.ndarray, place: int) -> int:
    """A kink on a grid point may begin a piece or end one. Trailing zeros save comparisons."""
    near = range(max(place - 1, 1), min(place + 2, len(scores)))
    equal = [at for at in near if scores[at] >= scores[place] - NOISE / 10]
    return max(equal, key=lambda at: at & -at)


def _zoomed(target: Target, place: int, stride: int, height: float) -> int:
    """The break that lies within about `stride` of `place`, as closely as rounding shows it."""
    last = target.grid.shape[0] - 1
    while stride > 1:
        finer = max(stride // ZOOM, 1)
        reach = 2 * stride + ORDER * finer
        indices = np.arange(max(place - reach, 0), min(place + reach, last) + 1, finer)
        scores = _scores(target.amplitudes(indices[:, None]) / height)
        if scores.max() <= NOISE:
            break
        place, stride = int(indices[_roundest(scores, int(scores.argmax()))]), finer
    return place
