"""From a target to its network."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.blackbox import BlackBox
from tnprep.networks.cross import interpolate
from tnprep.networks.layouts import candidate_layouts, smallest
from tnprep.networks.linalg import exp_or_inf
from tnprep.networks.network import Network
from tnprep.networks.table import decompose, infidelity, unit_state

if TYPE_CHECKING:
    from tnprep.targets.target import Target

TABLE_QUBITS = 22  # a table of this size takes 32 MB, and about a second to decompose
SOURCES = ("auto", "svd", "cross")
SHAPES = ("auto", "comb", "mps")
RIVAL_BOND = 256  # another layout is abandoned at this bond, beyond which its SVDs are slow
SMALLEST_TOLERANCE = 1e-26  # the squared rounding error of a long contraction comes close to this


def build_network(
    target: Target, *, source: str = "auto", shape: str = "auto", tolerance: float, seed: int = 0
) -> Network:
    """The network of `target`, with the smallest bonds found for an `error` within `tolerance`.

    The source "auto" is "svd" for a table and up to TABLE_QUBITS, and "cross" above. The shapes
    "comb" and "mps" keep the variables in their order, and "auto" may change it.
    """
    for name, value, known in ("source", source, SOURCES), ("shape", shape, SHAPES):
        if value not in known:
            raise InputError(f"There is no network {name} {value!r}. Use {', '.join(known)}.")
    if not 0 <= tolerance < 1:
        raise InputError(f"The network's tolerance must be from 0 to below 1, not {tolerance}.")
    tolerance = max(tolerance, SMALLEST_TOLERANCE)
    box, rng = BlackBox(target), np.random.default_rng(seed)
    tabulated = target.is_table or target.grid.total_qubits <= TABLE_QUBITS
    if source == "cross" or (source == "auto" and not tabulated):
        return interpolate(box, shape, tolerance, rng)
    return _from_table(box, shape, tolerance, rng)


def _from_table(box: BlackBox, shape: str, tolerance: float, rng: np.random.Generator) -> Network:
    table = box.target.tabulate()
    state, log_norm = unit_state(table)
    peak = np.array(np.unravel_index(np.abs(state).argmax(), table.shape), np.int64)
    first, *others = candidate_layouts(box, shape, peak, rng)
    rivals = [decompose(state, layout, tolerance, RIVAL_BOND) for layout in others]
    combs = [comb for comb in (decompose(state, first, tolerance), *rivals) if comb]
    comb = combs[smallest(combs)]
    error = infidelity(state, comb)
    return Network(comb, exp_or_inf(log_norm), log_norm, error, "svd", "converged", state.size)
