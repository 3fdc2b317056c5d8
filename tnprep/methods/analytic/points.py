"""Grid points at which the target is large, through which a method judges each variable."""

from __future__ import annotations

import numpy as np

from tnprep.methods.protocol import Problem


def drawn_points(problem: Problem, count: int, seed: int) -> np.ndarray:
    """Grid indices (count, variables), drawn from the network's squared amplitudes."""
    bits = problem.network.comb.sample(count, np.random.default_rng(seed))
    variables = problem.target.grid.data_qubits
    return np.stack([bits[:, own] @ (1 << np.arange(len(own))[::-1]) for own in variables], axis=1)
