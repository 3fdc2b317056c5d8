"""Which qubit sits on which of a device's: a quadratic assignment, by greedy growth and swaps.

A placement is connected, so that a search can reach any state without the device's other qubits.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tnprep.devices.graphs import distances, largest_part, neighbours
from tnprep.devices.model import Device
from tnprep.devices.regions import BAD_EDGE, edge_costs
from tnprep.engine.circuits.ansatz import Array
from tnprep.methods.search.layout import InteractionTree

MOST_SITES = 1000  # of a larger device, only so many are looked at, or twice the circuit's
TRIES, TRY_QUBITS = 300, 50  # a wider circuit gets fewer tries
# Of an edge of the interaction tree, where a gate pulls with 1. A wide circuit starts on the tree.
TREE_PULL, WIDE_TREE_PULL, WIDE_QUBITS = 0.5, 10.0, 13
REACH = 6  # edges: windows hardly build a correlation over more, so two such gaps beat a long one
SPREAD = 0.4  # of the pulls' logarithm, from try to try
RIVAL = 1.25  # a placement that costs this many times the best is not searched
ERROR_FLOOR = 0.1  # of the median, so that no edge is free


@dataclass(frozen=True, eq=False)
class Placement:
    """Qubit k sits on the device's qubit `sites[k]`, and `tree` keeps to the device's edges."""

    sites: Array
    tree: InteractionTree


def placements(
    device: Device, tree: InteractionTree, pairs: Array, count: int, rng: np.random.Generator
) -> list[Placement]:
    """Up to `count` different ones, the best first, for a state whose circuit has these `pairs`."""
    from scipy.sparse.csgraph import shortest_path  # slow to import

    qubits = len(tree.distances)
    if device.edges is None and not device.edge_errors:
        return [Placement(np.arange(qubits), tree)]
    sites, lengths = _graph(device, qubits)
    apart = shortest_path(lengths)
    pulls = (WIDE_TREE_PULL if qubits > WIDE_QUBITS else TREE_PULL) * (tree.distances == 1)
    np.add.at(pulls, (pairs.ravel(), pairs[:, ::-1].ravel()), 1)
    found: dict[bytes, tuple[float, Array]] = {}
    for attempt in range(max(2, int(TRIES * min(TRY_QUBITS / qubits, 1) ** 2))):
        noise = rng.normal(size=pulls.shape) * SPREAD * (attempt > 0) / 2**0.5
        shaken = pulls * np.exp(noise + noise.T)
        order = _by_pull(shaken, rng) if attempt % 2 else np.arange(qubits)
        first = int(rng.integers(len(sites))) if attempt else int(apart[0].argmax())
        places = _grown(shaken, order, first, lengths, apart, rng)
        within = shortest_path(lengths[np.ix_(places, places)].copy(order="C"))
        if qubits > WIDE_QUBITS:
            within += np.maximum(within - REACH, 0) ** 2
        swaps = _swapped(shaken, within)
        places, cost = places[swaps], float((pulls * within[np.ix_(swaps, swaps)]).sum())
        shape = (lengths[np.ix_(places, places)] > 0).tobytes()
        if shape not in found or cost < found[shape][0]:
            found[shape] = cost, places
    ranked = sorted(found.values(), key=lambda entry: entry[0])[:count]
    return [
        Placement(sites[places], _tree_on(lengths[np.ix_(places, places)], pulls, tree))
        for cost, places in ranked
        if cost <= RIVAL * ranked[0][0]
    ]


def physical_qubits(
    device: Device, qubit_count: int, qubits: Sequence[int], sites: Sequence[int]
) -> tuple[int, ...]:
    """A site for every qubit, where `qubits` have these `sites` and the others have no gate."""
    taken = dict(zip(qubits, sites, strict=True))
    near = distances(neighbours(device.edges), sites[0]) if device.edges and sites else {}
    used = set(sites)
    free = (
        site for site in {**near, **dict.fromkeys(range(device.qubit_count))} if site not in used
    )
    return tuple(taken[qubit] if qubit in taken else next(free) for qubit in range(qubit_count))


def _graph(device: Device, qubits: int) -> tuple[Array, Array]:
    """Connected sites, and the matrix of their edges' errors as shares of the median, or zero."""
    most = max(MOST_SITES, 2 * qubits)
    edges = device.edges or frozenset(combinations(range(min(device.qubit_count, most)), 2))
    sites = list(distances(neighbours(edges), min(largest_part(edges))))[:most]
    number = {site: k for k, site in enumerate(sites)}
    lengths = np.zeros((len(sites),) * 2)
    for (a, b), cost in edge_costs(edges, device.edge_errors).items():
        if a in number and b in number:
            lengths[number[a], number[b]] = max(cost, ERROR_FLOOR)
    return np.array(sites), lengths + lengths.T


def _by_pull(pulls: Array, rng: np.random.Generator) -> Array:
    """The qubits from a random one, each the most strongly tied to those before it."""
    order = [int(rng.integers(len(pulls)))]
    ties = np.zeros(len(pulls))
    while len(order) < len(pulls):
        ties += pulls[order[-1]]
        ties[order[-1]] = -np.inf
        order.append(int(ties.argmax()))
    return np.array(order)


def _grown(
    pulls: Array, order: Array, first: int, lengths: Array, apart: Array, rng: np.random.Generator
) -> Array:
    """Each qubit in turn takes the best free site that touches a taken one."""
    places, beside = np.full(len(order), first), np.zeros(len(lengths), bool)
    for done, qubit in enumerate(order[1:], 1):
        taken = places[order[:done]]
        beside |= lengths[taken[-1]] > 0
        beside[taken] = False
        free = np.flatnonzero(beside)
        costs = apart[np.ix_(free, taken)] @ (pulls[qubit, order[:done]] + 1e-9)
        places[qubit] = free[(costs * (1 + 0.05 * rng.random(len(free)))).argmin()]
    return places


def _swapped(pulls: Array, apart: Array) -> Array:
    """The permutation of the sites after the best swap of two, for as long as one gains."""
    order = np.arange(len(pulls))
    for _ in range(2 * TRY_QUBITS):
        now = apart[np.ix_(order, order)]
        moved = pulls @ now
        change = moved - moved.diagonal()[:, None] + pulls * now
        change = change + change.T
        a, b = np.unravel_index(change.argmin(), change.shape)
        if change[a, b] > -1e-9:
            break
        order[[a, b]] = order[[b, a]]
    return order


def _tree_on(lengths: Array, pulls: Array, wanted: InteractionTree) -> InteractionTree:
    """The spanning tree of good edges with the most pull, from the same root as `wanted`.

    A bad edge may take gates only if nothing else connects its qubits.
    """
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree, shortest_path

    is_bad = lengths > BAD_EDGE
    spanning = minimum_spanning_tree(np.where(is_bad, lengths, (lengths > 0) / (1 + pulls)))
    order, parents = breadth_first_order(spanning, int(wanted.edges[0, 0]), directed=False)
    edges = np.column_stack([parents[order[1:]], order[1:]]).astype(np.int64)
    steps = shortest_path(spanning, directed=False, unweighted=True)
    return InteractionTree(edges, steps, (steps == 1) | ((lengths > 0) & ~is_bad))
