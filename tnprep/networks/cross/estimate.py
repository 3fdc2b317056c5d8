"""Importance sampling of the infidelity between a comb and a black box, on fresh points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.sampling import sample


@dataclass(frozen=True)
class Estimate:
    """The infidelity of a comb, and the multiple phase * exp(log_factor) of it that fits best.

    `points` are the sample, in runs of `count`: uniform, from the comb, and from each guide.
    `shares` says how much of the error each stands for.
    """

    error: float
    log_norm: float
    log_factor: float
    phase: complex
    points: np.ndarray
    shares: np.ndarray
    count: int


def estimate_error(
    box: BlackBox, comb: Comb, guides: Sequence[Comb], count: int, rng: np.random.Generator
) -> Estimate:
    """Compares the target with `comb` on `count` new points from each of several distributions.

    `comb` and `guides` are canonical. Uniform points see what the comb has missed, its own points
    see where its weight is, and the guides' points see where errors are suspected. Each point is
    weighted by the density of the mixture, so the guides change the variance and not the mean.
    """
    sources = [comb, *guides]
    drawn = [box.points(sample(source.lookups, count, rng)) for source in sources]
    points = np.concatenate([box.uniform(count, rng), *drawn])
    bits = box.bits(points)
    phases, logs = comb.log_amplitudes(bits)
    densities = [2 * logs, *(2 * guide.log_amplitudes(bits)[1] for guide in guides)]
    densities.append(np.full(len(points), -comb.qubit_count * math.log(2)))
    log_weights = -(np.logaddexp.reduce(densities, axis=0) + math.log(count)) / 2
    true_phases, true_logs = _polar(box(points))
    true_logs, logs = true_logs + log_weights, logs + log_weights
    scale = float(true_logs.max())
    if scale == -math.inf:
        return Estimate(1.0, scale, scale, 1, points, np.zeros(len(points)), count)
    true, fitted = true_phases * np.exp(true_logs - scale), phases * np.exp(logs)
    factor = np.vdot(fitted, true) / np.vdot(fitted, fitted)
    shares = np.abs(true - factor * fitted) ** 2 / np.vdot(true, true).real
    # The comb's norm is known to be 1, which takes the sampling noise out of the target's norm.
    weight = abs(factor) ** 2 + shares.sum() * np.vdot(true, true).real
    shares *= np.vdot(true, true).real / weight
    phase, log_factor = _polar(np.array([factor]))
    log_norm = scale + math.log(weight) / 2
    error = min(1.0, float(shares.sum()))
    return Estimate(error, log_norm, scale + log_factor.item(), phase.item(), points, shares, count)


def log_residuals(box: BlackBox, comb: Comb, fit: Estimate, points: np.ndarray) -> np.ndarray:
    """log |target - fitted comb| at `points`."""
    true_phases, true_logs = _polar(box(points))
    phases, logs = comb.log_amplitudes(box.bits(points))
    logs += fit.log_factor
    scale = np.nan_to_num(np.maximum(true_logs, logs), neginf=0)
    residuals = true_phases * np.exp(true_logs - scale) - fit.phase * phases * np.exp(logs - scale)
    return _polar(residuals)[1] + scale


def difference(first: Comb, second: Comb) -> tuple[list[Comb], float]:
    """The canonical comb of first - second (none if that is zero), and its squared norm."""
    tree, log_norm = first.tree.minus(second.tree).canonical()
    return [first.with_tree(tree)] if log_norm > -math.inf else [], math.exp(2 * log_norm)


def _polar(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Phases and logs of sizes, without dividing by a size that may be subnormal."""
    phases = np.exp(1j * np.angle(values)) if np.iscomplexobj(values) else np.sign(values)
    with np.errstate(divide="ignore"):
        return phases, np.log(np.abs(values))
