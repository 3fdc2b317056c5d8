"""A likely source of the Coulomb success probabilities that Rosenkranz et al. print.

An earlier version of their code (CQCL/mvsp) had another Hamiltonian, and loaded the first two rows
of its eigenvector matrix in place of the columns. Those rows are not eigenstates.
"""

from __future__ import annotations

import numpy as np

from pipelines.papers.postselected import run
from tnprep.targets.functions.expansion import expansion_target
from tnprep.targets.grid import Grid


def earlier_hamiltonian(waves: int) -> np.ndarray:
    """−|k|⁴/2 on the diagonal, and −4π exp(i(k − k′)·R)/|k − k′|² off it, with R = (½, ½, ½)."""
    momenta = np.indices((waves,) * 3).reshape(3, -1).T - waves // 2
    steps = momenta[:, None] - momenta
    squares = (steps**2).sum(axis=-1)
    attraction = 4 * np.pi * np.exp(0.5j * steps.sum(axis=-1)) / np.where(squares, squares, np.inf)
    return -np.diag((momenta**2).sum(axis=1) ** 2 / 2) - attraction


def success_of_rows(qubits: int, waves: int) -> list[float]:
    """It depends on the solver's phases and on its basis of each degenerate level.

    So the solver is the authors', the one for general matrices.
    """
    grid = Grid([qubits] * 3, endpoint=True)
    rows = np.linalg.eig(earlier_hamiltonian(waves))[1][:2].reshape(2, waves, waves, waves)
    targets = (expansion_target(grid, coefficients=row) for row in rows)
    return [run("lcu-fourier", target, degree=waves).success_probability for target in targets]
