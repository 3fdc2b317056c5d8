"""The network of a black box: layouts race, and the winner is rounded and checked afresh."""

from __future__ import annotations

import math

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.blackbox import BlackBox
from tnprep.networks.comb import Comb
from tnprep.networks.estimate import difference, estimate_error
from tnprep.networks.fit import BOND_LIMIT, Fit
from tnprep.networks.layouts import candidate_layouts, smallest
from tnprep.networks.linalg import exp_or_inf
from tnprep.networks.network import Network
from tnprep.networks.peaks import find_peaks

FINAL_POINTS = 1500  # from each distribution, for the error that is reported
ROUNDING_SHARE = 0.8  # of the room that the fit leaves; the rest allows for sampling noise
SHARE_OF_MISS = 0.05  # what rounding may add to an error that misses the tolerance anyway
USELESS_ERROR = 0.5  # a network that holds less than half of the state is refused
GRACE = 2  # a layout may take this many times the evaluations of the first to converge
HEAD_START = 1_000_000  # evaluations before a layout is dropped for lagging behind
LAG = 10  # as a ratio of errors

CAUSES = {
    "bond_limit": f"it reached the limit of {BOND_LIMIT} on the bonds",
    "evaluation_limit": "it reached its limit on evaluations",
    "stalled": "further sweeps gained nothing",
}
CURE = "Smooth the function, use fewer qubits, ask for less accuracy or give hints."


def interpolate(box: BlackBox, shape: str, tolerance: float, rng: np.random.Generator) -> Network:
    """The network of `box`, with a notice if it misses `tolerance`."""
    peaks = find_peaks(box, rng)
    layouts = candidate_layouts(box, shape, peaks[0], rng)
    fits = [Fit(box, layout, peaks, tolerance, rng) for layout in layouts]
    while running := [fit for fit in fits if _in_race(fit, fits)]:
        min(running, key=lambda fit: fit.evaluations).advance()

    finalists = [fit for fit in fits if fit.stop_reason == "converged"]
    finalists = finalists or [min(fits, key=lambda fit: fit.error)]
    if finalists[0].error > max(USELESS_ERROR, tolerance):
        raise _refusal(box, finalists[0], finalists[0].error)
    combs = [_rounded(fit, tolerance) for fit in finalists]
    place = smallest(combs)
    fit, comb = finalists[place], combs[place]
    assert fit.comb is not None
    guides = fit.guides + difference(fit.comb, comb)[0]
    final = estimate_error(box, comb, guides, FINAL_POINTS, rng)
    if final.error > max(USELESS_ERROR, tolerance):
        raise _refusal(box, fit, final.error)
    met = final.error <= tolerance
    reason = "converged" if met else _reason(fit)
    notice = (
        f"Cross interpolation stopped at a network error of {final.error:.2g}, above the "
        f"{tolerance:.2g} wanted: {CAUSES[_reason(fit)]}. {CURE}"
    )
    return Network(
        comb=comb,
        norm=exp_or_inf(final.log_norm),
        log_norm=final.log_norm,
        error=final.error,
        source="cross",
        stop_reason=reason,
        evaluations=box.evaluations,
        notices=() if met else (notice,),
    )


def _in_race(fit: Fit, fits: list[Fit]) -> bool:
    """Small bonds are cheap to fit, so a layout that takes much longer than another has lost."""
    if fit.stop_reason:
        return False
    costs = [other.evaluations for other in fits if other.stop_reason == "converged"]
    if costs:
        return fit.evaluations < GRACE * min(costs)
    return fit.evaluations < HEAD_START or fit.error <= LAG * min(other.error for other in fits)


def _rounded(fit: Fit, tolerance: float) -> Comb:
    """The fit, cut as far as the tolerance allows. At worst the two errors add as angles."""
    assert fit.comb is not None
    if fit.error > tolerance:
        return fit.comb.rounded(SHARE_OF_MISS * fit.error)
    return fit.comb.rounded(ROUNDING_SHARE * (math.sqrt(tolerance) - math.sqrt(fit.error)) ** 2)


def _reason(fit: Fit) -> str:
    """Why a fit that misses the tolerance went no further."""
    return fit.stop_reason if fit.stop_reason and fit.stop_reason in CAUSES else "stalled"


def _refusal(box: BlackBox, fit: Fit, error: float) -> InputError:
    return InputError(
        f"No network was found that holds this target: the error was still {min(error, 1):.2g} "
        f"after {box.evaluations} evaluations, when {CAUSES[_reason(fit)]}. {CURE}"
    )
