"""Tensor cross interpolation (TCI) of a black box, in several layouts; keeps the smallest.

That one is then checked on fresh points and rounded.
"""

from __future__ import annotations

import math

import numpy as np

from tnprep.clock import Clock, OutOfTime
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.fit import BOND_LIMIT, FIT_SHARE, CoarseCrossFit, CrossFit
from tnprep.networks.cross.layouts import candidate_layouts, smallest
from tnprep.networks.cross.peaks import find_peaks, search_seconds
from tnprep.networks.network import (
    OUT_OF_TIME,
    SHARE_OF_MISS,
    Network,
    is_useless,
    notice,
    refusal,
    rounding_room,
)
from tnprep.networks.svd import TABLE_QUBITS, infidelity, unit_state
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.linalg import exp_or_inf
from tnprep.targets.target import Target

AUDITS = 4  # a fit that fails its last check goes back to work, but not for ever
NOISE_ROOM = 1e-30  # rounding may always cut this much: it is the target's own rounding noise
GRACE = 2  # a layout may take this many times the evaluations of the first to converge
HEAD_START = 1_000_000  # evaluations before a layout is dropped for lagging behind
COARSE_SECONDS = 1.0  # granted past a time cap: for a noisy target that fit is far the better
OVERTIME = 2.0  # times its seconds, after which a slow function's first sweep is given up
# The least time of a network: so many searches for the function's peaks, and its own algebra.
CLIMBS, SECONDS_PER_QUBIT = 5, 2.5e-3
MANY_VARIABLES = 3  # with fewer, no route does better than a large network
LAG = 10  # as a ratio of errors

CAUSES = {
    "bond_limit": f"cross interpolation reached the limit of {BOND_LIMIT} on the bonds",
    "evaluation_limit": "cross interpolation reached its limit on evaluations",
    "stalled": "further sweeps of cross interpolation gained nothing",
    "time_cap": OUT_OF_TIME,
}


def cross_network(
    target: Target,
    shape: str,
    tolerance: float,
    seed: int,
    seconds: float | None,
    give_up: bool = False,
) -> Network:
    """The network of `target` by TCI, checked on the whole grid if that is small."""
    box, rng = BlackBox(target, seconds), np.random.default_rng(seed)
    small = target.grid.total_qubits <= TABLE_QUBITS
    give_up &= not small and target.grid.variables >= MANY_VARIABLES
    if seconds is not None and not small:
        box.deadline = Clock(OVERTIME * max(seconds, 1))
        least = CLIMBS * search_seconds(target) + SECONDS_PER_QUBIT * target.grid.total_qubits
        if least > box.deadline.seconds:
            raise refusal(1.0, OUT_OF_TIME)
    try:
        return interpolate(
            box, shape, tolerance, rng, target.tabulate() if small else None, give_up
        )
    except OutOfTime:
        raise refusal(1.0, OUT_OF_TIME) from None


def interpolate(
    box: BlackBox,
    shape: str,
    tolerance: float,
    rng: np.random.Generator,
    table: np.ndarray | None = None,
    give_up: bool = False,
    peaks: np.ndarray | None = None,
) -> Network:
    """The network of `box`, with a notice if it misses `tolerance`.

    With the target's `table`, the error is measured on the whole grid and nothing is missed. With
    `give_up`, a layout is dropped once its bonds are large, and the target refused if all are.
    """
    state, log_norm = (None, math.nan) if table is None else unit_state(table)
    peaks = find_peaks(box, rng, table) if peaks is None else peaks
    layouts = candidate_layouts(box, shape, peaks[0], rng)
    fit = _race(
        [CrossFit(box, layout, peaks, tolerance, rng, state, give_up) for layout in layouts],
        tolerance,
        box.clock,
    )
    if fit.stop_reason == "out_of_reach":
        raise refusal(fit.error, "cross interpolation had reached bonds too large for a circuit")
    for remaining in reversed(range(AUDITS if state is None else 0)):
        log_norm = fit.audit()
        if (
            fit.error <= max(tolerance, fit.noise / FIT_SHARE) / 2
            or fit.stop_reason != "converged"
            or not remaining
        ):
            break
        fit.resume()
    reason = fit.stop_reason if fit.stop_reason and fit.stop_reason in CAUSES else "stalled"
    if fit.error > tolerance and fit.stop_reason != "converged":
        box.clock = Clock(max(box.clock.seconds_left, COARSE_SECONDS))
        coarse = CoarseCrossFit(box, fit.layout, peaks, tolerance, rng, state)
        coarse.run()
        if coarse.error < fit.error:
            fit, log_norm = coarse, coarse.audit() if state is None else log_norm
    if is_useless(fit.error, tolerance):
        raise refusal(fit.error, CAUSES[reason])

    comb, lost = _rounded(fit, tolerance)
    bound = min(1.0, (math.sqrt(fit.error) + math.sqrt(lost)) ** 2)
    error = bound if state is None else infidelity(state, comb)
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


def _race(fits: list[CrossFit], tolerance: float, clock: Clock) -> CrossFit:
    """Advances the fits at an equal cost each: the smallest that converges, or else the best."""
    while running := [fit for fit in fits if _in_race(fit, fits)]:
        fit = min(running, key=lambda fit: fit.evaluations)
        if fit.comb is None and clock.has_stopped() and any(other.comb for other in fits):
            fit.stop_reason = "time_cap"  # only one layout's first sweep is finished past the cap
        else:
            fit.advance()
    finalists = [fit for fit in fits if fit.stop_reason == "converged"]
    if len(finalists) > 1:
        return finalists[smallest([_rounded(fit, tolerance)[0] for fit in finalists])]
    return min(finalists or fits, key=lambda fit: fit.error)


def _in_race(fit: CrossFit, fits: list[CrossFit]) -> bool:
    """Small bonds are cheap to fit, so a layout that takes much longer than another has lost."""
    if fit.stop_reason:
        return False
    costs = [other.evaluations for other in fits if other.stop_reason == "converged"]
    if costs:
        return fit.evaluations < GRACE * min(costs)
    return fit.evaluations < HEAD_START or fit.error <= LAG * min(other.error for other in fits)


def _rounded(fit: CrossFit, tolerance: float) -> tuple[Comb, float]:
    """The fit, cut as far as the tolerance allows, and its loss."""
    assert fit.comb is not None
    room = rounding_room(fit.error, tolerance)
    missed = fit.error > tolerance and fit.stop_reason != "converged"
    cut = SHARE_OF_MISS * fit.error if missed else max(room, NOISE_ROOM)
    tree, lost = fit.comb.tree.rounded(cut)
    return fit.comb.with_tree(tree), lost
