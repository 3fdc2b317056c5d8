"""Homotopy continuation to a large target: follow it from a product state, refitting at each step.

After Ballarín et al., but the path filters the network, so it needs no new values of the function
and suits signed and complex targets alike.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from tnprep.engine.circuits.ansatz import PAULIS, Ansatz
from tnprep.engine.circuits.local_gauge import bloch_matrices
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.optimise.overlap import CombProblem, descend
from tnprep.networks.tree.comb import Comb

STEPS = 5


def deformed(comb: Comb, product: Ansatz, strength: float) -> Comb:
    """The comb with each qubit's departure from `product` scaled by `strength`."""
    bloch = bloch_matrices(product.rotation_vectors())[:, :, 2]
    filters = (1 + strength) * np.eye(2) + (1 - strength) * np.tensordot(bloch, PAULIS, 1)
    filters = filters / 2 if comb.is_complex else filters.real / 2
    return comb.transformed(filters).canonical()[0]


def follow(
    comb: Comb, product: Ansatz, start: Ansatz, iterations: int, should_stop: Callable[[], bool]
) -> tuple[Fit, float]:
    """The circuit `start`, which is near `product`, fitted to `comb`; and the work it took."""
    fit, work = Fit(start, 1.0), 0.0
    for step in range(1, STEPS + 1):
        if step < STEPS and should_stop():
            continue
        problem = CombProblem(deformed(comb, product, step / STEPS) if step < STEPS else comb)
        overlap = problem.overlap(fit.ansatz)
        fit, spent = descend(overlap, fit.ansatz, iterations=iterations, should_stop=should_stop)
        work += spent + overlap.setup_work
    return fit, work
