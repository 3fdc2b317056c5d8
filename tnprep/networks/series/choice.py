"""The series of a target within an infidelity: choose each variable's basis, fit, and check."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.estimate import estimate_error
from tnprep.networks.cross.peaks import find_peaks
from tnprep.networks.network import OUT_OF_TIME
from tnprep.networks.series.fit import fit_series, is_small, series_comb
from tnprep.networks.svd import infidelity, unit_state
from tnprep.networks.tree.comb import Comb
from tnprep.series.basis import axes_of
from tnprep.series.choice import ALONE, KINDS, ONE_OF_MANY, Choice, choose_basis
from tnprep.series.fit import SAMPLE_QUBITS, Sampling
from tnprep.series.lines import sampled_lines, table_lines, typical_points
from tnprep.series.series import Series
from tnprep.targets.target import Target, check_target, no_hints

ROUNDS = 4  # of choosing and checking; the first is nearly always the last
LINES_SHARE = 0.7  # of the error, for the bases of all variables: lines only estimate it
TRAIN_SHARE = 0.05  # of the error, for a tensor train that comes by cross
TIGHTENING = 0.2  # of both shares, after a check that failed
SMALLEST_ERROR = 1e-24  # a variable's error below this is rounding noise
RANK_LIMIT = 64  # between two variables of a large grid; a curved jump would take thousands
PEAKS = 16  # the highest peaks and hints, at which fine detail is looked for
FRESH_POINTS = 2000  # uniform ones, and as many drawn from the comb
WORST_POINTS = 8  # of those, through which the next round's lines go

CAUSES = {
    "degree_limit": "the limits on its degree and bonds allow no better",
    "stalled": "higher degrees gained nothing",
    "time_cap": OUT_OF_TIME,
}
CURES = {
    "fourier": 'A jump or a narrow peak needs very many modes: try "polynomial" or "cross"',
    "chebyshev": 'A jump or a narrow peak needs a high degree: try "polynomial" or "cross"',
    "walsh": 'A Walsh series is a staircase, which nears a slope slowly: try "polynomial"',
    "polynomial": 'The target is too rough for polynomials: try "svd" or "cross"',
}


@dataclass(frozen=True)
class Approximation:
    """A series, its comb and its infidelity.

    `line_error` is the part that lines through peaks and jumps show, which random points of a
    large grid can miss. `stop_reason` says why it is no better, as in a `Network`.
    """

    series: Series
    comb: Comb
    error: float
    line_error: float
    stop_reason: str


@dataclass(frozen=True)
class Distance:
    """An infidelity, the log of the target's norm, and the sampled points of largest error."""

    error: float
    log_norm: float
    worst: np.ndarray


def choose_series(
    target: Target, kinds: str | Sequence[str], infidelity: float, *, seed: int = 0
) -> Series:
    """A series of low degree within `infidelity` of the target.

    `kinds` is "fourier", "chebyshev", "walsh" or "polynomial", or a list with one for each
    variable. If no degree within the limits is enough, the message gives the error reached.
    """
    check_target(target)
    if not (isinstance(infidelity, Real) and 0 < infidelity < 1):
        raise InputError(f"infidelity must be above 0 and below 1, not {infidelity!r}.")
    found = approximate(BlackBox(target), kinds, infidelity, np.random.default_rng(seed))
    if found.error > infidelity:
        raise InputError(shortfall(found, kinds, found.error, infidelity))
    return found.series


