"""The target at a root mean square of 1, so that no series overflows or underflows."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tnprep.methods.protocol import Problem
from tnprep.networks.series.fit import is_small
from tnprep.targets.target import Target


def log_scale(problem: Problem) -> float:
    """The logarithm of the amplitudes' root mean square."""
    return problem.network.log_norm - problem.target.grid.total_qubits * math.log(2) / 2


def unit_target(problem: Problem) -> Target:
    """A target whose values are the amplitudes over their root mean square."""
    target = problem.target
    root = math.exp(-log_scale(problem) / 2)  # the whole factor may be beyond a float

    def values(indices: np.ndarray) -> np.ndarray:
        if is_small(target):
            return target.tabulate()[tuple(indices.T)] * root * root
        return target.amplitudes(indices) * root * root

    return replace(target, values=values, encoding="amplitude")
