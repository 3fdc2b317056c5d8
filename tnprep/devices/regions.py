"""Connected sets of a device's qubits to route a circuit within, away from its worst edges."""

from __future__ import annotations

import heapq
import math
import statistics
from collections.abc import Mapping

from tnprep.devices.graphs import Edge, neighbours, ordered

BEAM = 200  # paths that are extended at each step,
FULL_BEAM_QUBITS = 200  # and fewer beyond this length, for the same work
STARTS = 200  # qubits that a patch is grown from, at most
BAD_EDGE = 4  # times the median error, from which a detour of one SWAP is the cheaper


def edge_costs(edges: frozenset[Edge], errors: Mapping[Edge, float]) -> dict[Edge, float]:
    """Each edge's error over the median one, which an edge of unknown error is taken to have."""
    usual = statistics.median(errors.values()) if errors else 0.0
    usual = usual or max(errors.values(), default=0.0) / BAD_EDGE
    return {edge: errors.get(edge, usual) / usual if usual else 1.0 for edge in sorted(edges)}


def regions(costs: Mapping[Edge, float], size: int) -> list[list[int]]:
    """The best path, if one is found, and the best patch. Neighbours tend to be listed together."""
    near = neighbours(costs)
    starts = sorted(near)[:: -(-len(near) // STARTS)]
    found = [min(_patch(near, costs, start, size) for start in starts)[1]]
    if path := _path(near, costs, size):
        found = [path] if set(path) == set(found[0]) else [path, *found]
    return found


def _path(near: Mapping[int, list[int]], costs: Mapping[Edge, float], size: int) -> list[int]:
    """By a beam search, which keeps one path for each set of qubits and last qubit."""
    beam: list[tuple[float, tuple[int, ...]]] = [(0.0, (qubit,)) for qubit in near]
    width = math.ceil(BEAM * min(FULL_BEAM_QUBITS / size, 1) ** 2)
    for _ in range(size - 1):
        longer = {
            (frozenset(path), qubit): (cost + costs[ordered(path[-1], qubit)], (*path, qubit))
            for cost, path in reversed(beam)
            for qubit in near[path[-1]]
            if qubit not in path
        }
        beam = heapq.nsmallest(width, longer.values())
    return list(beam[0][1]) if beam else []


def _patch(
    near: Mapping[int, list[int]], costs: Mapping[Edge, float], start: int, size: int
) -> tuple[float, list[int]]:
    """Grown by the qubit whose edges to it conduct best, as resistors of their costs would."""
    inside, total = {start: 0}, 0.0
    conductance: dict[int, float] = {}
    latest = start
    while len(inside) < size:
        for other in near[latest]:
            if other not in inside:
                cost = max(costs[ordered(latest, other)], 1 / BAD_EDGE)
                conductance[other] = conductance.get(other, 0.0) + 1 / cost
        latest = max(conductance, key=conductance.__getitem__)
        total += 1 / conductance.pop(latest)
        inside[latest] = len(inside)
    order: dict[int, None] = {}
    stack = [start]
    while stack:  # depth first
        if (qubit := stack.pop()) in inside and qubit not in order:
            order[qubit] = None
            stack += near[qubit]
    return total, list(order)
