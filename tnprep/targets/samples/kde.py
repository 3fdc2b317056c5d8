"""Gaussian kernel density estimation of observations, by linear binning where they are many."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.families.laws import AtIndices, Law, log_profile
from tnprep.targets.families.marginals import merged_kernels, normal_mixture
from tnprep.targets.families.uneven import on_uneven_grid
from tnprep.targets.grid import WHOLE_GRID_QUBITS, Grid, GridRequest
from tnprep.targets.samples.fits import standardised
from tnprep.targets.samples.rank import SAMPLED, Side, balanced_cut, schmidt_weights
from tnprep.targets.samples.rows import DEFAULT_QUBITS, log_start, outside_notices
from tnprep.targets.target import Target, Values, describe_domain

MARGIN = 3.0  # kernel widths beyond the outermost observations; 0.1% of a kernel lies further out
MIN_WIDTH = 0.5  # grid steps; a narrower kernel could fall between the points
MAX_SUMMED = 20_000  # observations, where each one costs time at every point
HINTS = 32
MANY_VARIABLES = 5  # with fewer, cross interpolation finds out soon enough
# With this share of the state beyond this bond, cross interpolation ends far from any goal.
REACH_BOND, HOPELESS = 48, 4e-3

Points = NDArray[np.float64]  # (points, variables), in units in which the kernel is standard

DIRECT_OBSERVATIONS = 2000  # up to this many, the plain sum is as quick as a lattice
LATTICE_STEP = 0.25  # of the kernel's width: the estimate is then within about 1e-3 of the sum
LATTICE_MARGIN = 8.0  # kernel widths; the kernel has fallen to 1e-14 there
MAX_LATTICE = 2**24  # points, or 128 MB
BLOCK = 2**16  # pairs at a time, which fit in the cache
PRODUCT_REACH = 100.0  # kernel widths; within it, a matrix product gives the distances to 1e-12


def samples_target(
    points: Points, names: list[str], request: GridRequest, bandwidth: float | None
) -> Target:
    """The kernel density estimate of `scipy.stats.gaussian_kde`, loaded as probabilities.

    The kernel's covariance is that of the observations times `bandwidth`², which by default
    follows Scott's rule. The default domain is their range with a margin.
    """
    count, variables = points.shape
    factor = bandwidth or _scott(points)
    low, high = points.min(axis=0), points.max(axis=0)
    margins = MARGIN * factor * standardised(points)[2]
    spans = np.stack([low - margins, high + margins], axis=1).tolist()
    even = request if request.spacing == "even" else GridRequest(request.qubits)
    grid, notices = even.complete([DEFAULT_QUBITS] * variables, spans), []
    whitening, widened = _whitening(points, factor, grid)
    if widened:
        notices.append("The kernel was widened to half a grid step. More qubits give more detail.")
    centre = points.mean(axis=0)
    standard, rng = (points - centre) @ whitening, np.random.default_rng(0)
    if count > MAX_SUMMED and not _fits_lattice(standard):
        standard = rng.choice(standard, MAX_SUMMED, replace=False)
        notices.append(f"A fixed random choice of {MAX_SUMMED:,} observations stands for them all.")
    if variables >= MANY_VARIABLES and grid.total_qubits > WHOLE_GRID_QUBITS:
        _require_loadable(standard, np.linalg.inv(whitening), centre, grid)
    mean = _kernel_mean(standard)
    height = math.exp(np.linalg.slogdet(whitening)[1] - variables / 2 * math.log(2 * math.pi))

    modes = rng.choice(points, min(HINTS, count), replace=False)

    def density(at: Points) -> Values:
        return height * mean((at - centre) @ whitening)

    def at_points(indices: NDArray[np.int64]) -> Values:
        return density(grid.points(indices))

    values: AtIndices = at_points
    if request.spacing != "even":
        widths, weights = np.hypot.reduce(np.linalg.inv(whitening)), np.full(count, 1 / count)
        columns = zip(points.T, widths, strict=True)
        marginals = [normal_mixture(*merged_kernels(x, weights, width)) for x, width in columns]
        law = Law(marginals=marginals, modes=modes, log_density=lambda at: np.log(density(at)))
        found = on_uneven_grid(law, request, grid.qubits, log_start(points))
        grid, values, notices = found.grid, found.values, [*notices, *found.notices(names)]
    first = f"Their density was estimated with bandwidth {factor:.3g} on {describe_domain(grid)}."
    return Target(
        grid=grid,
        values=values,
        description=f"the density of {count} observations of {', '.join(names)}",
        hints=grid.nearest(modes),
        encoding="probability",
        notices=(first, *outside_notices(points, grid), *notices),
    )


def kernel_log_density(points: Points, bandwidth: float | None) -> Callable[[Points], Values]:
    """The estimate's logarithm, summed directly and with no grid."""
    from scipy.spatial.distance import cdist
    from scipy.special import logsumexp

    standard, mean, scales = standardised(points)
    root = np.linalg.cholesky(np.atleast_2d(np.cov(standard.T))) * (bandwidth or _scott(points))
    whitening = np.linalg.inv(root).T
    log_volume = np.log(scales * np.diag(root)).sum() + math.log(len(points))

    def log_density(at: Points) -> Values:
        forms = cdist((at - mean) / scales @ whitening, standard @ whitening, "sqeuclidean")
        return logsumexp(log_profile(forms, len(mean), math.inf), axis=1) - log_volume

    return log_density


