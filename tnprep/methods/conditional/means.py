"""Keeping a goal's expectations with the gates that the links already have.

Tilting a distribution by exp(a f) is the smallest change that moves the mean of f. Each link is
refitted to its own state, tilted by what its register says of f. That gives one direction in the
parameters for each expectation, and Newton's method finds how far to go along each.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.optimise.conditioned import conditioned_states
from tnprep.methods.conditional.factorise import Link
from tnprep.methods.conditional.product import SampledError
from tnprep.methods.conditional.sources import TINY, Source
from tnprep.methods.protocol import Problem
from tnprep.targets.expectations import at_indices, in_tolerances

TILT_SHARE = 0.02  # of the circuit's error: the size of a trial tilt
RIDGE = 0.03  # a whole trial tilt is as bad as a mean that is off by √this of its tolerance
FAR_TILT = 6.0  # standard deviations; a rarer value is tilted no further
NEAR = 0.2  # of a tolerance: the rest is left for the noise of this sample and of the check's
STEPS, ITERATIONS = 3, 6


def keeping_means(
    problem: Problem,
    source: Source,
    links: Sequence[Link],
    circuits: Sequence[Ansatz],
    error: float,
    rng: np.random.Generator,
) -> tuple[list[Ansatz], float]:
    """The circuits with new parameters, and how much that adds to their infidelity."""
    sample, grid = SampledError(source, circuits, 0.0, rng), problem.target.grid
    indices, weights = source.registers.grid_indices(sample.points, grid), sample.target_weights
    values = {own: at_indices(own.quantity, grid)(indices) for own in problem.expectations}
    figures = np.array([in_tolerances(*pair, weights) for pair in values.items()])

    def moved(shifts: Sequence[np.ndarray]) -> list[Ansatz]:
        return [c.with_parameters(c.parameters + x) for c, x in zip(circuits, shifts, strict=True)]

    def misses(trial: Sequence[Ansatz]) -> np.ndarray:
        return np.asarray(figures @ np.abs(sample.amplitudes(trial)) ** 2)

    best, left, before = list(circuits), misses(circuits), sample(circuits)
    if abs(left).max() < NEAR:
        return best, 0.0
    directions = []
    for figure in figures:
        tilts = [_regression(figure, sample.points[:, k.register], weights, k) for k in links]
        whole = sum(h[sample.points[:, k.register]] for h, k in zip(tilts, links, strict=True))
        size = 2 * np.sqrt(TILT_SHARE * error / (weights @ whole**2 + TINY))
        parts = zip(links, circuits, tilts, strict=True)
        directions.append([_shift(link, circuit, size * h) for link, circuit, h in parts])
    slopes = np.array([misses(moved(shifts)) - left for shifts in directions]).T
    lengths = np.zeros(len(figures))
    for _ in range(STEPS):
        normal = slopes.T @ slopes + RIDGE * np.eye(len(lengths))
        lengths -= np.linalg.solve(normal, slopes.T @ left + RIDGE * lengths)
        trial = moved([lengths @ np.array(own) for own in zip(*directions, strict=True)])
        if np.linalg.norm(found := misses(trial)) >= np.linalg.norm(left):
            break
        best, left = trial, found
        if abs(left).max() < NEAR:
            break
    return best, sample(best) - before


def _regression(
    figure: np.ndarray, values: np.ndarray, weights: np.ndarray, link: Link
) -> np.ndarray:
    """The figure's mean for each value of the link's register."""
    size = link.problem.target.shape[1]
    shares = np.bincount(values, weights, size)
    means = np.bincount(values, weights * figure, size) / (shares + TINY)
    reach = FAR_TILT * np.sqrt(shares @ means**2)
    return np.asarray(means.clip(-reach, reach))


def _shift(link: Link, circuit: Ansatz, tilt: np.ndarray) -> np.ndarray:
    """The change of parameters that best multiplies each value's probability by exp(tilt)."""
    rows = conditioned_states(circuit, link.problem.signs) * np.exp(tilt / 2)
    rows *= (np.sqrt(link.problem.weights) / np.linalg.norm(rows, axis=1))[:, None]
    tilted = replace(link.problem, target=rows)
    fit, _ = tilted.fit(circuit, iterations=ITERATIONS, tolerance=1e-2)
    return np.asarray(fit.ansatz.parameters - circuit.parameters)
