"""The series of a target: given, interpolated off the grid, or in bases of rising size.

Bases rise in the order in which they lower the error most. A variable's error is judged on lines
through points drawn from the target, so the cost grows with the sum of the variables' sizes and not
with their product. It only orders the candidates: each is then fitted and measured in full.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.errors import InputError
from tnprep.methods.analytic.states import drawn_points, values_along
from tnprep.methods.protocol import Problem
from tnprep.series.basis import Axis, Basis
from tnprep.series.fit import interpolate
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev
from tnprep.series.series import Series
from tnprep.targets.functions.expansion import ExpansionTarget
from tnprep.targets.grid import Grid
from tnprep.targets.target import Target

LcuBasis = Fourier | Chebyshev
Levels = Sequence[Sequence[LcuBasis]]  # by rising size, the rivals of each size

# Beyond this degree per grid point, a polynomial can take any values on the grid and stay bounded.
DEGREE_PER_POINT = 2
LINES = 16
LINE_POINTS = 4096  # at which an error is judged, unless the degree needs more
ONE_AT_A_TIME = 3  # variables; of more, all those with a similar error are raised in one step
SIMILAR_ERROR = 0.25
ROUNDING = 1e-24  # errors below this are equal
WORTH_A_STEP = 0.97  # a size whose error is above this share of the last one's is passed over
MOST_NODES = 2**22  # of an interpolation; a least-squares fit finds more terms by cross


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
    """One basis per variable. Each step raises the variable with the largest error."""
    grid = problem.target.grid
    anchors = drawn_points(problem, LINES if grid.variables > 1 else 1, seed)
    sequences = [_Lines(problem.target, v, anchors).improving(own) for v, own in enumerate(levels)]
    bases, errors = (list(row) for row in zip(*map(next, sequences), strict=True))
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
                basis, errors[variable] = next(sequences[variable], (bases[variable], 0.0))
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
        values = values_along(self.target, self.variable, self.anchors, indices)
        heights = np.abs(values).max(axis=1, keepdims=True)
        return values / np.where(heights > 0, heights, 1)


def given_bases(target: Target) -> tuple[str, ...]:
    """The names of the bases in which the target's amplitudes were given, if they were."""
    if isinstance(target, ExpansionTarget) and target.encoding == "amplitude":
        return target.bases
    return ()


def given_series(target: Target) -> Series:
    """The series of a target that has `given_bases`."""
    assert isinstance(target, ExpansionTarget)
    shape = target.coefficients.shape
    bases = [
        Fourier(size // 2, "zero") if name == "fourier" else Chebyshev(size - 1)
        for name, size in zip(target.bases, shape, strict=True)
    ]
    padding = [(0, basis.size - size) for basis, size in zip(bases, shape, strict=True)]
    return Series.from_coefficients(np.pad(target.coefficients, padding), bases, target.grid)


def interpolated_series(target: Target, bases: Sequence[Basis], endpoint: bool) -> Series | None:
    """The paper's series, on the grid with or without its upper end.

    It is None unless the target is a formula with usable values at the nodes, which lie between
    the grid points.
    """
    if target.is_table or np.prod([float(basis.size) for basis in bases]) > MOST_NODES:
        return None
    grid = Grid(target.grid.qubits, endpoint=endpoint)
    steps = np.array(grid.shape, dtype=float) - endpoint

    def amplitudes(fractions: np.ndarray) -> np.ndarray:
        values = target.values(fractions * steps)
        return np.sqrt(values) if target.encoding == "probability" else values

    try:
        with np.errstate(all="ignore"):
            series = interpolate(amplitudes, bases, grid)
    except (InputError, np.linalg.LinAlgError, IndexError, TypeError):
        return None  # a value is not finite there, or the function takes only whole indices
    return series if all(core.any() for core in series.cores) else None
