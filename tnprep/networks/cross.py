"""The network of a black box: layouts race, and the winner is rounded and checked afresh."""

from __future__ import annotations

import math

import numpy as np

from tnprep.networks.blackbox import BlackBox
from tnprep.networks.coarse import CoarseFit
from tnprep.networks.comb import Comb
from tnprep.networks.edges import edge_error
from tnprep.networks.estimate import estimate_error
from tnprep.networks.fit import BOND_LIMIT, FIT_SHARE, Fit
from tnprep.networks.layouts import candidate_layouts, smallest
from tnprep.networks.linalg import exp_or_inf
from tnprep.networks.network import Network
from tnprep.networks.peaks import find_peaks
from tnprep.networks.rounding import round_canonical
from tnprep.networks.shortfall import is_useless, notice, refusal
from tnprep.networks.table import infidelity, unit_state

FINAL_POINTS = 1500  # from each distribution, for the error that is reported
FINAL_LINES = 256
ROUNDING_SHARE = 0.8  # of the room that the fit leaves; the rest allows for sampling noise
SHARE_OF_MISS = 0.05  # what rounding may add to an error that misses the tolerance anyway
NOISE_ROOM = 1e-30  # rounding may always cut this much: it is the target's own rounding noise
GRACE = 2  # a layout may take this many times the evaluations of the first to converge
HEAD_START = 1_000_000  # evaluations before a layout is dropped for lagging behind
LAG = 10  # as a ratio of errors

CAUSES = {
    "bond_limit": f"cross interpolation reached the limit of {BOND_LIMIT} on the bonds",
    "evaluation_limit": "cross interpolation reached its limit on evaluations",
    "stalled": "further sweeps of cross interpolation gained nothing",
}


def interpolate(
    box: BlackBox,
    shape: str,
    tolerance: float,
    rng: np.random.Generator,
    table: np.ndarray | None = None,
) -> Network:
    """The network of `box`, with a notice if it misses `tolerance`.

    With the target's `table`, the error is measured on the whole grid and nothing is missed.
    """
    state, log_norm = (None, math.nan) if table is None else unit_state(table)
    peaks = find_peaks(box, rng, table)
    layouts = candidate_layouts(box, shape, peaks[0], rng)
    fits = [Fit(box, layout, peaks, tolerance, rng, state) for layout in layouts]
    while running := [fit for fit in fits if _in_race(fit, fits)]:
        min(running, key=lambda fit: fit.evaluations).advance()

    finalists = [fit for fit in fits if fit.stop_reason == "converged"]
    best = min(fits, key=lambda fit: fit.error)
    reason = best.stop_reason if best.stop_reason and best.stop_reason in CAUSES else "stalled"
    if not finalists:
        coarse = CoarseFit(box, best.layout, peaks, tolerance, rng, state)
        coarse.run()
        finalists = [min(best, coarse, key=lambda fit: fit.error)]
    if is_useless(finalists[0].error, tolerance):
        raise refusal(finalists[0].error, CAUSES[reason])
    roundings = [_rounded(fit, tolerance) for fit in finalists]
    place = smallest([comb for comb, _ in roundings])
    fit, (comb, lost) = finalists[place], roundings[place]
    if state is None:
        error, log_norm = _fresh_error(box, fit, rng)
        error = min(1.0, (math.sqrt(error) + math.sqrt(lost)) ** 2)
    else:
        error = infidelity(state, comb)
    if is_useless(error, tolerance):
        raise refusal(error, CAUSES[reason])
    met = error <= max(tolerance, fit.noise / FIT_SHARE)
    return Network(
        comb=comb,
        norm=exp_or_inf(log_norm),
        log_norm=log_norm,
        error=error,
        source="cross",
        stop_reason="converged" if met else reason,
        evaluations=box.evaluations + (0 if table is None else table.size),
        notices=() if met else (notice(error, tolerance, CAUSES[reason]),),
    )


def _fresh_error(box: BlackBox, fit: Fit, rng: np.random.Generator) -> tuple[float, float]:
    """The fit's error and the target's log norm, from points that had no say in when it stopped."""
    assert fit.comb is not None
    final = estimate_error(box, fit.comb, fit.guides, FINAL_POINTS, rng)
    hidden = edge_error(box, fit.comb, final, FINAL_LINES, rng)[0]
    # Sampling misses a concentrated error far more often than it overstates one.
    return max(final.error, hidden, fit.error), final.log_norm


def _in_race(fit: Fit, fits: list[Fit]) -> bool:
    """Small bonds are cheap to fit, so a layout that takes much longer than another has lost."""
    if fit.stop_reason:
        return False
    costs = [other.evaluations for other in fits if other.stop_reason == "converged"]
    if costs:
        return fit.evaluations < GRACE * min(costs)
    return fit.evaluations < HEAD_START or fit.error <= LAG * min(other.error for other in fits)


def _rounded(fit: Fit, tolerance: float) -> tuple[Comb, float]:
    """The fit, cut as far as the tolerance allows, and its loss. At worst errors add as angles."""
    assert fit.comb is not None
    room = ROUNDING_SHARE * max(0.0, math.sqrt(tolerance) - math.sqrt(fit.error)) ** 2
    missed = fit.error > tolerance and fit.stop_reason != "converged"
    return round_canonical(fit.comb, SHARE_OF_MISS * fit.error if missed else max(room, NOISE_ROOM))
