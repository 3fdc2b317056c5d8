"""Fibres of a target, here called lines: its values along one variable, with the others fixed.

They are what a basis for that variable has to fit. Errors are summed by stratified sampling.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.series.basis import Axis
from tnprep.targets.target import Target

LINES = 16  # per variable; the whole series is checked afterwards
STRATA = 4096  # even stretches of the only variable, with one check point in each
STRATA_OF_MANY = 256  # likewise where there are several variables
JUMP_CANDIDATES = 32  # the steepest stretches, which are searched for a jump
JUMP_SHARE = 0.5  # of a stretch's change, that one step must hold to count as a jump
MIXING_SWEEPS = 2  # over all variables, to carry a point from a peak to a typical place

Reader = Callable[[np.ndarray], np.ndarray]  # grid indices to values (lines, indices)


@dataclass(frozen=True)
class Lines:
    """Functions of one variable, scaled so that their squares sum to about 1 over the grid.

    `marks` are indices near which there may be fine detail, and `jumps` are those among them
    that differ sharply from the index before. `strata` is the fineness of a check.
    """

    read: Reader
    axis: Axis
    marks: np.ndarray
    jumps: np.ndarray
    strata: int
    variables: int  # of the whole target


def quadrature(
    low: int, points: int, marks: np.ndarray, strata: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Rising indices and weights, for an unbiased sum over `points` indices from `low`.

    The stretches halve towards both ends and each mark, so detail of any size is seen there.
    """
    if points <= strata:
        return low + np.arange(points), np.ones(points)
    centres = np.concatenate([[0, points], marks[(low < marks) & (marks < low + points)] - low])
    octaves = 1 << np.arange((points // strata).bit_length())
    near = centres[:, None] + np.concatenate([[0], octaves, -octaves])
    even = np.arange(strata) * (points // strata)
    edges = np.unique(np.clip(np.concatenate([even, near.ravel()]), 0, points))
    return low + rng.integers(edges[:-1], edges[1:]), np.diff(edges).astype(float)


def table_lines(state: np.ndarray, variable: int, axis: Axis, rng: np.random.Generator) -> Lines:
    """Random mixtures of all lines of a unit-norm table. A fit is linear, so none is missed."""
    rows = np.moveaxis(state, variable, -1).reshape(-1, axis.points)
    if len(rows) > LINES:
        rows = rng.normal(size=(LINES, len(rows))) @ rows
        rows /= np.linalg.norm(rows)
    highest = np.abs(rows).max(axis=0).argmax(keepdims=True)
    return _with_jumps(lambda indices: rows[:, indices], axis, highest, STRATA, state.ndim, rng)


def sampled_lines(
    target: Target,
    variable: int,
    axis: Axis,
    typical: np.ndarray,
    suspects: np.ndarray,
    rng: np.random.Generator,
) -> Lines:
    """The lines through points drawn from the state, and through points where it may be hard.

    The mean relative error of the lines through typical points is the state's own. A suspect's
    line counts no more than its size warrants.
    """
    anchors = np.concatenate([typical, suspects])
    marks, strata = np.unique(anchors[:, variable]), STRATA_OF_MANY
    if target.grid.variables == 1:
        anchors, strata = anchors[:1], STRATA
    indices, weights = quadrature(0, axis.points, marks, strata, rng)
    values = np.abs(_along(target, anchors, variable, indices))
    sizes = np.maximum(values.max(axis=1), np.abs(target.amplitudes(anchors)))
    sizes[len(typical) :] = np.maximum(sizes[len(typical) :], np.median(sizes[: len(typical)]))
    sizes = np.maximum(sizes, np.finfo(float).tiny)[:, None]
    norms = np.sqrt(np.maximum((values / sizes) ** 2 @ weights, 1))
    norms[len(typical) :] = np.maximum(norms[len(typical) :], np.median(norms[: len(typical)]))
    norms *= np.sqrt(len(norms[: len(typical)]))

    def read(at: np.ndarray) -> np.ndarray:
        return _along(target, anchors, variable, at) / sizes / norms[:, None]

    return _with_jumps(read, axis, marks, strata, target.grid.variables, rng)


def typical_points(target: Target, peaks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Points drawn roughly from the squared amplitudes, by Gibbs sampling from the peaks."""
    if target.grid.variables == 1:
        return peaks[:1]
    heights = np.abs(target.amplitudes(peaks))
    heights /= heights.max()
    points = peaks[rng.choice(len(peaks), LINES, p=heights / heights.sum())]
    for variable in list(range(target.grid.variables)) * MIXING_SWEEPS:
        size, here = target.grid.shape[variable], points[:, variable]
        indices, weights = quadrature(0, size, here, STRATA_OF_MANY, rng)
        with np.errstate(divide="ignore"):
            logs = 2 * np.log(np.abs(_along(target, points, variable, indices))) + np.log(weights)
        drawn = indices[(logs + rng.gumbel(size=logs.shape)).argmax(axis=1)]
        points[:, variable] = np.where(logs.max(axis=1) > -np.inf, drawn, here)
    return points


def _along(target: Target, anchors: np.ndarray, variable: int, indices: np.ndarray) -> np.ndarray:
    points = np.repeat(anchors[:, None], len(indices), axis=1)
    points[:, :, variable] = indices
    return target.amplitudes(points.reshape(-1, anchors.shape[1])).reshape(len(anchors), -1)


def _with_jumps(
    read: Reader,
    axis: Axis,
    marks: np.ndarray,
    strata: int,
    variables: int,
    rng: np.random.Generator,
) -> Lines:
    """Bisects the steepest stretches down to single steps, and marks those that stay steep."""
    indices = quadrature(0, axis.points, marks, strata, rng)[0]
    changes = np.linalg.norm(np.diff(read(indices), axis=1), axis=0)
    steepest = np.argsort(-changes, kind="stable")[:JUMP_CANDIDATES]
    low, high = indices[steepest], indices[steepest + 1]
    narrowed = high - low > 2 / JUMP_SHARE
    below, above = read(low), read(high)
    while (high - low > 1).any():
        middle = low + (high - low) // 2
        there = read(middle)
        upper = np.linalg.norm(above - there, axis=0) >= np.linalg.norm(there - below, axis=0)
        low, below = np.where(upper, middle, low), np.where(upper, there, below)
        high, above = np.where(upper, high, middle), np.where(upper, above, there)
    steep = np.linalg.norm(above - below, axis=0) > JUMP_SHARE * changes[steepest]
    jumps = high[steep & narrowed]
    return Lines(read, axis, np.union1d(marks, jumps), jumps, strata, variables)
