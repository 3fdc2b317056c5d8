"""Probability laws of one variable, and their values on one axis of a grid."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.grid import Grid, Interval

Reals = NDArray[np.float64]
Curve = Callable[[Any], Reals]

CANCELLED = 1e-7  # a difference of two probabilities below this share of them has lost its digits
MAX_KERNELS = 500  # more observations than this share kernels with their neighbours
FAR = 40.0  # standard deviations: a normal law has nothing beyond, in float64
HALVINGS = 60  # of a bracket, to the last digit


@dataclass(frozen=True, kw_only=True)
class Marginal:
    """The law of one variable. A `discrete` one has probabilities in place of a `density`."""

    density: Curve
    cdf: Curve
    survival: Curve  # 1 - cdf, without the rounding
    quantile: Curve
    mean: float
    deviation: float
    support: Interval = (-math.inf, math.inf)
    discrete: bool = False

    def between(self, low: Reals, high: Reals) -> Reals:
        """The probability of each interval (low, high], with its digits in either tail."""
        below = np.array(self.cdf(high), dtype=np.float64)
        mass, upper = below - self.cdf(low), below > 0.5
        below[upper] = self.survival(low[upper])
        mass[upper] = below[upper] - self.survival(high[upper])
        if not self.discrete:
            lost = mass < CANCELLED * below
            mass[lost] = self.density((low + high)[lost] / 2) * (high - low)[lost]
        return np.maximum(mass, 0)

    def at_points(self, axis: Grid, indices: NDArray[Any]) -> Reals:
        """The density at the indices (points, 1), and its mean over the cell at a pole."""
        if self.discrete:
            return self.in_cells(axis, indices)
        x, step = axis.points(indices)[:, 0], axis.steps[0]
        heights = np.array(self.density(x), dtype=np.float64)
        if (pole := np.isinf(heights)).any():
            heights[pole] = self.between(x[pole] - step / 2, x[pole] + step / 2) / step
        return heights

    def in_cells(self, axis: Grid, indices: NDArray[Any]) -> Reals:
        """The probability of each cell. That of a continuous law is divided by the step."""
        step = axis.steps[0]
        if self.discrete and math.isclose(step, 1) and float(axis.domain[0][0]).is_integer():
            return np.asarray(self.density(np.rint(axis.points(indices)[:, 0])))
        return self.between(*self.edges(axis, indices)) / (1 if self.discrete else step)

    def edges(self, axis: Grid, indices: NDArray[Any]) -> tuple[Reals, Reals]:
        """Each cell as an interval (low, high]. A discrete law's starts at its point."""
        if not self.discrete:
            low, high = axis.cells(indices)
            if self.support[1] <= axis.domain[0][1]:  # the last cell takes the rest, with any pole
                high[indices == axis.shape[0] - 1] = axis.domain[0][1]
            return low[:, 0], high[:, 0]
        x, step = axis.points(indices)[:, 0], axis.steps[0]
        slack = 1e-9 * min(step, 1)  # whatever rounding did to x
        return np.ceil(x - slack) - 1, np.ceil(x + step - slack) - 1


def scipy_marginal(law: Any) -> Marginal:
    """A scipy.stats distribution of one variable, of the older classes or the newer."""
    is_old = hasattr(law, "ppf")
    quantile = law.ppf if is_old else law.icdf
    median = quantile(0.5)
    if np.ndim(median) > 0 or not np.isfinite(median):
        raise InputError("The distribution's parameters are arrays or not allowed. Check them.")
    # The newer classes have both methods, and an infinite density at each possible value.
    has_density = hasattr(law, "pdf") and np.isfinite(law.pdf(median))
    discrete = not has_density and hasattr(law, "pmf") and float(law.pmf(median)) > 0
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        if is_old and not type(getattr(law, "dist", law)).__module__.startswith("scipy"):
            # For a user's own class, SciPy's moments would integrate a root search.
            mean = law.expect()
            deviation = np.sqrt(law.expect(lambda x: (x - mean) ** 2))
        else:
            mean, deviation = law.mean(), law.std() if is_old else law.standard_deviation()
    low, high = law.support()
    return Marginal(
        density=law.pmf if discrete else law.pdf,
        cdf=law.cdf,
        survival=law.sf if is_old else law.ccdf,
        quantile=quantile,
        mean=float(mean),
        deviation=float(deviation),
        support=(float(low), float(high)),
        discrete=discrete,
    )


def normal_mixture(weights: Reals, means: Reals, deviations: Reals) -> Marginal:
    """A sum of normal laws, whose weights add up to 1."""
    from scipy.special import ndtr

    def scores(x: Any) -> Reals:
        return (np.asarray(x)[..., None] - means) / deviations

    def cdf(x: Any) -> Reals:
        return ndtr(scores(x)) @ weights

    mean, heights = float(weights @ means), weights / deviations / math.sqrt(2 * math.pi)
    spreads = np.sqrt(weights) * np.hypot(means - mean, deviations)
    return Marginal(
        density=lambda x: np.exp(-0.5 * scores(x) ** 2) @ heights,
        cdf=cdf,
        survival=lambda x: ndtr(-scores(x)) @ weights,
        quantile=inverse(cdf, (means - FAR * deviations).min(), (means + FAR * deviations).max()),
        mean=mean,
        deviation=math.hypot(*spreads),
    )


def inverse(rising: Curve, start: float, end: float) -> Curve:
    """The inverse of a function that rises from `start` to `end`, by bisection."""

    def solve(levels: Any) -> Reals:
        low, high = np.full(np.shape(levels), start), np.full(np.shape(levels), end)
        for _ in range(HALVINGS):
            is_short = rising(middle := (low + high) / 2) < levels
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return high

    return solve


def merged_kernels(centres: Reals, weights: Reals, width: float) -> tuple[Reals, Reals, Reals]:
    """A kernel estimate as the arguments of `normal_mixture`, with its mean and variance kept."""
    order = np.flatnonzero(weights)[np.argsort(centres[weights > 0])]
    centres, weights = centres[order] / width, weights[order]
    group = np.arange(len(centres)) * min(MAX_KERNELS, len(centres)) // len(centres)
    shares = np.bincount(group, weights).astype(np.float64)
    means = np.bincount(group, weights * centres) / shares
    variances = np.bincount(group, weights * (centres - means[group]) ** 2) / shares
    return shares, width * means, width * np.sqrt(1 + variances)
