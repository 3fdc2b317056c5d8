"""From a target to its network."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tnprep.errors import InputError
from tnprep.networks.linalg import exp_or_inf
from tnprep.networks.network import Network
from tnprep.networks.table import decompose, infidelity, unit_state

if TYPE_CHECKING:
    from tnprep.targets.target import Target

TABLE_QUBITS = 22  # a table of this size takes 32 MB, and seconds to decompose


def build_network(
    target: Target, *, source: str = "auto", shape: str = "auto", tolerance: float, seed: int = 0
) -> Network:
    """The network of `target`, with the smallest bonds found for an `error` within `tolerance`."""
    grid = target.grid
    if grid.total_qubits > TABLE_QUBITS and not target.is_table:
        raise InputError(f"A table holds at most {TABLE_QUBITS} qubits. Use a smaller grid.")
    layout = (tuple(range(grid.total_qubits)),) if shape == "mps" else grid.data_qubits
    state, log_norm = unit_state(target.tabulate())
    comb = decompose(state, layout, tolerance)
    error = infidelity(state, comb)
    return Network(comb, exp_or_inf(log_norm), log_norm, error, "svd", "converged", state.size)
