"""Metropolis sampling of the distance between a circuit and a function.

`cci` sees its target only as values at single points, on a path from the constant function.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.methods.cci.fitting import best_scale
from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.peaks import find_peaks
from tnprep.targets.target import Target

PROBES = 1024  # uniform points, and as many near the peaks, to tell whether the target is complex
REAL_WITHIN = 1e-12  # of the peak; a global phase leaves this much rounding in imaginary parts
Values = Callable[[Array], Array]

WHOLE_GRID_QUBITS = 12  # so few points cost no more than a walk
WALKERS = 384
SWEEPS = 10  # the first half let the walkers settle on the new circuit
STANDARD_ERRORS = 3  # added to an estimate, because the lowest of many estimates is the one kept


@dataclass(frozen=True, eq=False)
class Function:
    """The target over its value at the highest peak found. A point is a row of grid indices."""

    box: BlackBox
    peaks: Array
    height: complex
    is_complex: bool = False

    @staticmethod
    def explore(target: Target, rng: np.random.Generator) -> Function:
        box = BlackBox(target)
        peaks = find_peaks(box, rng, target.tabulate() if target.is_table else None)
        function = Function(box, peaks, box(peaks[:1]).item())
        near = function.moved(peaks[rng.integers(len(peaks), size=PROBES)], rng)
        values = function.values(np.concatenate([peaks, near, box.uniform(PROBES, rng)]))
        return replace(function, is_complex=bool(np.abs(values.imag).max() > REAL_WITHIN))

    def values(self, points: Array, strength: float = 1.0) -> Array:
        """|f|^λ (1 − λ + λ f/|f|) at λ = `strength`, which is f^λ for a positive f."""
        values = self.box(points) / self.height
        if strength == 1:
            return np.asarray(values)
        sizes = np.abs(values)
        phases = np.exp(1j * np.angle(values)) if np.iscomplexobj(values) else np.sign(values)
        return np.asarray(sizes**strength * (1 - strength + strength * phases))

    def moved(self, points: Array, rng: np.random.Generator) -> Array:
        """Each point with some neighbouring bits of one variable flipped.

        The way back is as likely as the move. A move redraws all bits below some place, flips
        one bit, or flips all below some place, which is a short step across a carry.
        """
        count, widths = len(points), self.box.widths
        variables = rng.choice(len(widths), count, p=widths / widths.sum())
        # Coarse bits matter most, however many fine ones there are.
        places = widths[variables] - 1 - (widths[variables] * rng.random(count) ** 2).astype(int)
        bit = np.int64(1) << places
        masks = np.stack([bit | rng.integers(0, bit), bit, 2 * bit - 1])
        result = points.copy()
        result[np.arange(count), variables] ^= masks[rng.integers(3, size=count), np.arange(count)]
        return result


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
