"""From a target to its network."""

from __future__ import annotations

import math
import time
from numbers import Real

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.interpolation import interpolate
from tnprep.networks.cross.layouts import candidate_layouts, smallest
from tnprep.networks.network import Network
from tnprep.networks.shortfall import is_useless, notice, refusal
from tnprep.networks.svd import TABLE_BOND_LIMIT, decompose, infidelity, unit_state
from tnprep.networks.tree.linalg import exp_or_inf
from tnprep.series.basis import whole_number
from tnprep.series.choice import KINDS
from tnprep.targets.target import Target, check_target, highest_entry

TABLE_QUBITS = 22  # a table of this size takes 32 MB, and about a second to decompose
SOURCES = ("auto", "svd", "cross", *KINDS)
SHAPES = ("auto", "comb", "mps")
RIVAL_BOND = 256  # another layout is abandoned at this bond, beyond which its SVDs are slow
SMALLEST_TOLERANCE = 1e-26  # the squared rounding error of a long contraction comes close to this


def build_network(
    target: Target,
    *,
    source: str = "auto",
    shape: str = "auto",
    tolerance: float,
    seed: int = 0,
    seconds: float | None = None,
) -> Network:
    """The network of `target`, with the smallest bonds found for an `error` within `tolerance`.

    The source "auto" is "svd" for a table and up to TABLE_QUBITS, and "cross" above. The shapes
    "comb" and "mps" keep the variables in their order, and "auto" may change it. A tolerance of 0
    asks for all that float64 can give. After `seconds` no further sweep, layout or degree is
    tried, and the best network so far is taken.
    """
    check_target(target)
    for name, value, known in ("source", source, SOURCES), ("shape", shape, SHAPES):
        if value not in known:
            raise InputError(f"There is no network {name} {value!r}. Use {', '.join(known)}.")
    if not (isinstance(tolerance, Real) and 0 <= tolerance < 1):
        raise InputError(f"The network's tolerance must be from 0 to below 1, not {tolerance}.")
    if seconds is not None and not (isinstance(seconds, Real) and seconds >= 0):
        raise InputError(f"The network's seconds must be 0 or more, not {seconds}.")
    seed = whole_number(seed, "seed", 2**63 - 1)
    deadline = math.inf if seconds is None else time.monotonic() + seconds
    if source in KINDS:
        from tnprep.networks.series.network import series_network  # which imports this module

        return series_network(
            target, source=source, shape=shape, tolerance=tolerance, seed=seed, deadline=deadline
        )
    box, rng = BlackBox(target, deadline), np.random.default_rng(seed)
    if chosen_source(target, source) == "svd":
        return _from_table(box, shape, max(tolerance, SMALLEST_TOLERANCE), rng)
    small = target.grid.total_qubits <= TABLE_QUBITS
    return interpolate(box, shape, tolerance, rng, target.tabulate() if small else None)


def chosen_source(target: Target, source: str) -> str:
    """`source`, or the one that "auto" stands for."""
    if source != "auto":
        return source
    return "svd" if target.is_table or target.grid.total_qubits <= TABLE_QUBITS else "cross"


def _from_table(box: BlackBox, shape: str, tolerance: float, rng: np.random.Generator) -> Network:
    table = box.target.tabulate()
    state, log_norm = unit_state(table)
    first, *others = candidate_layouts(box, shape, highest_entry(table), rng)
    found = [decompose(state, first, tolerance)]
    found += [
        decompose(state, each, tolerance, RIVAL_BOND) for each in others if not box.is_overdue
    ]
    combs = [comb for comb in found if comb]
    errors = [infidelity(state, comb) for comb in combs]
    good = [place for place, error in enumerate(errors) if error <= max(tolerance, min(errors))]
    place = good[smallest([combs[place] for place in good])]
    comb, error = combs[place], errors[place]
    cause = f"the SVD reached the limit of {TABLE_BOND_LIMIT} on the bonds"
    if is_useless(error, tolerance):
        raise refusal(error, cause)
    met = error <= tolerance + SMALLEST_TOLERANCE
    return Network(
        comb=comb,
        norm=exp_or_inf(log_norm),
        log_norm=log_norm,
        error=error,
        source="svd",
        stop_reason="converged" if met else "bond_limit",
        evaluations=state.size,
        notices=() if met else (notice(error, tolerance, cause),),
    )