def approximate(
    box: BlackBox, kinds: str | Sequence[str], error: float, rng: np.random.Generator
) -> Approximation:
    """The first series that is within `error`, or else the best that was found."""
    target, names = box.target, _kinds(kinds, box.target.grid.variables)
    peaks = typical = suspects = no_hints(target.grid)
    if not is_small(target):
        peaks = suspects = np.concatenate(
            [find_peaks(box, rng, None)[:PEAKS], target.hints[:PEAKS]]
        )
        typical = typical_points(target, peaks, rng)
        target = replace(target, hints=peaks)
    attempts: list[Approximation] = []
    aim = error
    for _ in range(ROUNDS):
        each = max(LINES_SHARE * aim / len(names), SMALLEST_ERROR)
        choices = _choices(target, names, each, typical, suspects, rng)
        missed = min(1.0, sum(choice.error for choice in choices))
        series = fit_series(
            target,
            [choice.basis for choice in choices],
            tolerance=TRAIN_SHARE * max(aim, missed),
            seed=int(rng.integers(2**32)),
            seconds=max(box.clock.seconds_left, 0),
        )
        cut = not is_small(target) and max(map(len, series.cores)) >= RANK_LIMIT
        series = series.with_rank(RANK_LIMIT) if cut else series
        comb = series_comb(series)
        found = distance(box, comb, rng)
        line_error = 0.0 if is_small(target) else missed
        at_limit = cut or any(choice.error > each for choice in choices)
        reason = "degree_limit" if at_limit else "stalled"
        attempts.append(
            Approximation(series, comb, max(found.error, line_error), line_error, reason)
        )
        if attempts[-1].error <= error or missed > error or cut or each == SMALLEST_ERROR:
            break
        if len(attempts) > 1 and attempts[-1].error > attempts[-2].error / 2:
            break
        if box.clock.has_stopped():
            break
        aim, suspects = TIGHTENING * aim, np.concatenate([suspects, found.worst])
    best = min(attempts, key=lambda attempt: attempt.error)
    return replace(best, stop_reason="time_cap") if box.clock.has_stopped() else best


def distance(box: BlackBox, comb: Comb, rng: np.random.Generator) -> Distance:
    """How far a comb of any norm is from the target: on a large grid, at fresh points."""
    unit, log_norm = comb.canonical()
    nowhere = no_hints(box.target.grid)
    if log_norm == -np.inf:
        return Distance(1.0, log_norm, nowhere)
    if is_small(box.target):
        state, log_norm = unit_state(box.target.tabulate())
        return Distance(infidelity(state, unit), log_norm, nowhere)
    estimate = estimate_error(box, unit, [], FRESH_POINTS, rng)
    worst = estimate.points[np.argsort(-estimate.shares, kind="stable")[:WORST_POINTS]]
    return Distance(estimate.error, estimate.log_norm, worst)


def shortfall(found: Approximation, kinds: str | Sequence[str], error: float, wanted: float) -> str:
    """Says that a series misses its goal, why, and what to do."""
    names = list(dict.fromkeys(_kinds(kinds, len(found.series.bases))))
    cure = f"{CURES[names[0]]}, or ask" if len(names) == 1 else "Try other kinds, or ask"
    cure = "Allow more seconds, or ask" if found.stop_reason == "time_cap" else cure
    return (
        f"The {' and '.join(names)} series stopped at an error of {error:.2g}, above the "
        f"{wanted:.2g} wanted: {CAUSES[found.stop_reason]}. "
        f"{cure} for less accuracy."
    )


def _choices(
    target: Target,
    kinds: Sequence[str],
    error: float,
    typical: np.ndarray,
    suspects: np.ndarray,
    rng: np.random.Generator,
) -> list[Choice]:
    grid, small = target.grid, is_small(target)
    limits = ALONE if small or grid.variables == 1 else ONE_OF_MANY
    nodes = min(Sampling((), grid, small).wanted, 1 << SAMPLE_QUBITS)
    state = unit_state(target.tabulate())[0].reshape(grid.shape) if small else None
    choices = []
    for variable, (kind, axis) in enumerate(zip(kinds, axes_of(grid), strict=True)):
        if state is None:
            lines = sampled_lines(target, variable, axis, typical, suspects, rng)
        else:
            lines = table_lines(state, variable, axis, rng)
        choices.append(choose_basis(kind, lines, error, limits, nodes, rng))
    return choices


def _kinds(kinds: object, variables: int) -> list[str]:
    names = list(kinds) if isinstance(kinds, list | tuple) else [kinds] * variables
    if len(names) != variables or any(name not in KINDS for name in names):
        raise InputError(
            f"The kind of series must be one of {', '.join(KINDS)}, or a list with one for each "
            f"of the {variables} variable(s), not {kinds!r}."
        )
    return [str(name) for name in names]
