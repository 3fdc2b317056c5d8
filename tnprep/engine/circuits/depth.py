"""A limit on a circuit's two-qubit depth, and the room that it leaves for new gates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, earliest_layers
from tnprep.engine.compilation import as_variable, kernel


class DepthLimit(NamedTuple):
    """Of `depth` layers, the first `before[q]` and the last `after[q]` are closed to qubit q.

    They belong to the rest of the circuit, if this one is a window.
    """

    depth: int
    before: Array
    after: Array

    @staticmethod
    def whole(depth: int, qubits: int) -> DepthLimit:
        return DepthLimit(depth, np.zeros(qubits, np.int64), np.zeros(qubits, np.int64))

    def trimmed(self, ansatz: Ansatz) -> Ansatz:
        """The circuit less the smallest gates of its too long paths; of equal ones, the last."""
        while ansatz.gate_count + int(self.before.max() + self.after.max()) > self.depth:
            earliest, latest = spans(self, ansatz.pairs)
            excess = earliest - latest
            if excess.max(initial=0) <= 0:
                break
            angles = np.where(excess == excess.max(), ansatz.lowered_angles, np.inf)
            dropped = np.lexsort((-earliest, angles))[0]
            ansatz = ansatz.selected(np.arange(ansatz.gate_count) != dropped)
        return ansatz


@kernel
def spans(limit: DepthLimit, pairs: Array) -> tuple[Array, Array]:
    """The earliest and the latest layer of each gate."""
    latest = earliest_layers(pairs, limit.after, as_variable(-1))
    for gate in range(len(pairs)):
        latest[gate] = limit.depth - latest[gate] + 1
    return earliest_layers(pairs, limit.before, as_variable(1)), latest


@kernel
def holds(limit: DepthLimit, pairs: Array) -> bool:
    (earliest, latest), does_hold = spans(limit, pairs), True
    for gate in range(len(pairs)):
        does_hold &= earliest[gate] <= latest[gate]
    return does_hold


@kernel
def schedule(limit: DepthLimit, pairs: Array, draw: float) -> Array:
    """A layer for each gate, about the share `draw` of the way from its earliest to its latest."""
    (layers, latest), eighths = spans(limit, pairs), int(9 * draw)
    for gate in range(len(pairs)):
        layers[gate] = (layers[gate] * (8 - eighths) + latest[gate] * eighths) // 8
    return layers


@kernel
def room(limit: DepthLimit, pairs: Array, slots: Array) -> Array:
    """How many gates fit in each of the `slots` (gates before it, qubit, qubit)."""
    (earliest, latest), found = spans(limit, pairs), np.empty(len(slots), np.int64)
    for slot in range(len(slots)):
        position, a, b = slots[slot, 0], slots[slot, 1], slots[slot, 2]
        head = max(limit.before[a], limit.before[b])
        tail = limit.depth + 1 - max(limit.after[a], limit.after[b])
        for gate in range(len(pairs)):
            if a in (pairs[gate, 0], pairs[gate, 1]) or b in (pairs[gate, 0], pairs[gate, 1]):
                head = max(head, earliest[gate]) if gate < position else head
                tail = min(tail, latest[gate]) if gate >= position else tail
        found[slot] = tail - head - 1
    return found
