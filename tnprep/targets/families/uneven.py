"""A law on a log or a quantile grid, where a point's probability allows for its cell's width.

A quantile grid is even in the normal scores z = Φ⁻¹(F(x)). Every marginal is then the standard
normal law, and a Gaussian copula is the joint normal law with its correlations.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.families.discretise import (
    MUCH_BETTER,
    SUMMED_QUBITS,
    Discretised,
    discretised,
    exponential,
    summed_masses,
)
from tnprep.targets.families.laws import AtIndices, Law, elliptical
from tnprep.targets.families.marginals import Marginal, Reals
from tnprep.targets.families.moments import axis_masses, blocks, compare
from tnprep.targets.grid import Grid, GridRequest, Interval, listed_steps

USUAL_SCORE = 4.0  # each way, as for a normal law on an even grid
# A prepared state's stray weight at a far point spoils a mean more than the cut would. So the
# variance, which needs much further points than the mean, is followed only to the first of these.
VARIANCE_SCORE, FURTHEST_SCORE = 5.0, 7.0
TAIL_SHARE = 0.01  # of the mean distance from the median, or of its square, beyond either end
SCORE_STEP = 0.5
SCANNED = np.arange(-7.5, 7.5, 1 / 8) + 1 / 16  # scores; Φ rounds to 1 a little beyond


def on_uneven_grid(
    law: Law, request: GridRequest, qubits: Sequence[int], least: Reals | None = None
) -> Discretised:
    """The law's probabilities. `qubits` stand in for those that the request leaves open.

    A log axis with no stated domain starts at its entry of `least`, if the law reaches zero.
    """
    if any(own.discrete for own in law.marginals):
        raise InputError(
            f'spacing = "{request.spacing}" is for continuous distributions, and this one is '
            "discrete. Remove it, so that the points are whole numbers."
        )
    if request.quantiles is not None:
        raise InputError(
            "That quantile grid belongs to another target, and a distribution supplies its own "
            'points. Give Grid(qubits, spacing="quantile").'
        )
    stated = replace(request, spacing="even").complete(qubits)
    with np.errstate(all="ignore"):
        if request.spacing == "quantile":
            return _on_quantiles(law, stated)
        if stated.has_domain:
            return _on_logs(law, request.complete(qubits))
        ends = np.array([_at_scores(own, np.array(_reach(own))) for own in law.marginals])
        if least is not None:
            ends[:, 0] = np.where((ends[:, 0] <= 0) & (least > 0), least, ends[:, 0])
        return _on_logs(law, request.complete(qubits, ends.tolist()))


def densities(law: Law, grid: Grid) -> AtIndices:
    """The density itself at the points."""
    return exponential(lambda indices: law.log_density(grid.points(indices)), law, grid, 0)


def _on_logs(law: Law, grid: Grid) -> Discretised:
    """The density of log x, or for one variable each cell's probability if that is much better."""

    def logs(indices: NDArray[Any]) -> Reals:
        points = grid.points(indices)
        return law.log_density(points) + np.log(points).sum(axis=1)

    masses = []
    for own, axis in zip(law.marginals, grid.axes, strict=True):
        first, last = blocks(own, axis)
        x = axis.points((first + last) / 2)[:, 0]
        masses.append((x, own.density(x) * x * (last - first + 1)[:, 0]))
    points = _compared(law, grid, exponential(logs, law, grid, 0), masses)
    if grid.variables > 1 or points.error <= 1:
        return points
    own = law.marginals[0]
    masses = [axis_masses(own, grid, cells=True)]
    cells = _compared(law, grid, lambda indices: own.between(*own.edges(grid, indices)), masses)
    is_better = cells.error <= 1 or MUCH_BETTER * cells.error < points.error
    is_usable = np.isfinite(own.density(np.array(grid.domain[0]))).all()
    is_usable &= math.isfinite(points.comparisons[0].mean)
    return replace(cells, cells=True) if is_better or not is_usable else points


