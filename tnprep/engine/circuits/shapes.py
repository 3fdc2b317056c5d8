"""A circuit's *shape* is its pairs, in any order that gives the same circuit. Its key is a hash."""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.flat import Flat
from tnprep.engine.compilation import kernel

KEYS = 1 << 14
TABU = 2  # a shape that was tried n times has a score that is worse by (1 + n) to this power
_MOST_VISITS = 255
_MIX = np.uint64(0x9E3779B97F4A7C15)


@kernel
def shape_key(pairs: Array, qubits: int, position: int, first: int, second: int) -> int:
    """The key, below KEYS, with a gate on these two qubits put before the gate at `position`.

    If they are the same qubit, the key without the gate at `position`.
    """
    pasts, change = np.empty(qubits, np.uint64), 1 if first != second else -1
    for qubit in range(qubits):
        pasts[qubit] = qubit + 1
    for place in range(len(pairs) + change):
        if change > 0 and place == position:
            a, b = first, second
        else:
            gate = place - (place >= position) * change
            a, b = pairs[gate, 0], pairs[gate, 1]
        mixed = (pasts[a] * _MIX + pasts[b]) * _MIX
        pasts[a] = mixed ^ (mixed >> np.uint64(29))
        pasts[b] = pasts[a] + _MIX
    total = np.uint64(0)
    for qubit in range(qubits):
        total = (total + pasts[qubit]) * _MIX
    return int(np.int64(total >> np.uint64(40)) % KEYS)


@kernel
def choose_shapes(scores: Array, circuit: Flat, changes: Array, visits: Array, count: int) -> Array:
    """The `count` candidates with the least score × (1 + visits)^TABU. It overwrites the `scores`.

    `changes` (candidates, 3) has their arguments to `shape_key`. Their shapes, of which none is
    taken twice, each get one more of the `visits` (KEYS,).
    """
    keys, chosen, found = np.zeros(len(scores), np.int64), np.empty(count, np.int64), 0
    while found < count and len(scores):
        best = 0
        for k in range(len(scores)):
            best = k if scores[k] < scores[best] else best
        if not scores[best] < np.inf:
            break
        if not keys[best]:  # visits only raise a score, so few candidates need their key
            position, a, b = changes[best, 0], changes[best, 1], changes[best, 2]
            keys[best] = KEYS + shape_key(circuit.pairs, circuit.qubits, position, a, b)
            scores[best] *= (1.0 + visits[keys[best] - KEYS]) ** TABU
            continue
        scores[best], is_new = np.inf, True
        for earlier in range(found):
            is_new &= keys[best] != keys[chosen[earlier]]
        if is_new:
            visits[keys[best] - KEYS] = min(visits[keys[best] - KEYS] + 1, _MOST_VISITS)
            chosen[found] = best
            found += 1
    return chosen[:found]
