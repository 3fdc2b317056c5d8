"""Probability laws of several variables: normal and Student's t, mixtures and copulas."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnprep.targets.families.marginals import (
    FAR,
    Curve,
    Marginal,
    Reals,
    normal_mixture,
    scipy_marginal,
)
from tnprep.targets.grid import Grid

AtIndices = Callable[[NDArray[Any]], Reals]

ROUNDING = 1e-12  # of a unit variance: keeps a singular matrix's Cholesky factor in reach
THIN = 1e-4  # standard deviations: over a thinner cell the density is constant to 1e-8


@dataclass(frozen=True, kw_only=True, eq=False)
class Law:
    """What a grid needs to know of a distribution or a fitted model.

    `log_density` takes points (points, variables), and is normalised. `log_cells` gives, for a
    grid, the logarithm of each cell's probability as a function of indices. `widths` holds each
    variable's standard deviation given the earlier ones, and `modes` is (modes, variables).
    `summary` gives what a fit chose, such as "3 components". A law whose normal scores are jointly
    normal has their `correlation`.
    """

    marginals: Sequence[Marginal]
    modes: Reals
    log_density: Curve
    log_cells: Callable[[Grid], AtIndices] | None = None
    widths: Reals | float = math.inf
    summary: str = ""
    correlation: Reals | None = None


def single(marginal: Marginal) -> Law:
    """The law of one variable."""
    return Law(
        marginals=[marginal],
        modes=np.reshape(marginal.quantile(0.5), (1, 1)),
        log_density=lambda points: np.log(marginal.density(points[:, 0])),
    )


def independent(marginals: Sequence[Marginal]) -> Law:
    """The product of continuous laws of one variable."""

    def log_density(points: Reals) -> Reals:
        pairs = zip(marginals, points.T, strict=True)
        return np.sum([np.log(own.density(x)) for own, x in pairs], axis=0)

    medians = np.array([[own.quantile(0.5) for own in marginals]], np.float64)
    return Law(
        marginals=marginals,
        modes=medians,
        log_density=log_density,
        correlation=np.eye(medians.size),
    )


def elliptical(mean: Reals, scales: Reals, correlation: Reals, freedom: float = math.inf) -> Law:
    """Student's t, or with infinite `freedom` the normal law. It may be singular."""
    from scipy import stats

    root = _cholesky(correlation, 0)
    whitening = np.linalg.inv(root).T / scales[:, None]
    log_volume = np.log(scales * np.diag(root)).sum()

    def log_density(points: Reals) -> Reals:
        standard = (points - mean) @ whitening
        form = np.einsum("pv,pv->p", standard, standard)
        return log_profile(form, len(mean), freedom) - log_volume

    def log_cells(grid: Grid) -> AtIndices:
        chain = _chain(correlation, grid.steps / scales, freedom)
        return lambda indices: chain(
            *((x - mean) / scales for x in (grid.points(indices), *grid.cells(indices)))
        )

    shape = stats.norm if math.isinf(freedom) else stats.t
    degrees = () if math.isinf(freedom) else (freedom,)
    return Law(
        marginals=[scipy_marginal(shape(*degrees, *own)) for own in zip(mean, scales, strict=True)],
        modes=mean[None],
        log_density=log_density,
        log_cells=log_cells,
        widths=scales * np.diag(root),
        summary=f"{freedom:.3g} degrees of freedom" if degrees else "",
        correlation=None if degrees else correlation,
    )


def log_profile(form: Reals, variables: int, freedom: float) -> Reals:
    """The log density of a standard Student's t or normal law at the squared radii `form`."""
    if math.isinf(freedom):
        return -0.5 * (form + variables * math.log(2 * math.pi))
    power = (freedom + variables) / 2
    height = math.lgamma(power) - math.lgamma(freedom / 2)
    return height - variables / 2 * math.log(freedom * math.pi) - power * np.log1p(form / freedom)


def mixture(weights: Reals, normals: Sequence[Law]) -> Law:
    """A sum of normal laws, whose weights add up to 1."""

    def log_sum(terms: Sequence[Curve]) -> Curve:
        pairs = list(zip(np.log(weights), terms, strict=True))
        return lambda at: reduce(np.logaddexp, (share + term(at) for share, term in pairs))

    moments = np.array([[(own.mean, own.deviation) for own in law.marginals] for law in normals])
    cells = [law.log_cells for law in normals if law.log_cells]
    return Law(
        marginals=[normal_mixture(weights, *own) for own in moments.transpose(1, 2, 0)],
        modes=np.concatenate([law.modes for law in normals]),
        log_density=log_sum([law.log_density for law in normals]),
        log_cells=lambda grid: log_sum([on(grid) for on in cells]),
        widths=np.array([law.widths for law in normals]).min(axis=0),
        summary=f"{len(normals)} component{'s' * (len(normals) > 1)}",
    )


