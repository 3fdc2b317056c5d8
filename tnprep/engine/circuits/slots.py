"""Random places for a new gate. A *slot* is such a place: (gates before it, qubit, qubit)."""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel

KNOWN_PAIRS = 4.0  # the pull towards pairs that already have a gate


@kernel
def draw_slots(gates: Array, pairs: Array, weights: Array, draws: Array) -> Array:
    """Marks (gates + 1, pairs) on random slots, each first or just after a gate on its qubits.

    `gates` (gates, 2) has the circuit's pairs, and `pairs` (pairs, 2) the allowed ones, whose
    `weights` sum to 1. The `draws` (slots, 2) are uniform in [0, 1), for the pair and the place.
    """
    places = np.zeros((len(pairs), len(gates) + 1), np.int64)  # each pair's, the first being 0
    counts, totals, total = np.ones(len(pairs), np.int64), np.empty(len(pairs)), 0.0
    for pair in range(len(pairs)):
        a, b, is_known = pairs[pair, 0], pairs[pair, 1], False
        for gate in range(len(gates)):
            has_a = a == gates[gate, 0] or a == gates[gate, 1]
            has_b = b == gates[gate, 0] or b == gates[gate, 1]
            is_known = is_known or (has_a and has_b)
            if has_a or has_b:
                places[pair, counts[pair]] = gate + 1
                counts[pair] += 1
        total += weights[pair] + KNOWN_PAIRS * is_known / len(pairs)
        totals[pair] = total
    marks = np.zeros((len(gates) + 1, len(pairs)), np.bool_)
    for slot in range(len(draws)):
        pair = 0
        while totals[pair] < draws[slot, 0] * total:
            pair += 1
        marks[places[pair, int(draws[slot, 1] * counts[pair])], pair] = True
    return marks
