"""How near a predicted state is to the target's network."""

from __future__ import annotations

import numpy as np

from tnprep.methods.protocol import Problem
from tnprep.networks.build import TABLE_QUBITS
from tnprep.networks.tree.comb import Comb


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
