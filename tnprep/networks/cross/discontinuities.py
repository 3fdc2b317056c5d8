"""The error of a comb beside the target's jumps, where random points hardly ever fall.

A comb that puts a jump a few grid points off is exact almost everywhere. So random lines along
the axes are searched for their sharpest change, and the error is summed outwards from there.
"""

from __future__ import annotations

import math

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.estimate import Estimate, log_residuals
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.sampling import draw

LINE_NODES = 16  # cut a line into stretches, of which one is searched
FLAT_SHARE = 0.1  # of the choice of stretch, spread evenly: this bounds the weight of a sample
RINGS = 12  # at most, on each side of a place: they widen geometrically


def edge_error(
    box: BlackBox, comb: Comb, fit: Estimate, count: int, rng: np.random.Generator
) -> tuple[float, np.ndarray]:
    """An estimate of the infidelity from `count` lines, and the worst point of each, worst first.

    The lines go through points of `fit` that are uniform or drawn from the canonical `comb`, and
    each is weighted by its probability under that mixture.
    """
    if fit.log_factor == -math.inf:
        return fit.error, fit.points[:0]
    bases = fit.points[rng.choice(2 * fit.count, count, replace=False)]
    lines = _Lines(box, bases, rng.permutation(max(count, len(box.last)))[:count] % len(box.last))
    low, high, chance = lines.stretch(rng)
    places, sizes = _rings(lines.sharpest(low, high), low, high, rng)
    points = lines.points(places)
    residuals = np.full(places.shape, -math.inf)
    residuals[sizes > 0] = log_residuals(box, comb, fit, points[sizes > 0])
    errors = _log_sum(2 * (residuals - fit.log_norm), sizes)
    shares = np.exp(np.minimum(errors - lines.log_probability(comb, rng), 0)) / chance
    worst = points[np.arange(count), residuals.argmax(axis=1)]
    return min(1.0, float(shares.mean())), worst[np.argsort(-shares, kind="stable")]


class _Lines:
    """Line k goes through `bases[k]` along `variables[k]`. Places on it are grid indices."""

    def __init__(self, box: BlackBox, bases: np.ndarray, variables: np.ndarray) -> None:
        self.box, self.bases, self.variables = box, bases, variables
        self.each = np.arange(len(bases))
        self.own, self.last = bases[self.each, variables], box.last[variables]

    def points(self, places: np.ndarray) -> np.ndarray:
        """Places (lines, k) as points (lines, k, variables)."""
        points = np.repeat(self.bases[:, None], places.shape[1], axis=1)
        points[self.each, :, self.variables] = places
        return points

    def steps(self, places: np.ndarray) -> np.ndarray:
        """The target's changes between neighbouring places, on a scale of its own for each line."""
        points = self.points(places).reshape(places.size, -1)
        values = self.box(points).reshape(places.shape)
        root = np.sqrt(np.maximum(np.abs(values).max(axis=1, keepdims=True), np.finfo(float).tiny))
        return np.diff(values / root / root, axis=1)

    def stretch(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The ends of a stretch of each line, likely one of much change, and its probability."""
        fractions = (np.arange(LINE_NODES) + rng.random((len(self.each), 1))) / LINE_NODES
        inner = np.minimum((fractions * self.last[:, None]).astype(np.int64), self.last[:, None])
        nodes = np.sort(np.column_stack([0 * self.last, inner, self.own, self.last]), axis=1)
        weights = np.abs(self.steps(nodes))
        weights += FLAT_SHARE * weights.mean(axis=1, keepdims=True) + 1e-100
        weights *= np.diff(nodes, axis=1) > 0
        chosen = draw(weights, rng)
        chance = weights[self.each, chosen] / weights.sum(axis=1)
        return nodes[self.each, chosen], nodes[self.each, chosen + 1], chance

    def sharpest(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The place before the sharpest change: the quarter least like the others is followed."""
        while (high - low).max() > 1:
            quarter, rest = np.divmod((high - low)[:, None], 4)
            nodes = low[:, None] + quarter * np.arange(5) + rest * np.arange(5) // 4
            steps, lengths = self.steps(nodes), np.diff(nodes, axis=1)
            trend = steps.sum(axis=1, keepdims=True) * lengths / (high - low)[:, None]
            # Two halves stray from their trend equally, and then the larger step decides.
            score = np.abs(steps - trend) + 1e-3 * np.abs(steps)
            chosen = np.where(lengths > 0, score, -1).argmax(axis=1)
            low, high = nodes[self.each, chosen], nodes[self.each, chosen + 1]
        return low

    def log_probability(self, comb: Comb, rng: np.random.Generator) -> np.ndarray:
        """About the log of each line's weight under the even mixture of `comb` and uniform."""
        places, sizes = _rings(self.own, 0 * self.last, self.last, rng)
        logs = np.full(places.shape, -math.inf)
        logs[sizes > 0] = comb.log_amplitudes(self.box.bits(self.points(places)[sizes > 0]))[1]
        uniform = (self.box.widths[self.variables] - comb.qubit_count) * math.log(2)
        return np.logaddexp(_log_sum(2 * logs, sizes), uniform) - math.log(2)


def _rings(
    centre: np.ndarray, low: np.ndarray, high: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Cuts [low, high] into runs that widen from `centre`: a random place in each, and its size."""
    octaves = int((high - low).max()).bit_length()
    powers = np.linspace(0, octaves, min(octaves, RINGS) + 1).round().astype(np.int64)
    reach = np.concatenate([[0], 1 << powers])
    cuts = centre[:, None] + 1 + np.concatenate([-reach[:0:-1], reach]).clip(None, high[:, None])
    cuts = cuts.clip(low[:, None], high[:, None] + 1)
    sizes = np.diff(cuts, axis=1)
    places = cuts[:, :-1] + rng.integers(0, np.maximum(sizes, 1))
    return np.minimum(places, high[:, None]), sizes


def _log_sum(logs: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return np.logaddexp.reduce(logs + np.log(np.maximum(sizes, 1)), axis=1)
