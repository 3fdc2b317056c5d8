"""Polynomials that match the target on their pieces and stay small on the rest of [−1, 1].

One oracle serves all pieces, so a polynomial is scaled by its largest value anywhere, and a plain
fit to a short piece would leave almost no accepted shots. A damped fit gives up a little accuracy
for a much lower maximum.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from tnprep.methods.analytic.series import given_bases, given_series, interpolated_series
from tnprep.methods.qsvt.parts import PiecewiseSeries, reference_points
from tnprep.methods.qsvt.profiles import Profile
from tnprep.networks.series.fit import fit_series
from tnprep.series.cores import chebyshev_roots, restricted
from tnprep.series.polynomial import Chebyshev
from tnprep.series.train import svd
from tnprep.targets.target import Target

NODES = 1024  # shared among the pieces, unless the degree needs more
FEWEST_NODES = 256  # per piece
SOLVER_SIZE = 1024  # the lesser of a piece's points and terms, up to which a fit takes seconds
DAMPINGS = np.concatenate([[1e-24, 1e-20, 1e-16, 1e-14], np.logspace(-12, 0, 13)])
GOAL_SHARE = 0.9  # leaves room for what the nodes do not show
NEARLY_AS_GOOD = 1.1  # errors, and success probabilities, within this factor count as equal
ROUNDING = 1e-20
LOSS_FOR_ACCURACY = 1e3  # a fit may be accepted this many times less often than the likeliest
LOSS_AS_ASKED = 1e6  # the same, where the degree was given
SYMMETRY_SLACK = 10  # one parity is tried if the other's weight is within this factor of the error


@dataclass(frozen=True)
class DampedFit:
    """A function, and its figures as the nodes show them."""

    function: PiecewiseSeries
    infidelity: float
    success_probability: float


@dataclass(frozen=True, eq=False)
class Division:
    """The target over a profile, with the grid index at which each later piece begins."""

    target: Target
    profile: Profile
    breaks: tuple[int, ...]

    @property
    def pieces(self) -> list[tuple[int, int]]:
        return list(pairwise((0, *self.breaks, self.target.grid.shape[0])))

    @property
    def is_plain(self) -> bool:
        return not self.breaks and self.profile.circuit is None

    def can_solve(self, degree: int) -> bool:
        return min(degree, max(stop - start for start, stop in self.pieces)) <= SOLVER_SIZE

    def fits(self, degree: int, parity: int | None = None) -> Iterator[DampedFit]:
        """Least-squares fits by rising damping, with only the terms of `parity` if one is given."""
        qubits = self.target.grid.total_qubits
        terms = np.arange(degree + 1)[slice(None) if parity is None else slice(parity, None, 2)]
        count = max(NODES // len(self.pieces), FEWEST_NODES, 2 * min(degree, SOLVER_SIZE))
        nodes = [_nodes(start, stop, count) for start, stop in self.pieces]
        values = [self.target.amplitudes(indices[:, None]) for indices, _ in nodes]
        height = max(np.abs(own).max() for own in values) or 1
        systems, whole, unreachable = [], 0.0, 0.0
        for (indices, points), own in zip(nodes, values, strict=True):
            roots = np.sqrt(points / 2.0**qubits)
            polynomials = chebvander(reference_points(indices, qubits), degree)[:, terms]
            left, sizes, right = svd((roots * self.profile.values(indices))[:, None] * polynomials)
            wanted = roots * own / height
            reachable = left.conj().T @ wanted
            systems.append((reachable, sizes, right.conj()))
            whole += _weight(wanted)
            unreachable += _weight(wanted - left @ reachable)
        reachable, sizes = (np.concatenate([system[k] for system in systems]) for k in (0, 1))
        for damping in DAMPINGS:
            rows = [(own * size / (size**2 + damping)) @ right for own, size, right in systems]
            coefficients = np.zeros((len(rows), degree + 1), np.result_type(*rows))
            coefficients[:, terms] = rows
            fitted = reachable * sizes**2 / (sizes**2 + damping)
            if not (weight := _weight(fitted)):
                return
            missed = _weight(reachable - fitted * np.vdot(fitted, reachable) / weight)
            function = PiecewiseSeries(coefficients, qubits, self.breaks)
            yield DampedFit(
                function, (unreachable + missed) / whole, weight / function.normalisation**2
            )


def _nodes(start: int, stop: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Grid indices that crowd towards the piece's ends, and the points that each stands for."""
    points = stop - start
    if points <= 2 * count:
        return np.arange(start, stop), np.ones(points)
    nearest = np.rint((1 - chebyshev_roots(count)) / 2 * (points - 1)).astype(np.int64)
    places = np.unique(np.minimum(nearest, points - 1))
    edges = np.concatenate([[-0.5], places[:-1] + np.diff(places) / 2, [points - 0.5]])
    return start + places, np.diff(edges)


def _weight(vector: np.ndarray) -> float:
    return float(np.sum(np.abs(vector) ** 2))


def polynomials(
    division: Division, degree: int, tolerance: float, *, is_given: bool
) -> Iterator[PiecewiseSeries]:
    """The best fit, after that of a single parity, which needs fewer gates, if that may serve."""
    target = division.target
    if division.is_plain and is_given and given_bases(target) == ("chebyshev",):
        row = given_series(target).coefficients[None, : degree + 1]
        if not target.grid.endpoint:  # the oracle's grid has both ends
            row = restricted(row, -1, 1 - 2 / target.grid.shape[0], row.shape[1])
    elif not division.can_solve(degree):
        basis = Chebyshev(degree)
        series = interpolated_series(target, [basis], endpoint=True)
        row = (series or fit_series(target, basis, endpoint=True)).coefficients[None]
    else:
        loss = LOSS_AS_ASKED if is_given else LOSS_FOR_ACCURACY
        yield from _fitted(division, degree, tolerance, loss)
        return
    if row.any():
        yield PiecewiseSeries(row / np.abs(row).max(), target.grid.total_qubits)


def _fitted(
    division: Division, degree: int, tolerance: float, loss: float
) -> Iterator[PiecewiseSeries]:
    both = _best(division.fits(degree), tolerance, loss)
    if both is None:
        return
    weights = [np.sum(np.abs(both.function.coefficients[:, p::2]) ** 2) for p in (0, 1)]
    allowed = max(both.infidelity, tolerance, ROUNDING)
    if degree and (
        not division.is_plain or min(weights) <= SYMMETRY_SLACK * allowed * sum(weights)
    ):
        parity = int(weights[1] > weights[0]) if division.is_plain else degree % 2
        if single := _best(division.fits(degree, parity), tolerance, loss):
            yield single.function
            if single.infidelity <= NEARLY_AS_GOOD * max(both.infidelity, ROUNDING):
                return
    yield both.function


def _best(trials: Iterable[DampedFit], tolerance: float, loss: float) -> DampedFit | None:
    """The least damped fit whose success is about the highest among those accurate enough."""
    if not (fits := list(trials)):
        return None
    likeliest = max(fit.success_probability for fit in fits)
    fits = [fit for fit in fits if loss * fit.success_probability >= likeliest]
    wanted = GOAL_SHARE * tolerance
    if all(fit.infidelity > wanted for fit in fits):
        wanted = max(NEARLY_AS_GOOD * min(fit.infidelity for fit in fits), ROUNDING)
    fits = [fit for fit in fits if fit.infidelity <= wanted]
    likeliest = max(fit.success_probability for fit in fits)
    return next(fit for fit in fits if NEARLY_AS_GOOD * fit.success_probability >= likeliest)
