"""From a target to its network."""

from __future__ import annotations

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.interpolation import cross_network
from tnprep.networks.cross.layouts import candidate_layouts, smallest
from tnprep.networks.network import (
    OUT_OF_TIME,
    SMALLEST_TOLERANCE,
    Network,
    check_settings,
    is_useless,
    notice,
    refusal,
)
from tnprep.networks.series.network import series_network
from tnprep.networks.svd import (
    TABLE_BOND_LIMIT,
    TABLE_QUBITS,
    affordable_bond,
    decompose,
    infidelity,
    unit_state,
)
from tnprep.networks.tree.linalg import exp_or_inf
from tnprep.series.choice import KINDS
from tnprep.targets.target import Target, check_target, highest_entry

SOURCES = ("auto", "svd", "cross", *KINDS)
SHAPES = ("auto", "comb", "mps")
LEAST_SECONDS = 0.5  # for a table's first SVD, whatever the cap
RIVAL_BOND = 256  # another layout is abandoned at this bond, beyond which its SVDs are slow


def build_network(
    target: Target,
    *,
    source: str = "auto",
    shape: str = "auto",
    tolerance: float,
    seed: int = 0,
    seconds: float | None = None,
    give_up: bool = False,
) -> Network:
    """The network of `target`, with the smallest bonds found for an `error` within `tolerance`.

    `source` and `shape` are the keys of a job's [network]. A tolerance of 0 asks for all that
    float64 can give. After `seconds` no further sweep, layout or degree is tried, and the best
    network so far is taken. With `give_up`, cross interpolation refuses a target as soon as its
    bonds are too large for a short circuit.

    The answer has `comb`, `norm`, `log_norm`, `error`, `stop_reason` and `evaluations`.
    """
    check_target(target)
    for name, value, known in ("source", source, SOURCES), ("shape", shape, SHAPES):
        if value not in known:
            raise InputError(f"There is no network {name} {value!r}. Use {', '.join(known)}.")
    seed = check_settings(tolerance, seed, seconds)
    if source in KINDS:
        return series_network(
            target, source=source, shape=shape, tolerance=tolerance, seed=seed, seconds=seconds
        )
    if chosen_source(target, source) == "cross":
        return cross_network(target, shape, tolerance, seed, seconds, give_up)
    box, rng = BlackBox(target, seconds), np.random.default_rng(seed)
    return _from_table(box, shape, max(tolerance, SMALLEST_TOLERANCE), rng)


def chosen_source(target: Target, source: str) -> str:
    """`source`, or the one that "auto" stands for."""
    if source != "auto":
        return source
    return "svd" if target.is_table or target.grid.total_qubits <= TABLE_QUBITS else "cross"


def _from_table(box: BlackBox, shape: str, tolerance: float, rng: np.random.Generator) -> Network:
    table = box.target.tabulate()
    state, log_norm = unit_state(table)
    first, *others = candidate_layouts(box, shape, highest_entry(table), rng)
    max_bond = affordable_bond(state.size, max(box.clock.seconds_left, LEAST_SECONDS))
    found = [decompose(state, first, tolerance, max_bond=max_bond)]
    found += [
        decompose(state, each, tolerance, RIVAL_BOND, max_bond)
        for each in others
        if not box.clock.has_stopped()
    ]
    combs = [comb for comb in found if comb]
    errors = [infidelity(state, comb) for comb in combs]
    good = [place for place, error in enumerate(errors) if error <= max(tolerance, min(errors))]
    place = good[smallest([combs[place] for place in good])]
    comb, error = combs[place], errors[place]
    cause = f"the SVD reached the limit of {TABLE_BOND_LIMIT} on the bonds"
    if is_hurried := max_bond < affordable_bond(state.size, np.inf):
        cause = OUT_OF_TIME
    if is_useless(error, tolerance):
        raise refusal(error, cause)
    met = error <= tolerance + SMALLEST_TOLERANCE
    return Network(
        comb=comb,
        norm=exp_or_inf(log_norm),
        log_norm=log_norm,
        error=error,
        source="svd",
        stop_reason="converged" if met else "time_cap" if is_hurried else "bond_limit",
        evaluations=state.size,
        notices=() if met else (notice(error, tolerance, cause),),
    )
