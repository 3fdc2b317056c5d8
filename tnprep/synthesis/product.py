"""The product state nearest to a comb, which is the best circuit with no two-qubit gate."""

from __future__ import annotations

import math

import numpy as np

from tnprep.engine.circuits.ansatz import PAULIS, Ansatz, Array, rotations_towards
from tnprep.networks.tree.comb import Comb
from tnprep.synthesis.sweep import Synthesis

STARTS = 8  # measurement outcomes; a symmetric target has a saddle between its best products
SPREAD = 0.5  # a basis state can be a saddle too, as it is for the W state
ROUNDS = 40
TOLERANCE = 1e-7  # on the log of the overlap


def nearest_product(comb: Comb, rng: np.random.Generator) -> Synthesis:
    """Alternating least squares from several starts side by side. The comb has unit norm."""
    states = np.eye(2, dtype=comb.spine[0].dtype)[comb.sample(STARTS, rng).T]
    states += SPREAD * np.linspace(0, 1, STARTS)[:, None] * rng.random(states.shape)
    logs = np.full(STARTS, -np.inf)
    for _ in range(ROUNDS):
        before, logs = logs, _improve(comb, states)
        if (logs - before).max() < TOLERANCE:
            break
    best = states[:, logs.argmax()]
    bloch = np.einsum("qi,kij,qj->qk", best.conj(), PAULIS, best).real
    ansatz = Ansatz.product(rotations_towards(bloch, is_complex=comb.is_complex))
    # The logarithms are good to rounding error only, so no smaller infidelity is claimed.
    return Synthesis(ansatz, abs(math.expm1(2 * logs.max())) + 1e-15 * comb.qubit_count)


def _improve(comb: Comb, states: Array) -> Array:
    """Replace each of `states` (qubits, starts, 2) by its best, and return the log overlaps."""
    one = np.ones((STARTS, 1))
    belows, rights = [], [one]
    for joint, tooth, qubits in zip(
        comb.spine[::-1], comb.teeth[::-1], comb.qubits[::-1], strict=True
    ):
        below = [one]
        for tensor, qubit in zip(tooth[::-1], qubits[::-1], strict=True):
            below.append(_unit(_closed(tensor, states[qubit].conj(), below[-1]))[0])
        belows.append(below)
        rights.append(_unit(_closed(joint, below[-1], rights[-1]))[0])
    rights.pop()
    left, logs = one, np.zeros(STARTS)
    for joint, tooth, qubits in zip(comb.spine, comb.teeth, comb.qubits, strict=True):
        below, above = belows.pop()[:-1], _closed(joint.transpose(1, 0, 2), left, rights.pop())
        for tensor, qubit in zip(tooth, qubits, strict=True):
            states[qubit] = _unit(_closed(tensor.transpose(1, 0, 2), above, below.pop()))[0]
            above = _unit(_closed(tensor.transpose(2, 0, 1), above, states[qubit].conj()))[0]
        down = one
        for tensor, qubit in zip(tooth[::-1], qubits[::-1], strict=True):
            down, log = _unit(_closed(tensor, states[qubit].conj(), down))
            logs += log
        left, log = _unit(_closed(joint.transpose(2, 0, 1), left, down))
        logs += log
    return logs


def _closed(tensor: Array, second: Array, third: Array) -> Array:
    """For each start, the tensor with its last two axes closed by vectors."""
    return np.asarray(((tensor @ third.T) * second.T).sum(axis=1).T)


def _unit(rows: Array) -> tuple[Array, Array]:
    norms = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
    return rows / norms[:, None], np.log(norms)
