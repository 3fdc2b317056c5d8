"""A smooth density from observations."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.grid import Grid, GridRequest
from tnprep.targets.samples import kde
from tnprep.targets.samples.observations import Observations
from tnprep.targets.target import Target, Values, describe_intervals

DEFAULT_QUBITS = 6  # a variable
MARGIN = 3.0  # kernel widths beyond the outermost observations; 0.1% of a kernel lies further out
MIN_WIDTH = 0.5  # grid steps; a narrower kernel could fall between the points
MAX_VARIABLES = 32  # far more than any number of observations can fill
MAX_SUMMED = 20_000  # observations, where each one costs time at every point
HINTS = 32


def samples_target(
    observations: Observations, request: GridRequest, bandwidth: float | None = None
) -> Target:
    """The kernel density estimate of `scipy.stats.gaussian_kde`, loaded as probabilities.

    The kernel's covariance is that of the observations times `bandwidth`², which by default
    follows Scott's rule. The default domain is their range with a margin.
    """
    points, notices = _complete_rows(observations)
    count, variables = points.shape
    names = ", ".join(observations.names)
    request.require_variables(variables, f"{observations.source}, with {names},")
    factor = bandwidth or count ** (-1 / (variables + 4))
    low, high = points.min(axis=0), points.max(axis=0)
    spread = np.std((points - low) / (high - low), axis=0, ddof=1) * (high - low)
    margins = MARGIN * factor * spread
    spans = np.stack([low - margins, high + margins], axis=1).tolist()
    grid = request.complete([DEFAULT_QUBITS] * variables, spans)
    domain = describe_intervals(grid.domain)
    form = f" ({observations.form})" if observations.form else ""
    notices[:0] = [
        f"{observations.source} was read as {count} observations of {names}{form}.",
        f"Their density was estimated with bandwidth {factor:.3g} on {domain}.",
    ]
    notices += _outside(points, grid)
    whitening, widened = _whitening(points, factor, grid)
    if widened:
        notices.append("The kernel was widened to half a grid step. More qubits give more detail.")
    centre = points.mean(axis=0)
    standard, rng = (points - centre) @ whitening, np.random.default_rng(0)
    if count > MAX_SUMMED and not kde.fits_lattice(standard):
        standard = rng.choice(standard, MAX_SUMMED, replace=False)
        notices.append(f"A fixed random choice of {MAX_SUMMED:,} observations stands for them all.")
    mean = kde.kernel_mean(standard)
    height = math.exp(np.linalg.slogdet(whitening)[1] - variables / 2 * math.log(2 * math.pi))

    def values(indices: NDArray[np.int64]) -> Values:
        return height * mean((grid.points(indices) - centre) @ whitening)

    return Target(
        grid=grid,
        values=values,
        description=f"the density of {count} observations of {names}",
        hints=grid.nearest(rng.choice(points, min(HINTS, count), replace=False)),
        encoding="probability",
        notices=tuple(notices),
    )


def _complete_rows(observations: Observations) -> tuple[Values, list[str]]:
    source, points = observations.source, observations.points
    if points.imag.any():
        raise InputError(f"{source} holds complex observations. Give each part its own column.")
    if points.shape[1] > MAX_VARIABLES:
        raise InputError(
            f"{source} has {points.shape[1]} columns of numbers, and a density may have at most "
            f"{MAX_VARIABLES} variables. Choose some with columns; a grid of values is a file."
        )
    gaps = np.isnan(points.real)
    complete = points.real[~gaps.any(axis=1)]
    if len(complete) < 2:
        emptiest = observations.names[int(gaps.sum(axis=0).argmax())]
        cure = f"Leave {emptiest} out with columns." if gaps.any() else "Give at least two."
        raise InputError(f"{source} has {len(complete)} complete observation(s). {cure}")
    for name, column in zip(observations.names, complete.T, strict=True):
        if column.min() == column.max():
            raise InputError(
                f"In {source}, {name} is always {column[0]:g}, so it has no density. "
                "Choose the other variables with columns."
            )
    lost = len(points) - len(complete)
    return complete, [f"{lost} row(s) with a missing value were left out."] if lost else []


def _outside(points: Values, grid: Grid) -> list[str]:
    low, high = np.array(grid.domain).T
    outside = int(((points < low) | (points > high)).any(axis=1).sum())
    if outside == len(points):
        raise InputError("No observation lies in the domain. Leave it out, to take it from them.")
    return [f"{outside} observation(s) lie outside the domain."] if outside else []


def _whitening(points: Values, factor: float, grid: Grid) -> tuple[Values, bool]:
    """The matrix that makes the kernel standard, and whether it had to be widened."""
    steps = np.ptp(grid.domain, axis=1) / (np.array(grid.shape, dtype=np.float64) - grid.endpoint)
    spread = np.ptp(points, axis=0)
    # In units of the range first, so that neither huge nor tiny numbers are squared.
    scale = spread / np.maximum(steps, spread * 1e-6)  # a finer grid than this resolves any kernel
    kernel = np.atleast_2d(np.cov(points / spread, rowvar=False)) * np.outer(scale, scale)
    variances, directions = np.linalg.eigh(kernel * factor**2)
    widths = np.sqrt(np.maximum(variances, MIN_WIDTH**2))
    return (scale / spread)[:, None] * directions / widths, bool(variances[0] < MIN_WIDTH**2)
