"""The models' estimators. Each takes observations (observations, variables) and gives a law."""

from __future__ import annotations

import math
import warnings

import numpy as np

from tnprep.targets.families.laws import Law, NormalScores, copula, elliptical, log_profile, mixture
from tnprep.targets.families.marginals import (
    FAR,
    Marginal,
    Reals,
    inverse,
    merged_kernels,
    normal_mixture,
)

MAX_ITERATIONS = 200  # of expectation maximisation
CONVERGED = 1e-4  # the gain in log-likelihood per observation at which it stops
MAX_ITERATED = 20_000  # observations; a fixed random choice stands for more
FREEDOM = (1.0, 1000.0)  # from Cauchy's law to one that no sample tells from a normal law
RIDGE = 1e-6  # of the variance: tied observations must not draw a scale to zero
MAX_COMPONENTS = 12
PATIENCE = 2  # further components that are tried after the best so far
PRIOR = 0.1  # of the whole covariance, added to a component's scatter, so that none collapses
KNOTS = 200  # of a marginal's spline, evenly spaced, and as many again at its quantiles
KNOT_MARGIN = 2.0  # kernel widths past the observations; beyond, the tail is normal
MODES = 8


def fit_gaussian(points: Reals) -> Law:
    """The normal law with the observations' mean and covariance."""
    standard, mean, scales = standardised(points)
    return elliptical(mean, scales, standard.T @ standard / (len(points) - 1))


def fit_student(points: Reals) -> Law:
    """Student's t of the highest likelihood, by the ECME algorithm (Liu and Rubin)."""
    from scipy.optimize import minimize_scalar

    white, mean, colouring = _whitened(points)
    count, variables = white.shape
    weights, best = np.ones(count), -math.inf
    for _ in range(MAX_ITERATIONS):
        centre, scatter = _weighted_moments(white, weights)
        scatter += RIDGE * np.eye(variables)
        form, log_volume = _quadratic_form(white, centre, scatter)
        found = minimize_scalar(
            lambda log, form: -log_profile(form, variables, math.exp(log)).mean(),
            bounds=np.log(FREEDOM),
            args=(form,),
        )
        freedom, likelihood = math.exp(found.x), -found.fun - log_volume
        if likelihood < best + CONVERGED / 100:  # the likelihood is flat in the freedom
            break
        weights, best = (freedom + variables) / (freedom + form), likelihood
    return _coloured(centre, scatter, mean, colouring, freedom)