def _on_quantiles(law: Law, stated: Grid) -> Discretised:
    count = stated.variables
    domains: Sequence[Interval | None] = stated.domain if stated.has_domain else [None] * count
    scores = Grid(stated.qubits, [*map(_scores, law.marginals, domains)], stated.endpoint)
    quantiles = [
        _at_scores(own, np.linspace(*ends, listed_steps(qubits, stated.endpoint) + 1)).tolist()
        for own, ends, qubits in zip(law.marginals, scores.domain, scores.qubits, strict=True)
    ]
    given = stated.domain if stated.has_domain else None
    grid = Grid(stated.qubits, given, stated.endpoint, "quantile", quantiles=quantiles)
    correlation = np.eye(count) if law.correlation is None else law.correlation
    normal = elliptical(np.zeros(count), np.ones(count), correlation)

    def logs(indices: NDArray[Any]) -> Reals:
        """By the change of variables dx/dz = φ(z)/f(x)."""
        points = grid.points(indices)
        singly = sum(np.log(own.density(x)) for own, x in zip(law.marginals, points.T, strict=True))
        return law.log_density(points) - singly + normal.log_density(scores.points(indices))

    if law.correlation is None and count > 1:
        values, cells = exponential(logs, law, grid, 0), False
    else:
        found = discretised(normal, scores)
        values, cells = found.values, found.cells
    masses = []
    for k, (own, axis) in enumerate(zip(normal.marginals, scores.axes, strict=True)):
        middles = np.mean(blocks(own, axis), axis=0)[:, 0]
        masses.append((grid.coordinates(k, middles), axis_masses(own, axis, cells=cells)[1]))
    return replace(_compared(law, grid, values, masses), cells=cells)


def _compared(
    law: Law, grid: Grid, values: AtIndices, masses: Sequence[tuple[Reals, Reals]]
) -> Discretised:
    """`masses` are each marginal's points and probabilities, for a grid too large to sum."""
    if grid.variables > 1 and grid.total_qubits <= SUMMED_QUBITS:
        masses = summed_masses(values, grid)
    axes = zip(law.marginals, grid.axes, masses, strict=True)
    return Discretised(grid, values, [compare(own, axis, *found) for own, axis, found in axes])


def _scores(law: Marginal, domain: Interval | None) -> Interval:
    """The scores of a domain's ends. An end that cuts nothing off is left to the law."""
    from scipy.special import ndtri

    usual = _reach(law)
    if domain is None:
        return usual
    ends = np.array(domain)
    scores = np.where(law.cdf(ends) < 0.5, ndtri(law.cdf(ends)), -ndtri(law.survival(ends)))
    is_open = [ends[0] <= law.support[0], ends[1] >= law.support[1]]
    low, high = np.where(is_open, usual, scores.clip(-FURTHEST_SCORE, FURTHEST_SCORE)).tolist()
    if not low < high:
        raise InputError(
            f"The domain [{domain[0]:g}, {domain[1]:g}] holds next to none of the distribution. "
            "Give it in the variable's own units, or leave it out."
        )
    return low, high


def _reach(law: Marginal) -> Interval:
    """The scores between which a law has nearly all of its mean, and of its variance if near."""
    distances = np.abs(_at_scores(law, SCANNED) - law.quantile(0.5))
    distances /= distances.max()
    reach = np.full(2, USUAL_SCORE)
    for power, moment, most in (1, law.mean, FURTHEST_SCORE), (2, law.deviation, VARIANCE_SCORE):
        parts = distances**power * np.exp(-(SCANNED**2) / 2)
        for side, sign in enumerate((-1, 1)):
            tried = np.arange(reach[side], most + SCORE_STEP, SCORE_STEP)
            holds = (sign * SCANNED > tried[:, None]) @ parts <= TAIL_SHARE * parts.sum()
            if math.isfinite(moment) and holds.any():
                reach[side] = tried[holds.argmax()]
    return -float(reach[0]), float(reach[1])


def _at_scores(law: Marginal, scores: Reals) -> Reals:
    from scipy.special import ndtr

    return np.maximum.accumulate(law.quantile(ndtr(scores)))  # whatever rounding did in the tails
