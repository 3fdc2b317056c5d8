"""Random places for a new gate. A *slot* is such a place: (gates before it, qubit, qubit)."""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.draws import uniform
from tnprep.engine.compilation import kernel

KNOWN_PAIRS = 4.0  # the pull towards pairs that already have a gate


@kernel
def draw_slots(gates: Array, pairs: Array, weights: Array, draws: int, stream: Array) -> Array:
    """The distinct slots among so many draws, sorted by time.

    Each is first, or just after a gate on its qubits. `gates` (gates, 2) has the circuit's pairs,
    and `pairs` (pairs, 2) the allowed ones, whose `weights` sum to 1.
    """
    places = np.empty((len(pairs), len(gates) + 2), np.int64)  # each pair's, the first being 0
    counts, totals, total = np.empty(len(pairs), np.int64), np.empty(len(pairs)), 0.0
    for pair in range(len(pairs)):
        a, b, is_known, count = pairs[pair, 0], pairs[pair, 1], False, 1
        places[pair, 0] = 0
        for gate in range(len(gates)):
            has_a = (a == gates[gate, 0]) | (a == gates[gate, 1])
            has_b = (b == gates[gate, 0]) | (b == gates[gate, 1])
            is_known |= has_a & has_b
            places[pair, count] = gate + 1
            count += has_a | has_b
        total += weights[pair] + KNOWN_PAIRS * is_known / len(pairs)
        counts[pair], totals[pair] = count, total
    marks = np.zeros((len(gates) + 1, len(pairs)), np.bool_)
    for _ in range(draws):
        pair, bar = 0, uniform(stream) * total
        for other in range(len(pairs)):
            pair += totals[other] < bar
        marks[places[pair, int(uniform(stream) * counts[pair])], pair] = True
    slots, count = np.empty((draws + 1, 3), np.int64), 0
    for position in range(len(marks)):
        for pair in range(len(pairs)):
            slots[count, 0], slots[count, 1] = position, pairs[pair, 0]
            slots[count, 2] = pairs[pair, 1]
            count += marks[position, pair]
    return slots[:count]


@kernel
def thinned(slots: Array, room: Array, needed: int, most: int, stream: Array) -> Array:
    """At `most` so many random ones of the slots that have the `needed` room, in their order."""
    kept, count, left = np.empty(slots.shape, np.int64), 0, 0
    for slot in range(len(slots)):
        left += room[slot] >= needed
    for slot in range(len(slots)):
        if room[slot] >= needed:
            for field in range(3):
                kept[count, field] = slots[slot, field]
            count += uniform(stream) * left < most - count
            left -= 1
    return kept[:count]