def fit_mixture(points: Reals) -> Law:
    """A Gaussian mixture by expectation maximisation, with the size that has the lowest BIC."""
    white, mean, colouring = _whitened(points)
    count, variables = white.shape
    parameters = 1 + variables * (variables + 3) // 2  # of one component
    fits, criteria = [], []
    for size in range(1, min(MAX_COMPONENTS, max(count // parameters, 1)) + 1):
        likelihood, weights, components = _expectation_maximisation(white, size)
        fits.append((weights, components))
        criteria.append(len(weights) * parameters * math.log(count) - 2 * count * likelihood)
        if len(fits) - np.argmin(criteria) > PATIENCE:
            break
    weights, components = fits[np.argmin(criteria)]
    return mixture(weights, [_coloured(*own, mean, colouring) for own in components])


def fit_copula(points: Reals) -> Law:
    """A kernel estimate of each marginal, and the correlations of their normal scores."""
    variables = [_smooth_marginal(column) for column in points.T]
    scores = [own.score(column) for own, column in zip(variables, points.T, strict=True)]
    correlation = np.atleast_2d(np.corrcoef(scores))
    some = subsample(points, MAX_ITERATED)
    likeliest = np.argsort(-copula(variables, correlation, some).log_density(some))
    # Spread over the likelier half, so that a second mode has its hint too.
    chosen = likeliest[np.linspace(0, len(some) // 2, MODES).astype(int)]
    return copula(variables, correlation, some[chosen])


def subsample(points: Reals, most: int) -> Reals:
    """At most this many of the observations, in a fixed random order."""
    return points[np.random.default_rng(0).permutation(len(points))[:most]]


def standardised(points: Reals) -> tuple[Reals, Reals, Reals]:
    """The observations with mean 0 and variance 1, then their means and standard deviations."""
    mean, extent = points.mean(axis=0), np.ptp(points, axis=0)
    scales = np.std((points - mean) / extent, axis=0, ddof=1) * extent  # no huge number is squared
    return (points - mean) / scales, mean, scales


def _whitened(points: Reals) -> tuple[Reals, Reals, Reals]:
    """Observations with unit covariance, then the mean and matrix that bring them back."""
    standard, mean, scales = standardised(points)
    root = np.linalg.cholesky(standard.T @ standard / len(points))
    return subsample(standard, MAX_ITERATED) @ np.linalg.inv(root).T, mean, scales[:, None] * root


def _coloured(
    centre: Reals, scatter: Reals, mean: Reals, colouring: Reals, freedom: float = math.inf
) -> Law:
    root = colouring @ np.linalg.cholesky(scatter)
    scales = np.hypot.reduce(root, axis=1)
    root /= scales[:, None]
    return elliptical(mean + colouring @ centre, scales, root @ root.T, freedom)


def _weighted_moments(points: Reals, weights: Reals) -> tuple[Reals, Reals]:
    centre = weights @ points / weights.sum()
    return centre, (weights * (points - centre).T) @ (points - centre) / weights.sum()


def _quadratic_form(points: Reals, centre: Reals, scatter: Reals) -> tuple[Reals, float]:
    """The squared Mahalanobis distances, and half the log determinant."""
    root = np.linalg.cholesky(scatter)
    standard = (points - centre) @ np.linalg.inv(root).T
    return np.einsum("pv,pv->p", standard, standard), float(np.log(np.diag(root)).sum())


def _expectation_maximisation(
    white: Reals, size: int
) -> tuple[float, Reals, list[tuple[Reals, Reals]]]:
    """The log-likelihood per observation, the weights, and each component's moments."""
    from scipy.cluster.vq import kmeans2

    (count, variables), best = white.shape, -math.inf
    with warnings.catch_warnings(action="ignore"):  # of an empty cluster, which is dropped below
        seeds = np.unique(white, axis=0)
        labels = kmeans2(white, min(size, len(seeds)), minit="++", seed=0)[1]
    shares = (labels == np.arange(size)[:, None]).astype(np.float64)  # (components, observations)
    for _ in range(MAX_ITERATIONS):
        shares = shares[shares.sum(axis=1) >= 1]
        totals, components, logs = shares.sum(axis=1), [], []
        for share, total in zip(shares, totals, strict=True):
            centre, scatter = _weighted_moments(white, share)
            components.append((centre, scatter + PRIOR / total * np.eye(variables)))
            form, log_volume = _quadratic_form(white, *components[-1])
            logs.append(
                math.log(total / count) + log_profile(form, variables, math.inf) - log_volume
            )
        highest = np.max(logs, axis=0)
        shares = np.exp(logs - highest)
        likelihood = float((highest + np.log(shares.sum(axis=0))).mean())
        if likelihood < best + CONVERGED:
            break
        shares, best = shares / shares.sum(axis=0), likelihood
    return likelihood, totals / totals.sum(), components


def _widened(interval: Reals, margin: float) -> Reals:
    return interval + np.array([-margin, margin])


def _smooth_marginal(column: Reals) -> NormalScores:
    """A kernel estimate with the observations' mean and variance, as a spline of normal scores."""
    from scipy.interpolate import PchipInterpolator
    from scipy.special import ndtr, ndtri

    standard, mean, scale = standardised(column)
    count, quartiles = len(column), np.ptp(np.quantile(standard, [0.25, 0.75]))
    width = 0.9 * min(1, quartiles / 1.34 or 1) * count**-0.2  # Silverman's rule
    # The kernels add to the variance, so their centres move in. One more, as wide as the data,
    # keeps the density above zero in the gaps.
    centres, share = standard * math.sqrt(1 - width**2), 1 / (count + 1)
    kernels = merged_kernels(centres, np.full(count, share), width)
    estimate = normal_mixture(*map(np.append, kernels, (share, 0, 1)))
    low, high = _widened(np.quantile(centres, [0, 1]), KNOT_MARGIN * width)
    even = np.linspace(low, high, KNOTS)
    knots = np.union1d(even, np.quantile(centres, np.linspace(0, 1, KNOTS)))
    below, above = estimate.cdf(knots), estimate.survival(knots)
    scores = np.where(below < 0.5, ndtri(below), -ndtri(above))
    rising = np.append(True, np.diff(np.maximum.accumulate(scores)) > 1e-9)
    spline = PchipInterpolator(knots[rising], scores[rising])
    derivative, ends = spline.derivative(), spline.x[[0, -1]]
    # Past its ends a spline goes on along a line: a normal tail, as wide as the data at most.
    first, last = np.maximum(np.diff(spline(spline.x))[[0, -1]] / np.diff(spline.x)[[0, -1]], 1)

    def score(x: Reals) -> Reals:
        inside = np.clip(u := (x - mean) / scale, *ends)
        return spline(inside) + (u - inside) * np.where(u < inside, first, last)

    def slope(x: Reals) -> Reals:
        inside = np.clip(u := (x - mean) / scale, *ends)
        return np.select([u < inside, u > inside], [first, last], derivative(inside)) / scale

    marginal = Marginal(
        density=lambda x: np.exp(log_profile(score(x) ** 2, 1, math.inf)) * slope(x),
        cdf=lambda x: ndtr(score(x)),
        survival=lambda x: ndtr(-score(x)),
        quantile=inverse(lambda x: ndtr(score(x)), *(mean + scale * _widened(ends, FAR))),
        mean=float(mean + scale * estimate.mean),
        deviation=float(scale * estimate.deviation),
    )
    return NormalScores(marginal, score, slope)
