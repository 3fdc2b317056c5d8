"""Quantum trajectories: the noisy fidelity by sampled Pauli errors, for the deepest circuits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnprep.noise.circuit import NoisyCircuit, sample_faults
from tnprep.noise.diagram import contract
from tnprep.noise.plan import ContractionPlan
from tnprep.noise.purified import pauli_tensors

BATCH_ENTRIES = 2**20  # of the largest tensor of a batch: more only leaves the processor's cache
BATCH_SITES = 2**21  # sites × runs in a batch, at 128 bytes each


def batch_size(plan: ContractionPlan) -> int:
    """How many runs are contracted together."""
    return max(1, min(BATCH_ENTRIES // plan.largest, BATCH_SITES // len(plan.steps)))


def faulty_runs(
    circuit: NoisyCircuit,
    bra: Sequence[np.ndarray],
    plan: ContractionPlan,
    *,
    flips: np.ndarray,
    target: np.ndarray | None,
    runs: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """|⟨target|state⟩|² and the weight of the accepted state, for runs with a fault in each.

    `bra[k]` is a post-selected bit that is misread with the probability `flips[k]`. `target` has
    the axes of the plan's output. It is None if `bra` holds the target, and every run is accepted.
    """
    starts, halves = pauli_tensors(circuit)
    sites = [*starts, *halves]
    faults = sample_faults(np.concatenate([3 * circuit.rates, flips]), runs, rng)
    paulis = faults[:, : len(sites)] * rng.integers(1, 4, (runs, len(sites)), np.int8)
    batch = batch_size(plan)
    hits, weights = [], []
    for start in range(0, runs, batch):
        chosen = paulis[start : start + batch].T.astype(np.int64)
        leaves = [
            site[kinds] if kinds.any() else site[:1]
            for site, kinds in zip(sites, chosen, strict=True)
        ]
        fixed = [tensor.reshape(1, -1) for tensor in bra]
        for k, misread in enumerate(faults[start : start + batch, len(sites) :].T):
            fixed[k] = np.where(misread[:, None], 1 - fixed[k], fixed[k])
        states = contract(plan, leaves + fixed)
        if target is None:
            hits.append(np.abs(states[:, 0]) ** 2)
            weights.append(np.ones(len(states)))
        else:
            hits.append(np.abs(states @ target.conj().ravel()) ** 2)
            weights.append(np.sum(np.abs(states) ** 2, axis=1))
    return np.concatenate(hits), np.concatenate(weights)
