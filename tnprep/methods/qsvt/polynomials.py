"""The polynomials of one degree that are worth a circuit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from tnprep.methods.analytic.coefficients import given_bases, given_series, interpolated_series
from tnprep.methods.protocol import Goal
from tnprep.methods.qsvt.fit import Division, Fit
from tnprep.methods.qsvt.parts import Piecewise
from tnprep.networks.series.fit import fit_series
from tnprep.series.cores import restricted
from tnprep.series.polynomial import Chebyshev

GOAL_SHARE = 0.9  # leaves room for what the nodes do not show
NEARLY_AS_GOOD = 1.1  # errors, and success probabilities, within this factor count as equal
ROUNDING = 1e-20
LOSS_FOR_ACCURACY = 1e3  # a fit may be accepted this many times less often than the likeliest
LOSS_AS_ASKED = 1e6  # the same, where the degree was given
SYMMETRY_SLACK = 10  # one parity is tried if the other's weight is within this factor of the error


def polynomials(
    division: Division, degree: int, goal: Goal, *, is_given: bool
) -> Iterator[Piecewise]:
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
        yield from _fitted(division, degree, goal, LOSS_AS_ASKED if is_given else LOSS_FOR_ACCURACY)
        return
    if row.any():
        yield Piecewise(row / np.abs(row).max(), target.grid.total_qubits)


def _fitted(division: Division, degree: int, goal: Goal, loss: float) -> Iterator[Piecewise]:
    both = _best(division.fits(degree), goal, loss)
    if both is None:
        return
    weights = [np.sum(np.abs(both.function.coefficients[:, p::2]) ** 2) for p in (0, 1)]
    allowed = max(both.infidelity, goal.infidelity or 0, ROUNDING)
    if degree and (
        not division.is_plain or min(weights) <= SYMMETRY_SLACK * allowed * sum(weights)
    ):
        parity = int(weights[1] > weights[0]) if division.is_plain else degree % 2
        if single := _best(division.fits(degree, parity), goal, loss):
            yield single.function
            if single.infidelity <= NEARLY_AS_GOOD * max(both.infidelity, ROUNDING):
                return
    yield both.function


def _best(trials: Iterable[Fit], goal: Goal, loss: float) -> Fit | None:
    """The least damped fit whose success is about the highest among those accurate enough."""
    if not (fits := list(trials)):
        return None
    likeliest = max(fit.success_probability for fit in fits)
    fits = [fit for fit in fits if loss * fit.success_probability >= likeliest]
    wanted = GOAL_SHARE * (goal.infidelity or 0)
    if all(fit.infidelity > wanted for fit in fits):
        wanted = max(NEARLY_AS_GOOD * min(fit.infidelity for fit in fits), ROUNDING)
    fits = [fit for fit in fits if fit.infidelity <= wanted]
    likeliest = max(fit.success_probability for fit in fits)
    return next(fit for fit in fits if NEARLY_AS_GOOD * fit.success_probability >= likeliest)
