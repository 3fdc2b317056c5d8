"""Coupling graphs: the regular ones at any size, and the parts of one that hang together."""

from __future__ import annotations

import math
from collections.abc import Iterable

Edge = tuple[int, int]

SHAPES = ("line", "grid", "heavy-hex")
ROOM = 2  # a lattice has this many qubits for each of the circuit's, to leave a choice of place


def lattice(shape: str, qubit_count: int) -> frozenset[Edge]:
    """The edges a < b of a lattice of this many qubits. Its first k qubits are always connected.

    >>> sorted(lattice("line", 3)), sorted(lattice("grid", 4))
    ([(0, 1), (1, 2)], [(0, 1), (0, 2), (1, 3), (2, 3)])
    """
    if shape == "heavy-hex":
        edges = _heavy_hexagons(qubit_count)
    else:
        width = qubit_count if shape == "line" else math.ceil(math.sqrt(qubit_count))
        edges = [(k, k + 1) for k in range(qubit_count) if (k + 1) % width]
        edges += [(k, k + width) for k in range(qubit_count)]
    return frozenset(edge for edge in edges if edge[1] < qubit_count)


def size_for(shape: str, qubit_count: int) -> int:
    """The qubits of a lattice that is made for a circuit of this width."""
    if shape == "line":
        return qubit_count
    if shape == "grid":
        return math.ceil(math.sqrt(ROOM * qubit_count)) ** 2
    return _heavy_size(*_heavy_shape(ROOM * qubit_count))


def _heavy_size(rows: int, bridges: int) -> int:
    return rows * (4 * bridges - 1) + (rows - 1) * bridges


def _heavy_shape(qubit_count: int) -> tuple[int, int]:
    """The rows, and the bridges between two rows, of a nearly square lattice that is as large."""
    rows = bridges = 2
    while _heavy_size(rows, bridges) < qubit_count:
        rows, bridges = (rows + 1, bridges) if rows < 2 * bridges - 1 else (rows, bridges + 1)
    return rows, bridges


def _heavy_hexagons(qubit_count: int) -> list[Edge]:
    """Rows of qubits, joined at every fourth by a bridge qubit, numbered outwards from a corner."""
    rows, bridges = _heavy_shape(qubit_count)
    width, edges = 4 * bridges - 1, []
    for row in range(rows):
        start = 2 * row * width
        edges += [(k, k + 1) for k in range(start, start + width - 1)]
        if row + 1 < rows:
            for top in range(start + 2 * (row % 2), start + width, 4):
                edges += [(top, top + width), (top + width, top + 2 * width)]
    number = {qubit: k for k, qubit in enumerate(distances(neighbours(edges), 0))}
    return [ordered(number[a], number[b]) for a, b in edges]


def ordered(first: int, second: int) -> Edge:
    return (first, second) if first < second else (second, first)


def neighbours(edges: Iterable[Edge]) -> dict[int, list[int]]:
    """The neighbours of each qubit that has any."""
    found: dict[int, list[int]] = {}
    for a, b in sorted(edges):
        found.setdefault(a, []).append(b)
        found.setdefault(b, []).append(a)
    return found


def distances(near: dict[int, list[int]], start: int) -> dict[int, int]:
    """The steps to each qubit that can be reached, nearest first."""
    steps, queue = {start: 0}, [start]
    for qubit in queue:
        for other in near.get(qubit, ()):
            if other not in steps:
                steps[other] = steps[qubit] + 1
                queue.append(other)
    return steps


def largest_part(edges: Iterable[Edge]) -> set[int]:
    """The qubits of the largest connected component."""
    near = neighbours(edges)
    left, best = set(near), set[int]()
    while len(left) > len(best):
        part = set(distances(near, min(left)))
        left, best = left - part, max(best, part, key=len)
    return best
