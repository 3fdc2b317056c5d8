"""From a target to its network."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from tnprep.clock import Clock, OutOfTime
from tnprep.errors import InputError
from tnprep.networks.coarse import averaged, interpolated, nodes_for, widened
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.interpolation import cross_network, interpolate
from tnprep.networks.cross.layouts import candidate_layouts, smallest
from tnprep.networks.cross.peaks import find_peaks
from tnprep.networks.network import (
    OUT_OF_TIME,
    SHARE_OF_MISS,
    SMALLEST_TOLERANCE,
    Network,
    OutOfReachError,
    check_settings,
    is_useless,
    notice,
    refusal,
)
from tnprep.networks.series.network import series_network
from tnprep.networks.svd import (
    LEAST_BOND,
    TABLE_BOND_LIMIT,
    TABLE_QUBITS,
    affordable_bond,
    decompose,
    infidelity,
    unit_state,
)
from tnprep.networks.tree.linalg import exp_or_inf
from tnprep.series.choice import KINDS
from tnprep.targets.coarse import coarser_qubits
from tnprep.targets.grid import Grid
from tnprep.targets.target import Target, check_target, highest_entry

SOURCES = ("auto", "svd", "cross", *KINDS)
SHAPES = ("auto", "comb", "mps")
LEAST_SECONDS = 0.5  # for a table's first SVD, whatever the cap
USEFUL_BOND = 32  # a table that could not have this bond in the time is averaged
AMPLE_VALUES = 4e6  # cross interpolation of a few variables seldom takes more
COARSE_SHARE, LATE_SHARE = 0.6, 0.2  # of the time: for a coarse grid, and for a late sweep
VALUES_PER_ENTRY = 10  # of a network, that cross interpolation takes at the least
GOOD_ENOUGH = 1e3  # times the tolerance, which is a hundredth of a job's goal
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
        if seconds and (network := _for_slow_function(target, shape, tolerance, seed, seconds)):
            return network
        return cross_network(target, shape, tolerance, seed, seconds, give_up)
    box, rng = BlackBox(target, seconds), np.random.default_rng(seed)
    return _from_large_table(box, shape, max(tolerance, SMALLEST_TOLERANCE), rng)


def chosen_source(target: Target, source: str) -> str:
    """`source`, or the one that "auto" stands for."""
    if source != "auto":
        return source
    return "svd" if target.is_table or target.grid.total_qubits <= TABLE_QUBITS else "cross"


def _for_slow_function(
    target: Target, shape: str, tolerance: float, seed: int, seconds: float
) -> Network | None:
    """From a coarse grid, unless cross interpolation does better in the time that is left.

    None if the time allows that many values, or too few for a grid.
    """
    values = seconds / target.seconds_per_value
    is_hurried = target.grid.total_qubits > TABLE_QUBITS and values < AMPLE_VALUES
    if not (is_hurried and (coarse := nodes_for(target.grid, COARSE_SHARE * values))):
        return None
    box, rng = BlackBox(target, seconds), np.random.default_rng(seed)
    peaks = find_peaks(box, rng, None)
    found = [interpolated(box, coarse, peaks, shape, max(tolerance, SMALLEST_TOLERANCE), rng)]
    if not found[0] or _may_be_beaten(found[0], tolerance, box):
        box.deadline = Clock(box.clock.seconds_left + LATE_SHARE * seconds)
        with suppress(OutOfTime, OutOfReachError):
            found.append(interpolate(box, shape, tolerance, rng, peaks=peaks))
    best = min(filter(None, found), key=lambda network: network.error, default=None)
    if best is None or is_useless(best.error, tolerance):
        raise refusal(best.error if best else 1.0, OUT_OF_TIME)
    return best


def _may_be_beaten(network: Network, tolerance: float, box: BlackBox) -> bool:
    """Whether it is rough, and the time allows a few sweeps at its bonds."""
    values = VALUES_PER_ENTRY * sum(tensor.size for tensor in network.comb.tensors)
    has_time = values * box.target.seconds_per_value < box.clock.seconds_left
    return network.error > GOOD_ENOUGH * tolerance and has_time


def _from_large_table(
    box: BlackBox, shape: str, tolerance: float, rng: np.random.Generator
) -> Network:
    """From the means on a coarser grid, if the time would allow the table only small bonds."""
    target, seconds = box.target, max(box.clock.seconds_left, LEAST_SECONDS)
    qubits = total = target.grid.total_qubits
    while qubits > TABLE_QUBITS and affordable_bond(2**total, seconds) < USEFUL_BOND:
        total -= 1
    if total == qubits:
        return _from_table(box, shape, tolerance, rng)
    coarse = Grid(coarser_qubits(target.grid.qubits, total - 1))  # the means take time too
    smaller, lost, log_norm = averaged(target, coarse)
    if is_useless(lost, tolerance):
        raise refusal(lost, OUT_OF_TIME)
    aim = max(tolerance, SHARE_OF_MISS * lost)
    network = _from_table(BlackBox(smaller, box.clock.seconds_left), shape, aim, rng)
    bond = max(network.comb.max_bond, LEAST_BOND)
    if lost > tolerance and bond < affordable_bond(2**qubits, box.clock.seconds_left):
        return _from_table(box, shape, tolerance, rng)
    return widened(network, lost, log_norm, target, coarse, tolerance)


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
