"""The best rank-one approximation of a network: the best circuit with no two-qubit gate."""

from __future__ import annotations

import math

import numpy as np

from tnprep.engine.circuits.ansatz import PAULIS, Ansatz, Array, rotations_towards
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.tree import UP, Branch, Leaf, Tree
from tnprep.synthesis.sweep import Synthesis

STARTS = 8  # measurement outcomes; a symmetric target has a saddle between its best products
SPREAD = 0.5  # a basis state can be a saddle too, as it is for the W state
ROUNDS = 40
TOLERANCE = 1e-7  # on the log of the overlap


def nearest_product(comb: Comb, rng: np.random.Generator) -> Synthesis:
    """Alternating least squares from several starts side by side. The comb has unit norm."""
    states = np.eye(2, dtype=comb.dtype)[comb.sample(STARTS, rng).T]
    states += SPREAD * np.linspace(0, 1, STARTS)[:, None] * rng.random(states.shape)
    logs = np.full(STARTS, -np.inf)
    for _ in range(ROUNDS):
        before, logs = logs, _improve(comb.tree, states)
        if (logs - before).max() < TOLERANCE:
            break
    best = states[:, logs.argmax()]
    bloch = np.einsum("qi,kij,qj->qk", best.conj(), PAULIS, best).real
    ansatz = Ansatz.product(rotations_towards(bloch, is_complex=comb.is_complex))
    # The logarithms are good to rounding error only, so no smaller infidelity is claimed.
    return Synthesis(ansatz, abs(math.expm1(2 * logs.max())) + 1e-15 * comb.qubit_count)


def _improve(tree: Tree, states: Array) -> Array:
    """Replace each of `states` (qubits, starts, 2) by its best, and return the log overlaps."""
    # The vectors (starts, bond) that the product state leaves on each bond, from either side.
    above: dict[Branch, Array] = {tree.root: np.ones((STARTS, 1))}
    below: dict[Branch, Array] = {Leaf(): np.ones((STARTS, 1))}
    below.update((Leaf((qubit,)), state.conj()) for qubit, state in enumerate(states))

    def close(node: int) -> Array:
        first, second = tree.children[node]
        below[node], logs = _unit(_closed(tree.tensors[node], below[first], below[second]))
        return logs

    for node in range(tree.root):
        close(node)
    logs = np.zeros(STARTS)
    for node, step in tree.tour():
        if step == UP:
            logs += close(node)
        elif (child := tree.children[node][step]) != Leaf():
            tensor, sibling = tree.tensors[node], tree.children[node][1 - step]
            turned = tensor.transpose(step + 1, 0, 2 - step)
            above[child] = _unit(_closed(turned, above[node], below[sibling]))[0]
            if isinstance(child, Leaf):
                states[child.qubits], below[child] = above[child], above[child].conj()
    return logs


def _closed(tensor: Array, second: Array, third: Array) -> Array:
    """For each start, the tensor with its last two axes closed by vectors."""
    return np.asarray(((tensor @ third.T) * second.T).sum(axis=1).T)


def _unit(rows: Array) -> tuple[Array, Array]:
    norms = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
    return rows / norms[:, None], np.log(norms)