def _scott(points: Points) -> float:
    return len(points) ** (-1 / (points.shape[1] + 4))


def _require_loadable(standard: Points, colouring: Values, centre: Values, grid: Grid) -> None:
    """Refuses an estimate whose Schmidt rank is out of reach. `colouring` undoes the whitening."""
    rng, widths = np.random.default_rng(0), np.hypot.reduce(colouring, axis=0)
    unit = colouring / widths  # from here on, a variable's unit is the kernel's width in it
    kernel, centres = unit.T @ unit, standard @ unit
    draws = rng.choice(standard, 2 * SAMPLED) + rng.normal(size=(2 * SAMPLED, len(centre)))
    on_grid = (grid.points(grid.nearest(centre + draws @ colouring)) - centre) / widths

    def density(points: Points, side: Side) -> Values:
        whitening = np.linalg.inv(np.linalg.cholesky(kernel[np.ix_(side, side)])).T
        return _direct(centres[:, side] @ whitening)(points[:, side] @ whitening) + 1e-150

    beyond = schmidt_weights(density, on_grid, balanced_cut(kernel))[REACH_BOND:].sum()
    if beyond > HOPELESS:
        raise InputError(
            f"The kernel estimate of {len(centre)} columns has too much detail to be loaded: about "
            f"{beyond:.1%} of its state needs bonds above {REACH_BOND}. Fit a model, with "
            'model = "gaussian" (or "student", "copula" or "mixture"), or choose fewer columns.'
        )


def _whitening(points: Values, factor: float, grid: Grid) -> tuple[Values, bool]:
    """The matrix that makes the kernel standard, and whether it had to be widened."""
    spread = np.ptp(points, axis=0)
    # In units of the range first, so that neither huge nor tiny numbers are squared.
    steps = np.maximum(grid.steps, spread * 1e-6)  # a finer grid than this resolves any kernel
    scale = spread / steps
    kernel = np.atleast_2d(np.cov(points / spread, rowvar=False)) * np.outer(scale, scale)
    variances, directions = np.linalg.eigh(kernel * factor**2)
    widths = np.sqrt(np.maximum(variances, MIN_WIDTH**2))
    return (scale / spread)[:, None] * directions / widths, bool(variances[0] < MIN_WIDTH**2)


def _fits_lattice(observations: Points) -> bool:
    """Whether the observations are few enough in variables, and close enough, for a lattice."""
    extents = np.ptp(observations, axis=0) + 2 * LATTICE_MARGIN
    return math.prod((extents / LATTICE_STEP + 2).tolist()) <= MAX_LATTICE


def _kernel_mean(observations: Points) -> Callable[[Points], NDArray[np.float64]]:
    """The mean over the observations of exp(-|point - observation|² / 2), as a function."""
    if len(observations) > DIRECT_OBSERVATIONS and _fits_lattice(observations):
        return _on_lattice(observations)
    return _direct(observations)


def _direct(observations: Points) -> Callable[[Points], NDArray[np.float64]]:
    from scipy.spatial.distance import cdist

    distinct, counts = np.unique(observations, axis=0, return_counts=True)
    lifted = np.vstack([distinct.T, -0.5 * (distinct**2).sum(axis=1), np.ones(len(distinct))])
    weights, rows = counts / len(observations), max(BLOCK // len(distinct), 1)

    def exponents(block: Points) -> NDArray[np.float64]:
        if lifted[-2].min() < -(PRODUCT_REACH**2) / 2:
            return np.asarray(-0.5 * cdist(block, distinct, "sqeuclidean"))
        own = np.column_stack([block, np.ones(len(block)), -0.5 * (block**2).sum(axis=1)])
        return np.asarray(own @ lifted)

    def mean(points: Points) -> NDArray[np.float64]:
        blocks = (exponents(points[start : start + rows]) for start in range(0, len(points), rows))
        return np.concatenate([np.exp(block, out=block) @ weights for block in blocks])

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
