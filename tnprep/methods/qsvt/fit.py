"""Polynomials that match the target on their pieces and stay small on the rest of [−1, 1].

One oracle serves all pieces, so a polynomial is scaled by its largest value anywhere, and a plain
fit to a short piece would leave almost no accepted shots. A damped fit gives up a little accuracy
for a much lower maximum.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from tnprep.methods.qsvt.parts import Piecewise, reference_points
from tnprep.methods.qsvt.profiles import Profile
from tnprep.series.cores import chebyshev_roots
from tnprep.series.train import svd
from tnprep.targets.target import Target

NODES = 1024  # shared among the pieces, unless the degree needs more
FEWEST_NODES = 256  # a piece
SOLVER_SIZE = 1024  # the lesser of a piece's points and terms, up to which a fit takes seconds
DAMPINGS = np.concatenate([[1e-24, 1e-20, 1e-16, 1e-14], np.logspace(-12, 0, 13)])


@dataclass(frozen=True)
class Fit:
    """A function, and its figures as the nodes show them."""

    function: Piecewise
    infidelity: float
    success_probability: float


@dataclass(frozen=True, eq=False)
class Division:
    """The target over a profile, with the grid index at which each later piece begins."""

    target: Target
    profile: Profile
    breaks: tuple[int, ...]

    @property
    def pieces(self) -> list[tuple[int, int]]:
        return list(pairwise((0, *self.breaks, self.target.grid.shape[0])))

    @property
    def is_plain(self) -> bool:
        return not self.breaks and self.profile.circuit is None

    def can_solve(self, degree: int) -> bool:
        return min(degree, max(stop - start for start, stop in self.pieces)) <= SOLVER_SIZE

    def fits(self, degree: int, parity: int | None = None) -> Iterator[Fit]:
        """Least-squares fits by rising damping, with only the terms of `parity` if one is given."""
        qubits = self.target.grid.total_qubits
        terms = np.arange(degree + 1)[slice(None) if parity is None else slice(parity, None, 2)]
        count = max(NODES // len(self.pieces), FEWEST_NODES, 2 * min(degree, SOLVER_SIZE))
        nodes = [_nodes(start, stop, count) for start, stop in self.pieces]
        values = [self.target.amplitudes(indices[:, None]) for indices, _ in nodes]
        height = max(np.abs(own).max() for own in values) or 1
        systems, whole, unreachable = [], 0.0, 0.0
        for (indices, points), own in zip(nodes, values, strict=True):
            roots = np.sqrt(points / 2.0**qubits)
            polynomials = chebvander(reference_points(indices, qubits), degree)[:, terms]
            left, sizes, right = svd((roots * self.profile.values(indices))[:, None] * polynomials)
            wanted = roots * own / height
            reachable = left.conj().T @ wanted
            systems.append((reachable, sizes, right.conj()))
            whole += _weight(wanted)
            unreachable += _weight(wanted - left @ reachable)
        reachable, sizes = (np.concatenate([system[k] for system in systems]) for k in (0, 1))
        for damping in DAMPINGS:
            rows = [(own * size / (size**2 + damping)) @ right for own, size, right in systems]
            coefficients = np.zeros((len(rows), degree + 1), np.result_type(*rows))
            coefficients[:, terms] = rows
            fitted = reachable * sizes**2 / (sizes**2 + damping)
            if not (weight := _weight(fitted)):
                return
            missed = _weight(reachable - fitted * np.vdot(fitted, reachable) / weight)
            function = Piecewise(coefficients, qubits, self.breaks)
            yield Fit(function, (unreachable + missed) / whole, weight / function.normalisation**2)


def _nodes(start: int, stop: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Grid indices that crowd towards the piece's ends, and the points that each stands for."""
    points = stop - start
    if points <= 2 * count:
        return np.arange(start, stop), np.ones(points)
    nearest = np.rint((1 - chebyshev_roots(count)) / 2 * (points - 1)).astype(np.int64)
    places = np.unique(np.minimum(nearest, points - 1))
    edges = np.concatenate([[-0.5], places[:-1] + np.diff(places) / 2, [points - 0.5]])
    return start + places, np.diff(edges)


def _weight(vector: np.ndarray) -> float:
    return float(np.sum(np.abs(vector) ** 2))
