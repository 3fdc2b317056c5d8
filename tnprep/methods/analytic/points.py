"""Grid points at which the target is large, through which a method judges each variable."""

from __future__ import annotations

import numpy as np

from tnprep.methods.protocol import Problem
from tnprep.targets.packing import Packing


def drawn_points(problem: Problem, count: int, seed: int) -> np.ndarray:
    """Grid indices (count, variables), drawn from the network's squared amplitudes."""
    bits = problem.network.comb.sample(count, np.random.default_rng(seed))
    return Packing(problem.target.grid.qubits).indices(bits)