@dataclass(frozen=True)
class NormalScores:
    """A marginal with a quick map to the standard normal variable that has the same cdf."""

    marginal: Marginal
    score: Curve
    slope: Curve


def normal_scores(law: Marginal) -> NormalScores:
    """The scores from a law's own cdf. Outside its support they are `FAR`, and their slope is 0."""
    from scipy.special import ndtri

    def score(x: Reals) -> Reals:
        below = law.cdf(x)
        return np.where(below < 0.5, ndtri(below), -ndtri(law.survival(x))).clip(-FAR, FAR)

    def slope(x: Reals) -> Reals:
        ratio = law.density(x) / np.exp(log_profile(score(x) ** 2, 1, math.inf))
        return np.where(np.isfinite(ratio), ratio, 0)

    return NormalScores(law, score, slope)


def copula(variables: Sequence[NormalScores], correlation: Reals, modes: Reals) -> Law:
    """The Gaussian copula: the law whose normal scores are jointly normal."""
    count = len(variables)
    normal = elliptical(np.zeros(count), np.ones(count), correlation)

    def scores(points: Reals) -> Reals:
        return np.stack([own.score(x) for own, x in zip(variables, points.T, strict=True)], axis=1)

    def log_density(points: Reals) -> Reals:
        slopes = (np.log(own.slope(x)) for own, x in zip(variables, points.T, strict=True))
        return normal.log_density(scores(points)) + sum(slopes)

    # The mean slope between the scores -1 and 1 turns a width in scores into one in x.
    central = np.array([1 - math.erf(math.sqrt(0.5)), 1 + math.erf(math.sqrt(0.5))]) / 2
    scales = np.array([np.ptp(own.marginal.quantile(central)) / 2 for own in variables])

    def log_cells(grid: Grid) -> AtIndices:
        chain = _chain(correlation, grid.steps / scales, math.inf)
        return lambda indices: chain(*map(scores, (grid.points(indices), *grid.cells(indices))))

    return Law(
        marginals=[own.marginal for own in variables],
        modes=modes,
        log_density=log_density,
        log_cells=log_cells,
        widths=scales * normal.widths,
        correlation=correlation,
    )


def _cholesky(correlation: Reals, added: Reals | float) -> Reals:
    widened = correlation + np.eye(len(correlation)) * (added + ROUNDING)
    return np.linalg.cholesky(widened).astype(np.float64)


def _chain(correlation: Reals, steps: Reals, freedom: float) -> Callable[..., Reals]:
    """The log probability of cells, one variable at a time given the cells of the earlier ones.

    Rounding a variable to its cell counts as independent noise of variance step²/12 (Sheppard).
    The probabilities add up to 1, however narrow the law, and are exact for independent normals.
    """
    rounding = steps**2 / 12
    root = _cholesky(correlation, rounding)
    whitening, shifts = np.linalg.inv(root).T, np.tril(root, -1).T
    deviations = np.sqrt(np.diag(correlation) + ROUNDING - (shifts**2).sum(axis=0))
    degrees = freedom + np.arange(len(steps))

    def log_probability(centre: Reals, low: Reals, high: Reals) -> Reals:
        standard = centre @ whitening
        means, widths = standard @ shifts, deviations
        if not math.isinf(freedom):
            earlier = np.cumsum(standard**2, axis=1) - standard**2
            widths = deviations * np.sqrt((freedom + earlier) / degrees)
        ends = zip(((low - means) / widths).T, ((high - means) / widths).T, degrees, strict=True)
        return np.sum([_log_between(*own) for own in ends], axis=0)

    return log_probability


def _log_between(low: Reals, high: Reals, freedom: float) -> Reals:
    """The log probability of intervals under a standard Student's t or normal law."""
    from scipy.special import log_ndtr, stdtr

    middle, half = -np.abs(low + high) / 2, (high - low) / 2  # the lower tail keeps its digits
    ends = np.stack([middle - half, middle + half])
    below, above = log_ndtr(ends) if math.isinf(freedom) else np.log(stdtr(freedom, ends))
    logs = above + np.log(-np.expm1(below - above))
    thin = (half < THIN) | ~(below < above)
    logs[thin] = log_profile(middle[thin] ** 2, 1, freedom) + np.log(2 * half[thin])
    return logs
