"""Adaptive basis selection: the smallest of a kind that fits a variable's fibres to an error."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.series.basis import Basis
from tnprep.series.fourier import Fourier
from tnprep.series.lines import Lines, quadrature
from tnprep.series.polynomial import (
    DAMPING,
    Chebyshev,
    Piecewise,
    fit_polynomial,
    polynomial_nodes,
    polynomial_values,
)
from tnprep.series.train import NOISE
from tnprep.series.walsh import Walsh

KINDS = ("fourier", "chebyshev", "walsh", "polynomial")
PIECE_DEGREE = 7  # halving a smooth piece then divides its squared error by 4**8
PIECE_STRATA = 32
DEGREE_SLACK = 16  # a degree is found to within one part in so many
TAME_GROWTH = 2.0  # Chebyshev coefficients may exceed the values so far without cancelling
WORTHWHILE = 1.5  # where the error stays too large, the factor that a larger basis must gain


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The largest basis of each kind, for one variable."""

    frequency: int
    degree: int
    walsh_levels: int
    pieces: int


# A fit and its network take a second or two at each of these limits.
ALONE = Limits(frequency=4096, degree=1023, walsh_levels=20, pieces=512)
ONE_OF_MANY = Limits(frequency=511, degree=255, walsh_levels=10, pieces=64)


@dataclass(frozen=True)
class Choice:
    """A basis, and the share of the lines' weight that it misses."""

    basis: Basis
    error: float


def choose_basis(
    kind: str, lines: Lines, error: float, limits: Limits, nodes: int, rng: np.random.Generator
) -> Choice:
    """A small basis within `error`, or else the best within the limits. Fits read `nodes`."""
    axis = lines.axis
    indices, weights = quadrature(0, axis.points, lines.marks, lines.strata, rng)
    expected = lines.read(indices)

    def tried(basis: Basis) -> Choice:
        block = basis.analyse(lines.read(basis.nodes(axis, nodes)), axis, nodes)
        missed = _weight(expected - basis.evaluate(block, axis, indices), weights)
        if not isinstance(basis, Chebyshev):
            return Choice(basis, missed)
        # Coefficients far larger than the values magnify rounding, by this factor per variable.
        growth = max(1.0, float(np.linalg.norm(block)) * math.sqrt(axis.points) / TAME_GROWTH)
        noise = 2 * (math.log(NOISE) + lines.variables * math.log(growth))
        return Choice(basis, missed + math.exp(min(noise, 0)))

    def waves(degree: int) -> Choice:
        both = tried(Fourier(degree)), tried(Fourier(degree, "mirror"))
        return both[0] if both[0].error <= max(error, both[1].error) else both[1]

    if kind == "fourier":
        return _smallest(waves, min(limits.frequency, axis.points), error)
    if kind == "chebyshev":  # with twice as many terms as points, small coefficients hold anything
        most = min(limits.degree, 2 * axis.points)
        return _smallest(lambda degree: tried(Chebyshev(degree)), most, error)
    if kind == "walsh":
        most = min(limits.walsh_levels, axis.qubits)
        return _smallest(lambda levels: tried(Walsh(1 << levels)), most, error)
    starts = _piece_starts(lines, error / 2, limits.pieces, rng)
    return _smallest(lambda degree: tried(Piecewise(degree, starts)), PIECE_DEGREE, error)


def _smallest(trial: Callable[[int], Choice], most: int, error: float) -> Choice:
    """Doubles a size until its trial is within `error`, and then bisects."""
    low, high = -1, 0
    missed = []
    while (found := trial(high)).error > error:
        missed.append(found)
        if high == most:
            best = min(choice.error for choice in missed)
            return next(choice for choice in missed if choice.error <= WORTHWHILE * best)
        low, high = high, min(2 * high + 1, most)
    while high - low > max(1, high // DEGREE_SLACK):
        middle = (low + high) // 2
        if (candidate := trial(middle)).error <= error:
            found, high = candidate, middle
        else:
            low = middle
    return found


def _piece_starts(lines: Lines, error: float, most: int, rng: np.random.Generator) -> list[int]:
    """Cuts the worst piece, at a jump or else in the middle, until all are within `error`."""

    def piece(low: int, points: int) -> tuple[float, int, int]:
        size, steps = PIECE_DEGREE + 1, points - 1
        if points <= size:
            return 0.0, low, points
        nodes = polynomial_nodes(points, size, PIECE_STRATA)
        block = fit_polynomial(lines.read(low + nodes), nodes, points, steps, size, DAMPING)
        indices, weights = quadrature(low, points, lines.marks, PIECE_STRATA, rng)
        residual = lines.read(indices) - polynomial_values(block, indices - low, steps)
        return -_weight(residual, weights), low, points

    heap = [piece(0, lines.axis.points)]
    while len(heap) < most and -sum(entry[0] for entry in heap) > error:
        _, low, points = heapq.heappop(heap)
        inside = [jump - low for jump in lines.jumps.tolist() if low < jump < low + points]
        cut = inside[0] if inside else points // 2
        heapq.heappush(heap, piece(low, cut))
        heapq.heappush(heap, piece(low + cut, points - cut))
    return sorted(low for _, low, _ in heap if low)


def _weight(residual: np.ndarray, weights: np.ndarray) -> float:
    return float((np.abs(residual) ** 2 @ weights).sum())
