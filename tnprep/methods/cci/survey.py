"""The distance between a circuit and a function, from values at single points alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.methods.cci.fitting import best_scale
from tnprep.methods.cci.function import Function

Values = Callable[[Array], Array]

WHOLE_GRID_QUBITS = 12  # so few points cost no more than a walk
WALKERS = 384
SWEEPS = 10  # the first half let the walkers settle on the new circuit
STANDARD_ERRORS = 3  # added to an estimate, because the lowest of many estimates is the one kept


@dataclass(frozen=True, eq=False)
class Survey:
    """An infidelity, the scale from amplitudes to values, and where the walkers ended."""

    error: float
    scale: complex
    walkers: Array


def survey(
    function: Function,
    values: Values,
    amplitudes: Values,
    walkers: Array,
    rng: np.random.Generator,
) -> Survey:
    """Metropolis walkers draw points from |value|² + |scale × amplitude|².

    They go wherever either state has weight, so both norms and the overlap have bounded terms,
    and the unknown normalisation cancels from the fidelity.
    """
    box = function.box
    if box.widths.sum() <= WHOLE_GRID_QUBITS:
        grid = box.settings(range(box.widths.sum()))
        wanted, found = values(grid), amplitudes(grid)
        shares, scale = _shares(wanted, found)
        density = np.abs(wanted) ** 2 + np.abs(scale * found) ** 2
        chosen = rng.choice(len(grid), len(walkers), p=density / density.sum())
        return Survey(float(shares.sum()), scale, grid[chosen])

    def states_at(points: Array) -> Array:
        return np.stack([values(points), amplitudes(points)]).astype(complex)

    here, visited = states_at(walkers), []
    reference = np.hstack([here, states_at(function.peaks[:1])])
    sizes = np.linalg.norm(reference, axis=1)
    weights = np.array([1.0, (sizes[0] / sizes[1]) ** 2 if sizes[1] > 0 else 1.0])
    for _ in range(SWEEPS):
        proposed = function.moved(walkers, rng)
        there = states_at(proposed)
        old, new = weights @ np.abs(here) ** 2, weights @ np.abs(there) ** 2
        accepted = rng.random(len(walkers)) * old <= new
        walkers = np.where(accepted[:, None], proposed, walkers)
        here = np.where(accepted, there, here)
        density = np.where(accepted, new, old)
        visited.append(here / np.sqrt(np.where(density > 0, density, 1)))
    wanted, found = np.stack(visited[SWEEPS // 2 :], axis=1)  # each (sweeps, walkers)
    shares, scale = _shares(wanted, found)
    by_walker = shares.sum(axis=0)
    error = by_walker.sum() + STANDARD_ERRORS * by_walker.std() * math.sqrt(len(walkers))
    return Survey(min(1.0, float(error)), scale, walkers)


def _shares(wanted: Array, found: Array) -> tuple[Array, complex]:
    """Each point's part of the infidelity, and the best scale."""
    scale, weight = best_scale(wanted, found), np.vdot(wanted, wanted).real
    if weight == 0:
        return np.full(wanted.shape, 1 / wanted.size), 1.0
    return np.abs(wanted - scale * found) ** 2 / weight, scale
