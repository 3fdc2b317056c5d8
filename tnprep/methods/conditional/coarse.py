"""A problem on each variable's leading qubits, for a time cap. The finer ones are left in |+⟩."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tnprep.engine.optimise.dense import Fit
from tnprep.methods.conditional.sources import Pool
from tnprep.methods.protocol import Problem
from tnprep.networks.lazy import LazyNetwork
from tnprep.networks.network import Network, OutOfReachError
from tnprep.targets.coarse import coarsened, middles
from tnprep.targets.grid import Grid
from tnprep.targets.target import Target

POINTS = 1024  # on which the loss is estimated
WORTHWHILE = 0.3  # over the cells squared: a variable's error of which the grid loses far more


def coarse_problem(problem: Problem, qubits: int) -> Problem:
    """With at most so many qubits per variable, and no network."""

    def refuse(give_up: bool) -> Network:
        raise OutOfReachError("There is no time for a network.")

    grid = Grid([min(count, qubits) for count in problem.target.grid.qubits])
    return Problem(coarsened(problem.target, grid), LazyNetwork(refuse), problem.device)


def least_worthwhile(coarse: Grid, fine: Grid) -> float:
    """The infidelity on the coarse grid below which further gates would hardly show."""
    pairs = zip(coarse.shape, fine.shape, strict=True)
    return min(sum(WORTHWHILE / cells**2 for cells, points in pairs if cells < points), 0.1)


def on_fine_grid(
    fit: Fit, coarse: Grid, target: Target, pool: Pool, rng: np.random.Generator
) -> Fit:
    """The circuit on all the target's qubits. Its error counts the function's change in a cell."""
    cells, shifts = pool.drawn(POINTS, rng), np.subtract(target.grid.qubits, coarse.qubits)
    inside = (cells << shifts) + rng.integers(0, 1 << shifts, cells.shape)
    with np.errstate(all="ignore"):
        ratios = target.amplitudes(inside) / target.amplitudes(middles(cells, coarse, target.grid))
        kept = np.nan_to_num(abs(ratios.mean()) ** 2 / np.mean(np.abs(ratios) ** 2))
    variables = zip(target.grid.data_qubits, coarse.qubits, strict=True)
    places = np.array([qubit for own, count in variables for qubit in own[:count]])
    rotations = np.tile([0, np.pi / 2, 0], (target.grid.total_qubits, 1))
    rotations[places] = fit.ansatz.rotations
    ansatz = replace(fit.ansatz, rotations=rotations, pairs=places[fit.ansatz.pairs])
    return Fit(ansatz, 1 - float(kept) * (1 - fit.error), float(kept) * fit.penalty)
