"""Chebyshev polynomials of one variable, on its whole interval or on pieces of it.

They are fitted by damped least squares on evenly spaced points: index k lies at x = 2k / steps - 1.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from tnprep.errors import InputError
from tnprep.series.basis import OVERSAMPLING, Axis, Tooth, batches, power_of_two
from tnprep.series.cores import chebyshev_roots, chebyshev_transform, restricted, segment_tooth
from tnprep.series.train import svd
from tnprep.targets.arrays import whole_number
from tnprep.targets.grid import Grid

MAX_DEGREE = 2**14
DAMPING = 1e-26  # just enough to keep rounding noise out of the coefficients
LEAST_SQUARES_SIZE = 1024  # more coefficients come from a cosine transform, not a cubic solver
MOST_NODES = 1024  # unless the degree needs more: further ones hardly change the fit


@dataclass(frozen=True)
class Chebyshev:
    """T_k(2t - 1) for k = 0, ..., degree, where t is the fraction of the variable's interval.

    A fit minimises the mean squared error on the grid plus `damping` times the squared norm of
    the coefficients. More damping keeps a high degree from swinging between the grid points.
    """

    degree: int
    damping: float = DAMPING

    def __post_init__(self) -> None:
        object.__setattr__(self, "degree", whole_number(self.degree, "degree", MAX_DEGREE))
        _check_damping(self.damping)

    @property
    def size(self) -> int:
        return self.degree + 1

    def check(self, axis: Axis) -> None:
        """Any degree suits any axis: a fit takes the smallest coefficients that serve."""

    def nodes(self, axis: Axis, wanted: int) -> np.ndarray:
        return polynomial_nodes(axis.points, self.size, wanted)

    def analyse(self, values: np.ndarray, axis: Axis, wanted: int) -> np.ndarray:
        nodes = self.nodes(axis, wanted)
        return fit_polynomial(values, nodes, axis.points, axis.steps, self.size, self.damping)

    def evaluate(self, block: np.ndarray, axis: Axis, indices: np.ndarray) -> np.ndarray:
        return polynomial_values(block, np.asarray(indices), axis.steps)

    def tooth(self, block: np.ndarray, axis: Axis) -> Tooth:
        on_grid = restricted(block, -1, 2 * (axis.points - 1) / axis.steps - 1, self.size)
        return segment_tooth({(0, axis.points - 1): on_grid}, axis.qubits)


@dataclass(frozen=True)
class Piecewise:
    """Chebyshev polynomials up to `degree` on each piece, with the first piece's listed first.

    `starts` holds the first grid index of each piece after the first. A piece's own variable runs
    from -1 at its first grid point to 1 at its last. `damping` is as for `Chebyshev`.
    """

    degree: int
    starts: Sequence[int] = ()
    damping: float = DAMPING

    def __post_init__(self) -> None:
        object.__setattr__(self, "degree", whole_number(self.degree, "degree", MAX_DEGREE))
        _check_damping(self.damping)
        if np.ndim(self.starts) != 1:
            raise InputError(f"starts must be a list of grid indices, not {self.starts!r}.")
        starts = tuple(whole_number(start, "A start", 2**62) for start in self.starts)
        if any(low >= high for low, high in pairwise((0, *starts))):
            raise InputError(f"starts must be rising grid indices above 0, not {list(starts)}.")
        object.__setattr__(self, "starts", starts)

    @classmethod
    def at_breaks(
        cls, degree: int, breaks: Sequence[float], grid: Grid, variable: int = 0
    ) -> Piecewise:
        """A new piece starts at the first grid point at or above each break, in domain units."""
        line = grid.axes[variable]
        (low, high), points = line.domain[0], line.shape[0]
        if np.ndim(breaks) != 1 or not all(
            isinstance(b, Real) and low <= b <= high for b in breaks
        ):
            raise InputError(f"breaks must be a list of numbers from {low:g} to {high:g}.")
        starts = {
            bisect_left(range(points), at, key=lambda k: line.points(np.array([[k]])).item())
            for at in breaks
        }
        return cls(degree, sorted(starts - {0, points}))

    @property
    def size(self) -> int:
        return (self.degree + 1) * (len(self.starts) + 1)

    def pieces(self, axis: Axis) -> list[tuple[int, int]]:
        """The first grid index of each piece, and its number of points."""
        return [(low, high - low) for low, high in pairwise((0, *self.starts, axis.points))]

    def check(self, axis: Axis) -> None:
        if self.starts and self.starts[-1] >= axis.points:
            raise InputError(
                f"A piece starts at index {self.starts[-1]}, but the variable has only "
                f"{axis.points} points. Use more qubits, or Piecewise.at_breaks."
            )

    def nodes(self, axis: Axis, wanted: int) -> np.ndarray:
        each = wanted // (len(self.starts) + 1)
        return np.concatenate(
            [low + polynomial_nodes(n, self.degree + 1, each) for low, n in self.pieces(axis)]
        )

    def analyse(self, values: np.ndarray, axis: Axis, wanted: int) -> np.ndarray:
        each, size, blocks = wanted // (len(self.starts) + 1), self.degree + 1, []
        for _, points in self.pieces(axis):
            nodes = polynomial_nodes(points, size, each)
            own, values = np.split(values, [len(nodes)], axis=1)
            block = fit_polynomial(
                own, nodes, points, max(points - 1, 1), min(size, points), self.damping
            )
            blocks.append(np.pad(block, ((0, 0), (0, size - block.shape[1]))))
        return np.concatenate(blocks, axis=1)

    def evaluate(self, block: np.ndarray, axis: Axis, indices: np.ndarray) -> np.ndarray:
        owners = np.searchsorted(np.array(self.starts, np.int64), indices, side="right")
        blocks, pieces = np.split(block, len(self.starts) + 1, axis=1), self.pieces(axis)
        values = np.zeros((len(block), len(indices)), block.dtype)
        for piece in np.unique(owners):
            (low, points), own = pieces[piece], owners == piece
            values[:, own] = polynomial_values(
                blocks[piece], indices[own] - low, max(points - 1, 1)
            )
        return values

    def tooth(self, block: np.ndarray, axis: Axis) -> Tooth:
        blocks = np.split(block, len(self.starts) + 1, axis=1)
        segments = {
            (low, low + points - 1): own if points > 1 else restricted(own, -1, -1, 1)
            for (low, points), own in zip(self.pieces(axis), blocks, strict=True)
        }
        return segment_tooth(segments, axis.qubits)


def _check_damping(damping: object) -> None:
    if not (isinstance(damping, Real) and 0 < float(damping) < 1):
        raise InputError(f"damping must be a number above 0 and below 1, not {damping!r}.")


def polynomial_values(block: np.ndarray, indices: np.ndarray, steps: int) -> np.ndarray:
    """The block's polynomials at indices: (rows, indices)."""
    size, x = block.shape[1], 2 * (indices / steps) - 1
    return np.concatenate([block @ chebvander(x[b], size - 1).T for b in batches(len(x), size)], 1)


def polynomial_nodes(points: int, size: int, wanted: int) -> np.ndarray:
    """All of `points` indices if they are few, or else those nearest to Chebyshev roots."""
    count = power_of_two(max(min(wanted, MOST_NODES), OVERSAMPLING * size))
    if points <= count and min(size, points) <= LEAST_SQUARES_SIZE:
        return np.arange(points)
    nearest = np.rint((1 - chebyshev_roots(count)) / 2 * (points - 1)).astype(np.int64)
    return np.minimum(nearest, points - 1)


def fit_polynomial(
    values: np.ndarray, nodes: np.ndarray, points: int, steps: int, size: int, damping: float
) -> np.ndarray:
    """Damped least squares, with each node weighted by the points that are nearest to it."""
    if min(size, points) > LEAST_SQUARES_SIZE:
        return chebyshev_transform(values[:, ::-1])[:, :size]
    edges = np.concatenate([[-0.5], (nodes[1:] + nodes[:-1]) / 2, [points - 0.5]])
    roots = np.sqrt(np.diff(edges) / points)
    design = roots[:, None] * chebvander(2 * (nodes / steps) - 1, size - 1)
    left, sizes, right = svd(design)
    return ((values * roots) @ left * (sizes / (sizes**2 + damping))) @ right
