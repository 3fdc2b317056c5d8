"""The interaction tree, along which qubits are expected to be correlated, and its staircases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from tnprep.engine.circuits.ansatz import Ansatz, Array, random_gates
from tnprep.networks.tree.comb import Comb

_JITTER = 0.1  # radians; takes a start off the saddle that a symmetric target puts it on


@dataclass(frozen=True, eq=False)
class InteractionTree:
    """A tree over the qubits, the distances between them, and the pairs that may take a gate."""

    edges: Array  # (qubits − 1, 2), coarse bits first
    distances: Array  # (qubits, qubits)
    coupled: Array  # (qubits, qubits), symmetric: whether the device has a gate on the pair

    def among(self, qubits: Sequence[int]) -> tuple[Array, Array]:
        """The coupled pairs (count, 2) and their distances, with `qubits` numbered from 0."""
        block = np.ix_(qubits, qubits)
        pairs = np.argwhere(np.triu(self.coupled[block], 1))
        return np.ascontiguousarray(pairs), self.distances[block][tuple(pairs.T)]

    def staircase(self, product: Ansatz, layers: int, rng: np.random.Generator) -> Ansatz:
        """Nearly the state `product`, by layers of a gate each way round along every edge."""
        pairs = np.tile(self.edges[:, [0, 1, 1, 0]].reshape(-1, 2), (layers, 1))
        rotations = product.rotations + _JITTER * rng.normal(size=product.rotations.shape)
        return Ansatz(rotations, pairs, random_gates(product, len(pairs), _JITTER, rng))


def _comb_edges(teeth: Sequence[Sequence[int]]) -> list[tuple[int, int]]:
    along_spine = pairwise(tooth[0] for tooth in teeth)
    return [*along_spine, *(edge for tooth in teeth for edge in pairwise(tooth))]


def interaction_tree(
    comb: Comb, variables: Sequence[int], coupled: Array | bool = True
) -> InteractionTree:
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
    both = np.array(sorted({*natural, *own}), np.int32)
    graph = coo_array((np.ones(len(both)), tuple(both.T)), shape=(len(order),) * 2)
    edges = np.array(own if interleaved else natural, np.int64)
    distances = shortest_path(graph.tocsr(), directed=False)
    return InteractionTree(edges, distances, np.broadcast_to(coupled, distances.shape))
