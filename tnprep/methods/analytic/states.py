"""The target's scale and typical points, and how near a predicted state is to it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tnprep.methods.protocol import Problem
from tnprep.networks.series.fit import is_small
from tnprep.networks.svd import TABLE_QUBITS
from tnprep.networks.tree.comb import Comb
from tnprep.targets.grid import Packing
from tnprep.targets.target import Target


def log_scale(problem: Problem) -> float:
    """The logarithm of the amplitudes' root mean square."""
    return problem.network.log_norm - problem.target.grid.total_qubits * math.log(2) / 2


def unit_target(problem: Problem) -> Target:
    """The amplitudes over their root mean square, so that no series overflows or underflows."""
    target = problem.target
    root = math.exp(-log_scale(problem) / 2)  # the whole factor may be beyond a float

    def values(indices: np.ndarray) -> np.ndarray:
        if is_small(target):
            return target.tabulate()[tuple(indices.T)] * root * root
        return target.amplitudes(indices) * root * root

    return replace(target, values=values, encoding="amplitude")


def drawn_points(problem: Problem, count: int, seed: int) -> np.ndarray:
    """Grid indices (count, variables), drawn from the network's squared amplitudes."""
    bits = problem.network.comb.sample(count, np.random.default_rng(seed))
    return Packing(problem.target.grid.qubits).indices(bits)


def values_along(target: Target, variable: int, anchors: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The amplitudes (lines, points) on lines through `anchors`, at these indices of a variable."""
    points = np.repeat(anchors[:, None], at.shape[-1], axis=1)
    points[..., variable] = at
    return target.amplitudes(points.reshape(-1, points.shape[2])).reshape(points.shape[:2])


def predicted_infidelity(problem: Problem, comb: Comb) -> float:
    """1 − |⟨network|comb⟩|², for a comb of any layout and norm. A zero comb gives 1."""
    target, norm = problem.network.comb, comb.norm()
    if norm == 0:
        return 1.0
    if comb.qubits == target.qubits:
        overlap = target.overlap(comb)
    elif comb.qubit_count <= TABLE_QUBITS:
        overlap = np.vdot(target.to_dense(), comb.to_dense())
    else:
        both = target.to_quimb().H | comb.to_quimb()
        overlap = both.contract(output_inds=(), optimize="greedy")
    return max(1 - abs(overlap / norm) ** 2, 0.0)
