"""The interaction tree, along which qubits are expected to be correlated, and starts on it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, groupby, pairwise

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, earliest_layers, random_gates
from tnprep.engine.circuits.local_gauge import bloch_matrices
from tnprep.networks.tree.comb import Comb

_JITTER = 0.1  # radians; takes a start off the saddle that a symmetric target puts it on


@dataclass(frozen=True, eq=False)
class InteractionTree:
    """A tree over the qubits, the distances between them, and the pairs that may take a gate."""

    edges: Array  # (qubits − 1, 2), from the root outwards: coarse bits first
    distances: Array  # (qubits, qubits)
    coupled: Array  # (qubits, qubits), symmetric: whether the device has a gate on the pair

    def among(self, qubits: Sequence[int]) -> tuple[Array, Array]:
        """The coupled pairs (count, 2) and their distances, with `qubits` numbered from 0."""
        block = np.ix_(qubits, qubits)
        pairs = np.argwhere(np.triu(self.coupled[block], 1))
        return np.ascontiguousarray(pairs), self.distances[block][tuple(pairs.T)]

    def holds(self, pairs: Array) -> bool:
        return bool(self.coupled[tuple(pairs.T)].all())

    def staircase(self, product: Ansatz, layers: int, rng: np.random.Generator) -> Ansatz:
        """Nearly the state `product`, by layers of a gate each way round along every edge."""
        pairs = np.tile(self.edges[:, [0, 1, 1, 0]].reshape(-1, 2), (layers, 1))
        return _near(product, pairs, rng)

    def brickwork(self, product: Ansatz, depth: int, run: int, rng: np.random.Generator) -> Ansatz:
        """Nearly the state `product`, in `depth` layers. An edge gets `run` gates at a time."""
        edges = _by_colour(self.edges)
        turns = [edges[:, ::-1] if turn % 2 else edges for turn in range(depth + run)]
        rounds = [np.stack(turns[k : k + run], axis=1) for k in range(0, depth, run)]
        return _near(product, self._cut(np.array(rounds, np.int64).reshape(-1, 2), depth), rng)

    def staggered(self, product: Ansatz, depth: int, run: int, rng: np.random.Generator) -> Ansatz:
        """As `brickwork`, but each edge once: bricks on the trunk, then stairs down the twigs."""
        heights = np.zeros(len(self.distances), int)
        for parent, child in self.edges[::-1].tolist():
            heights[parent] = max(heights[parent], heights[child] + 1)
        is_twig = run * (heights[self.edges[:, 1]] + 3) <= depth  # after two colours of bricks
        edges = np.concatenate([_by_colour(self.edges[~is_twig]), self.edges[is_twig]])
        pairs = edges[:, [0, 1, 1, 0][: 2 * run]].reshape(-1, 2)
        return _near(product, self._cut(pairs, depth), rng)

    def _cut(self, pairs: Array, depth: int) -> Array:
        layers = earliest_layers(pairs, np.zeros(len(self.distances), int), 1)
        return np.asarray(pairs[layers <= depth])


def _by_colour(edges: Array) -> Array:
    """The edges in groups that share no qubit."""
    colours, used = [], defaultdict[int, set[int]](set)
    for a, b in edges.tolist():
        colours.append(colour := next(c for c in count() if c not in used[a] | used[b]))
        used[a].add(colour)
        used[b].add(colour)
    return edges[np.argsort(colours, kind="stable")]


def _near(product: Ansatz, pairs: Array, rng: np.random.Generator) -> Ansatz:
    """Gates on these `pairs` that hardly change the state `product`."""
    rotations = product.rotations + _JITTER * rng.normal(size=product.rotations.shape)
    if not product.fixed_angle:
        return Ansatz(rotations, pairs, random_gates(product, len(pairs), _JITTER, rng))
    # A fixed-angle gate does nothing if one of its axes is its qubit's Bloch vector.
    axes = rng.normal(size=(len(pairs), 2, 3))
    axes[:, 0] = (
        _JITTER * axes[:, 0] + bloch_matrices(product.rotation_vectors())[pairs[:, 0], :, 2]
    )
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    return Ansatz(rotations, pairs, product.gates_about(axes), fixed_angle=True)


def _comb_edges(teeth: Sequence[Sequence[int]]) -> list[tuple[int, int]]:
    along_spine = pairwise(tooth[0] for tooth in teeth)
    return [*along_spine, *(edge for tooth in teeth for edge in pairwise(tooth))]


def _distances(edges: Sequence[tuple[int, int]], qubits: int) -> Array:
    """By relaxing the edges, out and back. SciPy's graphs are slow to import."""
    distances, before = np.where(np.eye(qubits), 0.0, np.inf), np.zeros(0)
    while not np.array_equal(distances, before):
        before = distances.copy()
        for near, far in [*(edge[::-1] for edge in edges[::-1]), *edges]:
            np.minimum(distances[far], distances[near] + 1, out=distances[far])
    return distances


def interaction_tree(comb: Comb, variables: Sequence[int]) -> InteractionTree:
    """The tree for a comb whose qubit k belongs to variables[k].

    Qubits are near if the comb joins them, or if a comb with a tooth for each variable would. The
    tree is that second comb, unless the network found it better to interleave the variables.
    """
    order = [qubit for tooth in comb.qubits for qubit in tooth]
    by_variable: dict[int, list[int]] = {}
    for qubit in order:
        by_variable.setdefault(variables[qubit], []).append(qubit)
    natural = _comb_edges([sorted(qubits) for qubits in by_variable.values()])
    own = _comb_edges(comb.qubits)
    interleaved = len(list(groupby(order, variables.__getitem__))) > len(by_variable)
    edges = np.array(own if interleaved else natural, np.int64)
    distances = _distances([*natural, *own], len(order))
    return InteractionTree(edges, distances, np.broadcast_to(True, distances.shape))
