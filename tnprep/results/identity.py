"""Whether the target that a result stores is a given one. This evaluates the given target."""

from __future__ import annotations

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.estimate import estimate_error
from tnprep.networks.svd import unit_state
from tnprep.results.report import grid_of
from tnprep.results.store.contents import Contents
from tnprep.targets.target import Target, check_target

ROUNDING = 1e-12  # an infidelity between two evaluations of one function
NETWORK_POINTS = 4000
NETWORK_SLACK = 10  # between two sampled estimates of a network's error


def other_target(contents: Contents, target: Target) -> list[str]:
    """A problem for `verify`, if the two differ."""
    check_target(target)
    if target.grid != grid_of(contents.report):
        return ["The given target has another grid than the report."]
    box, points, allowed = BlackBox(target), contents.points, ROUNDING
    if contents.amplitudes is not None:
        distance = _infidelity(contents.amplitudes, target.tabulate())
    elif points is not None:
        logs = np.zeros(1) if points.log_density is None else -points.log_density / 2
        values = box(box.points(points.bits)) * np.exp(logs - logs.max())
        distance = _infidelity(points.amplitudes, values)
        if points.log_density is None and target.terms is not None:
            distance += np.count_nonzero(target.terms.values) > np.count_nonzero(values)
    else:
        assert contents.comb is not None
        comb, rng = contents.comb.canonical()[0], np.random.default_rng(contents.report.seed)
        distance = estimate_error(box, comb, [], NETWORK_POINTS, rng).error
        allowed += NETWORK_SLACK * contents.report.network_error
    if distance <= allowed:
        return []
    return [f"The stored target is not the given one: their infidelity is {min(distance, 1):.3g}."]


def _infidelity(unit: np.ndarray, values: np.ndarray) -> float:
    return 1 - abs(np.vdot(unit, unit_state(values)[0])) ** 2 if values.any() else 1.0
