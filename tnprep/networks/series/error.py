"""How far a series is from its target: on the whole grid, or on fresh points of a large one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.estimate import estimate_error
from tnprep.networks.series.fit import is_small
from tnprep.networks.svd import infidelity, unit_state
from tnprep.networks.tree.comb import Comb
from tnprep.targets.target import no_hints

FRESH_POINTS = 2000  # uniform ones, and as many drawn from the comb
WORST_POINTS = 8


@dataclass(frozen=True)
class Distance:
    """An infidelity, the log of the target's norm, and the sampled points of largest error."""

    error: float
    log_norm: float
    worst: np.ndarray


def distance(box: BlackBox, comb: Comb, rng: np.random.Generator) -> Distance:
    """How far a comb of any norm is from the target."""
    unit, log_norm = comb.canonical()
    nowhere = no_hints(box.target.grid)
    if log_norm == -math.inf:
        return Distance(1.0, log_norm, nowhere)
    if is_small(box.target):
        state, log_norm = unit_state(box.target.tabulate())
        return Distance(infidelity(state, unit), log_norm, nowhere)
    estimate = estimate_error(box, unit, [], FRESH_POINTS, rng)
    worst = estimate.points[np.argsort(-estimate.shares, kind="stable")[:WORST_POINTS]]
    return Distance(estimate.error, estimate.log_norm, worst)
