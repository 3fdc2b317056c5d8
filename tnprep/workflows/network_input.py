"""A target that the user already holds as a tensor network."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.arrays import is_instance
from tnprep.targets.grid import MAX_QUBITS_PER_VARIABLE, Grid
from tnprep.targets.packing import Packing
from tnprep.targets.target import Target, no_hints

if TYPE_CHECKING:
    from tnprep.networks.network import Network

ROUNDING = 1e-26  # discarded weight: removes only the bond directions that hold rounding noise


def is_network(value: object) -> bool:
    """Whether the value is a network of ours or of quimb's. No module is imported to find out."""
    kinds = (
        ("tnprep.networks.tree.comb", "Comb"),
        ("tnprep.networks.network", "Network"),
        ("quimb.tensor", "TensorNetwork"),
    )
    return any(is_instance(value, module, name) for module, name in kinds)


def given_network(value: Any, grid: Grid | None) -> tuple[Target, Network]:
    """The network as a target, and as that target's network. The grid only groups its qubits."""
    from tnprep.networks.network import Network
    from tnprep.networks.tree.comb import Comb
    from tnprep.networks.tree.linalg import exp_or_inf
    from tnprep.networks.tree.rounding import canonical

    if isinstance(value, Network):
        scale, (first, *others) = value.norm if 0 < value.norm < np.inf else 1, value.comb.spine
        value = replace(value.comb, spine=(scale * first, *others))
    comb = value if isinstance(value, Comb) else Comb.from_quimb(value)
    count = comb.qubit_count
    grid = grid or Grid(count if count <= MAX_QUBITS_PER_VARIABLE else [1] * count)
    if not isinstance(grid, Grid) or grid.total_qubits != count:
        raise InputError(f"The network has {count} qubits. Give a Grid of that many, or none.")
    log_norm = canonical(comb)[1]
    if log_norm == -np.inf:
        raise InputError("The network is zero, so it gives no state. Check its tensors.")
    packing = Packing(grid.qubits)
    target = Target(
        grid=grid,
        values=lambda indices: comb.amplitudes(packing.bits(indices)),
        description=f"a tensor network of {count} qubits",
        hints=no_hints(grid),
        cure="Normalise the network.",
    )
    unit = comb.rounded(ROUNDING)
    return target, Network(unit, exp_or_inf(log_norm), log_norm, 0.0, "given", "converged", 0)
