"""A law on a grid: which domain, and whether a point has the density or its cell's mass."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnprep.targets.families.laws import AtIndices, Law
from tnprep.targets.families.marginals import Marginal, Reals
from tnprep.targets.families.moments import (
    TOLERANCE,
    Comparison,
    axis_masses,
    blocks,
    compare,
    mass_doubts,
    moment_doubts,
)
from tnprep.targets.grid import Grid

NARROW = 0.4  # grid steps: the points miss or overstate a conditional this wide by up to 9%
CHANGING = 0.05  # total variation between the density at the points and its mean over their cells
FLAT = 1e-9  # the same, for a density that is constant
SUMMED_QUBITS = 16  # up to this many, the moments of several variables come from the whole grid
LOG_RANGE = 100.0  # a density whose peak is beyond e^±100 is scaled, to leave range for its tails
MUCH_BETTER = 2.0  # as a ratio of errors


@dataclass(frozen=True, eq=False)
class Discretised:
    """A law's values on a grid, with each variable's moments there."""

    grid: Grid
    values: AtIndices
    comparisons: Sequence[Comparison]
    cells: bool = False

    @property
    def error(self) -> float:
        """The largest error of a mass, mean or variance, where 1 is the most that passes."""
        return max(own.error for own in self.comparisons)

    def notices(self, names: Sequence[str] = (), *, moments: bool = True) -> list[str]:
        """What the user should know, after a notice of the domain. The mass is always compared."""
        count = self.grid.variables
        names = [f" in {name}" for name in names or (f"variable {k}" for k in range(count))]
        names = names if count > 1 else [""]
        changed = "The density changes within a cell, so each point has its cell's probability."
        notices: list[str] = [*mass_doubts(self.comparisons, names)]
        if moments:
            notices += [*moment_doubts(self.comparisons, names), *[changed] * self.cells]
        return notices


def best_discretised(law: Law, grids: Iterable[Grid]) -> Discretised:
    """The law on the first of the grids, unless that one fails and a later one is much better."""
    found = []
    for grid in grids:
        found.append(discretised(law, grid))
        if found[-1].error <= 1:
            return found[-1]
    least = min(own.error for own in found)
    return next(own for own in found if own.error <= MUCH_BETTER * least)


def discretised(law: Law, grid: Grid) -> Discretised:
    """The density at the points where that has the law's moments, and else cells' probabilities.

    The points come first because their moments converge exponentially for a smooth law, while
    cells add step²/12 to a variance.
    """
    with np.errstate(all="ignore"):
        points = _on_grid(law, grid, cells=False)
        if law.marginals[0].discrete or (grid.variables > 1 and law.log_cells is None):
            return points
        axes = list(zip(law.marginals, grid.axes, strict=True))
        is_narrow = bool((law.widths < NARROW * grid.steps).any())
        is_seen = grid.total_qubits <= SUMMED_QUBITS or not is_narrow  # marginals hide a ridge
        if is_seen and points.error <= 1 and all(_keeps_mass(*own) for own in axes):
            return points
        change = math.inf if is_narrow else max(_change(*own) for own in axes)
        if change <= FLAT:
            return points
        cells = _on_grid(law, grid, cells=True)
        is_better = cells.error <= 1 or MUCH_BETTER * cells.error < points.error
        return cells if change > CHANGING or is_better else points


def density_values(law: Law, grid: Grid) -> AtIndices:
    """The density at the points."""
    if grid.variables == 1:
        return partial(law.marginals[0].at_points, grid)
    return exponential(lambda indices: law.log_density(grid.points(indices)), law, grid, 0)


def _cell_values(law: Law, grid: Grid) -> AtIndices:
    if grid.variables == 1 or law.log_cells is None:
        return partial(law.marginals[0].in_cells, grid)
    return exponential(law.log_cells(grid), law, grid, np.log(grid.steps).sum())


def exponential(logs: AtIndices, law: Law, grid: Grid, log_unit: float) -> AtIndices:
    """The values with these logarithms, less `log_unit`, or at a peak of 1 if that is far off."""
    with np.errstate(all="ignore"):
        peak = logs(grid.nearest(law.modes)).max()
    shift = peak if LOG_RANGE < abs(peak - log_unit) < math.inf else log_unit

    def values(indices: NDArray[Any]) -> Reals:
        with np.errstate(all="ignore"):
            return np.exp(logs(indices) - shift)

    return values


def _on_grid(law: Law, grid: Grid, *, cells: bool) -> Discretised:
    values = (_cell_values if cells else density_values)(law, grid)
    axes = list(zip(law.marginals, grid.axes, strict=True))
    if grid.variables > 1 and grid.total_qubits <= SUMMED_QUBITS:
        masses = summed_masses(values, grid)
    else:
        masses = [axis_masses(*own, cells=cells) for own in axes]
    comparisons = [compare(*own, *found) for own, found in zip(axes, masses, strict=True)]
    return Discretised(grid, values, comparisons, cells)


def summed_masses(values: AtIndices, grid: Grid) -> list[tuple[Reals, Reals]]:
    """Each variable's points, and the sum of the values at each over the whole grid."""
    count = grid.variables
    table = values(np.indices(grid.shape).reshape(count, -1).T).reshape(grid.shape)
    sums = [np.moveaxis(table, k, 0).reshape(grid.shape[k], -1).sum(1) for k in range(count)]
    return [(grid.axis(k), own) for k, own in enumerate(sums)]


def _keeps_mass(law: Marginal, axis: Grid) -> bool:
    return bool(abs(axis_masses(law, axis, cells=False)[1].sum() - 1) <= TOLERANCE)


def _change(law: Marginal, axis: Grid) -> float:
    """The total variation between the density at the points and its mean over their cells."""
    first, last = blocks(law, axis)
    low, high = np.clip(law.edges(axis, first), *law.support)
    counts, inside = (last - first + 1)[:, 0], high > low
    means = (law.between(low, high) / (high - low) * counts)[inside]
    heights = (law.at_points(axis, first) * counts)[inside]
    is_empty = not (heights.any() and means.any())
    return 1.0 if is_empty else float(abs(means / means.sum() - heights / heights.sum()).sum() / 2)
