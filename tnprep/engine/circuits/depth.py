"""A limit on a circuit's two-qubit depth, and the room that it leaves for new gates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, earliest_layers


@dataclass(frozen=True)
class DepthLimit:
    """Of `depth` layers, the first `before[q]` and the last `after[q]` are closed to qubit q.

    They belong to the rest of the circuit, if this one is a window.
    """

    depth: int
    before: list[int]
    after: list[int]

    @staticmethod
    def whole(depth: int, qubits: int) -> DepthLimit:
        return DepthLimit(depth, [0] * qubits, [0] * qubits)

    def spans(self, pairs: Array) -> tuple[Array, Array]:
        """The earliest and the latest layer of each gate."""
        from_end = earliest_layers(pairs[::-1], self.after)[::-1]
        return earliest_layers(pairs, self.before), self.depth + 1 - from_end

    def holds(self, pairs: Array) -> bool:
        earliest, latest = self.spans(pairs)
        return bool((earliest <= latest).all())

    def schedule(self, pairs: Array, rng: np.random.Generator) -> Array:
        """A layer for each gate, a random share of the way from its earliest to its latest."""
        earliest, latest = self.spans(pairs)
        eighths = int(rng.integers(9))
        return np.asarray((earliest * (8 - eighths) + latest * eighths) // 8)

    def room(self, pairs: Array, slots: Array) -> Array:
        """How many gates fit in each of the `slots` (gates before it, qubit, qubit)."""
        earliest, latest = self.spans(pairs)
        rows = np.arange(len(pairs))[:, None]
        heads, tails = np.zeros((2, len(pairs) + 1, len(self.before)), np.int64)
        heads[0], heads[rows + 1, pairs] = self.before, earliest[:, None]
        tails[-1], tails[rows, pairs] = self.after, self.depth + 1 - latest[:, None]
        heads, tails = np.maximum.accumulate(heads), np.maximum.accumulate(tails[::-1])[::-1]
        places = slots[:, :1], slots[:, 1:]
        return np.asarray(self.depth - heads[places].max(axis=1) - tails[places].max(axis=1))

    def trimmed(self, ansatz: Ansatz) -> Ansatz:
        """The circuit less the smallest gates of its too long paths; of equal ones, the last."""
        while ansatz.gate_count + max(self.before) + max(self.after) > self.depth:
            earliest, latest = self.spans(ansatz.pairs)
            excess = earliest - latest
            if excess.max(initial=0) <= 0:
                break
            angles = np.where(excess == excess.max(), ansatz.lowered_angles, np.inf)
            dropped = np.lexsort((-earliest, angles))[0]
            ansatz = ansatz.selected(np.arange(ansatz.gate_count) != dropped)
        return ansatz
