"""A coarser grid: each variable keeps its leading qubits, and a *cell* is one of their values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnprep.targets.grid import Grid
from tnprep.targets.target import Target


def coarser_qubits(qubits: Sequence[int], total: int) -> list[int]:
    """At most `total` qubits, taken from the longest variables. Each keeps one.

    >>> coarser_qubits([2, 13, 13], 17)
    [2, 7, 8]
    """
    kept = list(qubits)
    while sum(kept) > max(total, len(kept)):
        kept[kept.index(max(kept))] -= 1
    return kept


def middles(cells: np.ndarray, coarse: Grid, fine: Grid) -> np.ndarray:
    """The point of the fine grid that is at, or just past, the middle of each cell."""
    shifts = np.subtract(fine.qubits, coarse.qubits)
    return np.asarray((cells << shifts) + (1 << shifts) // 2)


def coarsened(target: Target, coarse: Grid) -> Target:
    """The amplitudes at the cells' middles."""
    return Target(
        grid=coarse,
        values=lambda cells: target.amplitudes(middles(cells, coarse, target.grid)),
        description=target.description,
        hints=target.hints >> np.subtract(target.grid.qubits, coarse.qubits),
        is_table=target.is_table,
    )


def describe_coarse(coarse: Grid, fine: Grid) -> str:
    return (
        f"To keep the time cap, the target was fitted on a grid of {coarse.total_qubits} of its "
        f"{fine.total_qubits} qubits. The errors are measured on all of them."
    )
