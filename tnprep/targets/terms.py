"""A sparse state as a target: bit strings with their amplitudes."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.grid import MAX_QUBITS_PER_VARIABLE, GridRequest, Packing
from tnprep.targets.target import Encoding, Target, Terms, Values


def as_terms(value: object) -> Terms | None:
    """The terms of a sparse state, or None if the value is something else."""
    return value if isinstance(value, Terms) else None


def terms_target(terms: Terms, request: GridRequest, encoding: Encoding) -> Target:
    """The target that is zero but at these terms. The grid only groups the qubits."""
    count = terms.bits.shape[1]
    grid = request.complete([count] if count <= MAX_QUBITS_PER_VARIABLE else [1] * count)
    if grid.total_qubits != count:
        raise InputError(f"The state has {count} qubits. Give a grid of that many, or none.")
    indices = Packing(grid.qubits).indices(terms.bits)
    rows = {point.tobytes(): row for row, point in enumerate(indices)}
    padded = np.append(terms.values, 0)

    def values(points: NDArray[np.int64]) -> Values:
        return padded[[rows.get(point.tobytes(), -1) for point in points]]

    return Target(
        grid=grid,
        values=values,
        description=f"a state of {len(indices)} terms on {count} qubits",
        hints=indices,
        encoding=encoding,
        terms=terms,
    )
