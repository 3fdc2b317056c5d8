"""Measuring a comb: samples and marginal probabilities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.tree.contraction import Tooth, batches, enter, unit_rows
from tnprep.networks.tree.rounding import normalised

if TYPE_CHECKING:
    from tnprep.networks.tree.comb import Comb

MARGINAL_QUBITS = 24  # 128 MB of probabilities


def sample(comb: Comb, count: int, rng: np.random.Generator) -> np.ndarray:
    """Independent outcomes of measuring every qubit, as uint8 (count, qubits)."""
    if count < 0:
        raise InputError(f"The number of samples cannot be negative ({count}).")
    return sample_canonical(normalised(comb), count, rng)


def sample_canonical(unit: Comb, count: int, rng: np.random.Generator) -> np.ndarray:
    """As `sample`, for a comb that is already canonical."""
    bits = np.zeros((count, unit.qubit_count), np.uint8)
    left = np.ones((count, 1))
    for joint, tooth, qubits in zip(unit.spine, unit.lookups, unit.qubits, strict=True):
        right = np.empty((count, joint.shape[2]), joint.dtype)
        for batch in batches(count, joint):
            state = enter(left[batch], joint)
            # Measuring the right bond leaves the tooth's statistics alone, and its state pure.
            bond = draw(np.einsum("pdr,pdr->pr", state.conj(), state).real, rng)
            outcomes = _measure(tooth, state[np.arange(len(state)), :, bond], rng)
            bits[batch, qubits] = outcomes
            right[batch] = unit_rows((tooth.vectors(outcomes)[0][:, None] @ state)[:, 0])[0]
        left = right
    return bits


def draw(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One column for each row of `weights`, with a probability in proportion to its weight."""
    totals = np.cumsum(weights, axis=1)
    return (totals[:, :-1] <= rng.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)


def _measure(tooth: Tooth, above: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The outcomes (points, its qubits) of an isometric tooth in the states `above`."""
    outcomes = []
    for tensor in tooth.stem:
        zero, one = above @ tensor[:, 0], above @ tensor[:, 1]
        weights = [np.einsum("pi,pi->p", v.conj(), v).real for v in (zero, one)]
        outcomes.append(
            rng.random((len(above), 1)) * np.add(*weights)[:, None] < weights[1][:, None]
        )
        above = unit_rows(np.where(outcomes[-1], one, zero))[0]
    rows = draw(np.abs(above @ (tooth.tip.T * np.exp(tooth.tip_logs))) ** 2, rng)
    return np.hstack([*outcomes, rows[:, None] >> tooth.shifts & 1])


def marginal(comb: Comb, qubits: Sequence[int]) -> np.ndarray:
    """The flat probabilities of `qubits`, with the first the most significant."""
    wanted = [int(qubit) for qubit in qubits]
    if len(set(wanted)) != len(wanted) or not all(0 <= q < comb.qubit_count for q in wanted):
        raise InputError(f"List distinct qubits from 0 to {comb.qubit_count - 1}, not {wanted}.")
    if len(wanted) > MARGINAL_QUBITS:
        raise InputError(f"A marginal takes at most {MARGINAL_QUBITS} qubits. Use sample for more.")
    unit = normalised(comb)
    # Each environment is a factor F of shape (outcomes, bond, k), and stands for F F† by outcome.
    right = np.ones((1, 1, 1))
    for joint, tooth, row in zip(
        unit.spine[::-1], unit.teeth[::-1], unit.qubits[::-1], strict=True
    ):
        below = np.ones((1, 1, 1))
        for tensor, qubit in zip(tooth[::-1], row[::-1], strict=True):
            halves = [tensor[:, bit] @ below for bit in (0, 1)]
            below = _narrowed(np.concatenate(halves, axis=0 if qubit in wanted else 2))
        joined = np.einsum("ldr,adi,brj->ablij", joint, below, right, optimize=True)
        right = _narrowed(joined.reshape(len(below) * len(right), len(joint), -1))
    met = [qubit for row in unit.qubits for qubit in row if qubit in wanted]
    table = (np.abs(right) ** 2).sum(axis=(1, 2)).reshape((2,) * len(met))
    return table.transpose([met.index(qubit) for qubit in wanted]).reshape(-1)


def _narrowed(factors: np.ndarray) -> np.ndarray:
    """Factors with the same products F F†, and no more columns than rows."""
    if factors.shape[2] <= factors.shape[1]:
        return factors
    return np.asarray(np.linalg.qr(factors.transpose(0, 2, 1), mode="r")).transpose(0, 2, 1)
