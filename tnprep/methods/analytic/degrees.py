"""Bases of rising size for every variable, in the order in which they lower the error most.

A variable's error is judged on lines through points drawn from the target, so the cost grows with
the sum of the variables' sizes and not with their product. It only orders the candidates: each is
then fitted and measured in full.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.methods.analytic.points import drawn_points
from tnprep.methods.protocol import Problem
from tnprep.series.basis import Axis
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev
from tnprep.targets.target import Target

LcuBasis = Fourier | Chebyshev
Levels = Sequence[Sequence[LcuBasis]]  # by rising size, the rivals of each size

# Beyond this degree a grid point, a polynomial can take any values on the grid and stay bounded.
DEGREE_PER_POINT = 2
LINES = 16
LINE_POINTS = 4096  # at which an error is judged, unless the degree needs more
ONE_AT_A_TIME = 3  # variables; of more, all those with a similar error are raised in one step
SIMILAR_ERROR = 0.25
ROUNDING = 1e-24  # errors below this are equal
WORTH_A_STEP = 0.97  # a size whose error is above this share of the last one's is passed over


def rising_degrees(highest: int) -> list[int]:
    """Every low degree, then steps of a sixteenth or an eighth, and last `highest`.

    >>> rising_degrees(39)[-6:]
    [31, 32, 34, 36, 38, 39]
    """
    degrees = [0]
    while (last := degrees[-1]) < highest:
        degrees.append(min(last + max(last // (16 if last < 256 else 8), 1), highest))
    return degrees


def rising_bases(
    problem: Problem, levels: Sequence[Levels], seed: int
) -> Iterator[tuple[LcuBasis, ...]]:
    """One basis a variable. Each step raises the variable with the largest error."""
    grid = problem.target.grid
    anchors = drawn_points(problem, LINES if grid.variables > 1 else 1, seed)
    climbs = [_Lines(problem.target, v, anchors).improving(own) for v, own in enumerate(levels)]
    bases, errors = (list(row) for row in zip(*map(next, climbs), strict=True))
    while True:
        yield tuple(bases)
        raised = False
        while not raised:
            if max(errors) <= ROUNDING:
                return
            chosen = [int(np.argmax(errors))]
            if grid.variables > ONE_AT_A_TIME:
                chosen = [v for v, e in enumerate(errors) if e >= SIMILAR_ERROR * max(errors)]
            for variable in chosen:
                basis, errors[variable] = next(climbs[variable], (bases[variable], 0.0))
                raised, bases[variable] = raised or basis != bases[variable], basis


@dataclass(frozen=True, eq=False)
class _Lines:
    """The target along one variable, through the grid points `anchors`."""

    target: Target
    variable: int
    anchors: np.ndarray

    def improving(self, levels: Levels) -> Iterator[tuple[LcuBasis, float]]:
        """The best basis of each size and its error, where that is lower than before."""
        lowest = np.inf
        for rivals in levels:
            errors = [max(self._error(basis), ROUNDING) for basis in rivals]
            best = int(np.argmin(errors))
            if errors[best] < WORTH_A_STEP * lowest or rivals is levels[-1]:
                lowest = errors[best]
                yield rivals[best], lowest

    def _error(self, basis: LcuBasis) -> float:
        grid = self.target.grid
        axis = Axis(grid.qubits[self.variable], grid.endpoint or isinstance(basis, Chebyshev))
        count = min(axis.points, max(LINE_POINTS, 1 << basis.size.bit_length()))
        probes = np.arange(count) * (axis.points // count) + axis.points // count // 3
        nodes = basis.nodes(axis, LINE_POINTS)
        values = self._values(np.concatenate([probes, nodes]))
        wanted, known = values[:, :count], values[:, count:]
        fitted = basis.evaluate(basis.analyse(known, axis, LINE_POINTS), axis, probes)
        missed, whole = (np.sum(np.abs(rows) ** 2, axis=1) for rows in (fitted - wanted, wanted))
        return float(np.mean(np.where(whole > 0, missed, 1) / np.where(whole > 0, whole, 1)))

    def _values(self, indices: np.ndarray) -> np.ndarray:
        """The axes are (line, index), and each line is scaled to a height of 1."""
        points = np.repeat(self.anchors[:, None], len(indices), axis=1)
        points[:, :, self.variable] = indices
        values = self.target.amplitudes(points.reshape(-1, points.shape[2]))
        values = values.reshape(points.shape[:2])
        heights = np.abs(values).max(axis=1, keepdims=True)
        return values / np.where(heights > 0, heights, 1)
