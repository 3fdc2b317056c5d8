"""The noisy fidelity ⟨target|ρ|target⟩ from a locally purified network.

Each site of the circuit has a Kraus index beside its bonds, so that ρ = X X† (Werner et al., 2016)
and the fidelity is the squared norm of ⟨target|X. When two tensors are contracted their Kraus
indices merge, and the merged index is cut to the few directions that the rest of the network sees.
A cut drops a positive part of ρ, so the result is never above the true fidelity.

The rest of the network is seen through probes: its contraction with a random phase on each Kraus
operator, whose mean square is the exact mixed environment. Half of the probes choose what to keep.
The other half measure what was lost, which summed over all cuts estimates the truncation error.

This grades circuits. `iqsp` trains on a simulator of its own, so a fault here cannot be learnt.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.networks.tree.linalg import svd
from tnprep.noise.circuit import PAULIS, NoisyCircuit
from tnprep.noise.diagram import as_matrices, from_matrices
from tnprep.noise.plan import ContractionPlan

ERROR_FREE_WEIGHT = 10.0  # of the error-free environment among the probes: it must never be cut
ENTRY_BYTES = 16


@dataclass(frozen=True)
class Purified:
    """`fidelity` is too low by about `error`.

    `error_free` is the part of it that comes from runs without a fault.
    """

    fidelity: float
    error: float
    error_free: float


def purified_bytes(plan: ContractionPlan, kraus: int) -> float:
    """The memory of `purified_fidelity`."""
    batch = 1 + 2 * _probes(kraus)
    return ENTRY_BYTES * (batch * plan.entries + (3 * batch + 2 * kraus**2) * plan.largest)


def purified_fidelity(
    circuit: NoisyCircuit,
    bra: Sequence[np.ndarray],
    plan: ContractionPlan,
    *,
    kraus: int,
    seed: int = 0,
) -> Purified:
    """The fidelity with Kraus indices of at most `kraus`. `bra` is the diagram's fixed tensors."""
    sites, probes = kraus_tensors(circuit), _probes(kraus)
    fixed = [tensor.reshape(1, -1) for tensor in bra]
    phases = _probe_phases(len(sites), probes, seed)
    probed = [phase @ site for phase, site in zip(phases, sites, strict=True)]
    overlaps, environments = _environments(plan, probed + fixed)
    weights = np.array([ERROR_FREE_WEIGHT] + [probes**-0.5] * probes)
    tensors, lost = dict(enumerate(sites + fixed)), 0.0
    for made, step in enumerate(plan.steps, len(tensors)):
        first, second = (as_matrices(tensors.pop(side.index), side) for side in step)
        merged = (first[:, None] @ second).reshape(len(first) * len(second), -1)
        environment = environments.pop(made)
        if len(merged) > kraus:
            seen = merged @ environment.T
            choosing, measuring = seen[:, : 1 + probes] * weights, seen[:, 1 + probes :]
            basis = svd(choosing)[0]
            basis = basis[:, : min(kraus, merged.shape[1])]
            lost += float(np.linalg.norm(measuring - basis @ (basis.conj().T @ measuring))) ** 2
            merged = basis.conj().T @ merged
        tensors[made] = merged
    fidelity = float(np.linalg.norm(tensors.popitem()[1])) ** 2
    return Purified(fidelity, lost / probes, float(abs(overlaps[0])) ** 2)


def pauli_tensors(circuit: NoisyCircuit) -> tuple[np.ndarray, np.ndarray]:
    """The starts (qubits, 4, 2) and halves (2 gates, 4, 8), each followed by I, X, Y and Z."""
    starts = np.einsum("pij,qj->qpi", PAULIS, circuit.starts)
    halves = np.einsum("pij,gsbjk->gspbik", PAULIS, circuit.halves)
    return starts, halves.reshape(2 * len(circuit.pairs), 4, 8)


def kraus_tensors(circuit: NoisyCircuit) -> list[np.ndarray]:
    """Each site's tensor with its channel, as (Kraus index 4, entries)."""
    rates = circuit.rates
    roots = np.sqrt(np.abs(np.stack([1 - 3 * rates, rates, rates, rates], 1)))
    starts, halves = pauli_tensors(circuit)
    count = len(starts)
    return [*(starts * roots[:count, :, None]), *(halves * roots[count:, :, None])]


def _probes(kraus: int) -> int:
    """Of each kind. A few more than the directions to keep make a random range reliable."""
    return kraus + kraus // 2


def _probe_phases(sites: int, probes: int, seed: int) -> np.ndarray:
    """(sites, 1 + 2 probes, 4): the weights of the Kraus operators. The first row has no error."""
    phases = np.exp(2j * math.pi * np.random.default_rng(seed).random((sites, 1 + 2 * probes, 4)))
    phases[:, 0], phases[:, :, 0] = 0, 1
    return phases


def _environments(
    plan: ContractionPlan, leaves: list[np.ndarray]
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """The network's values, and for each tensor that a step makes, the rest (batch, entries)."""
    tensors, operands = dict(enumerate(leaves)), []
    for made, step in enumerate(plan.steps, len(leaves)):
        first, second = (as_matrices(tensors.pop(side.index), side) for side in step)
        operands.append((first, second))
        tensors[made] = first @ second
    root, value = tensors.popitem()
    environments = {root: np.ones_like(value).reshape(len(value), -1)}
    for made in range(root, len(leaves) - 1, -1):
        (left, right), (first, second) = plan.steps[made - len(leaves)], operands.pop()
        outside = environments[made].reshape(-1, left.rows, right.columns)
        if left.index >= len(leaves):
            environments[left.index] = from_matrices(outside @ second.mT, left)
        if right.index >= len(leaves):
            environments[right.index] = from_matrices(first.mT @ outside, right)
    return value.flatten(), environments
