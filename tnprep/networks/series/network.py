"""The network of a target by way of a series."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.layouts import smallest
from tnprep.networks.network import SHARE_OF_MISS, Network, is_useless, rounding_room
from tnprep.networks.series.choice import approximate, distance, shortfall
from tnprep.networks.series.fit import as_mps, is_small, mps_bond
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.linalg import exp_or_inf
from tnprep.targets.target import Target, Values

SMALLEST_TOLERANCE = 1e-22  # the rounding error of a high degree comes close to this
SERIES_SHARE = 0.1  # of the tolerance; rounding takes the rest
COMB_SHARE = 0.1  # of the rounding, spent on the comb before it is laid out as an MPS
RIVAL_BOND = 128  # "auto" does not try an MPS that starts above this bond


def series_network(
    target: Target,
    *,
    source: str,
    shape: str = "auto",
    tolerance: float,
    seed: int = 0,
    seconds: float | None = None,
) -> Network:
    """The rounded network of a series of the kind `source`, with a notice if it misses `tolerance`.

    Its error is exact for a table and up to 22 qubits, and estimated on fresh points above.
    """
    tolerance = max(tolerance, SMALLEST_TOLERANCE)
    counts = [2**target.grid.total_qubits if is_small(target) else 0]

    def counted(indices: np.ndarray) -> Values:
        counts.append(len(indices))
        return target.values(indices)

    box = BlackBox(target if is_small(target) else replace(target, values=counted), seconds)
    rng = np.random.default_rng(seed)
    found = approximate(box, source, SERIES_SHARE * tolerance, rng)
    if is_useless(found.error, tolerance):
        raise InputError(shortfall(found, source, found.error, tolerance))
    room = rounding_room(found.error, tolerance)
    comb = _rounded(
        found.comb, shape, room if found.error <= tolerance else SHARE_OF_MISS * found.error
    )
    final = distance(box, comb, rng)
    error = max(final.error, found.line_error)
    met = error <= tolerance
    return Network(
        comb=comb,
        norm=exp_or_inf(final.log_norm),
        log_norm=final.log_norm,
        error=error,
        source=source,
        stop_reason="converged" if met else found.stop_reason,
        evaluations=sum(counts),
        notices=() if met else (shortfall(found, source, error, tolerance),),
    )


def _rounded(comb: Comb, shape: str, tolerance: float) -> Comb:
    """The smaller of the shapes allowed. The errors of two roundings add as angles at worst."""
    if shape == "comb" or len(comb.teeth) == 1:
        return comb.rounded(tolerance)
    lean = comb.rounded(COMB_SHARE**2 * tolerance)
    rest = (1 - COMB_SHARE) ** 2 * tolerance
    combs = [lean.rounded(rest)] if shape == "auto" else []
    if shape == "mps" or mps_bond(lean) <= RIVAL_BOND:
        combs.append(as_mps(lean).rounded(rest))
    return combs[smallest(combs)]
