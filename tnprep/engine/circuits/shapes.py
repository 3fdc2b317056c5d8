"""A circuit's *shape* is its pairs, in any order that gives the same circuit. Its key is a hash."""

import math

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel

KEYS = 1 << 14
_MOST_VISITS = 255
_MIX = np.uint64(0x9E3779B97F4A7C15)


@kernel
def shape_keys(pairs: Array, qubits: int, positions: Array, new: Array) -> Array:
    """The key, below KEYS, with each of the `new` pairs put before the gate at its position.

    If there are none, the key without the gate at each position.
    """
    keys, pasts = np.empty(len(positions), np.int64), np.empty(qubits, np.uint64)
    for k, position in enumerate(positions):
        for qubit in range(qubits):
            pasts[qubit] = qubit + 1
        for place in range(len(pairs) + (1 if len(new) else -1)):
            if len(new) and place == position:
                a, b = new[k, 0], new[k, 1]
            else:
                gate = place + (place >= position) * (-1 if len(new) else 1)
                a, b = pairs[gate, 0], pairs[gate, 1]
            mixed = (pasts[a] * _MIX + pasts[b]) * _MIX
            pasts[a] = mixed ^ (mixed >> np.uint64(29))
            pasts[b] = pasts[a] + _MIX
        total = np.uint64(0)
        for past in pasts:
            total = (total + past) * _MIX
        keys[k] = (total >> np.uint64(40)) % np.uint64(KEYS)
    return keys


@kernel
def choose_shapes(
    scores: Array, noise: Array, keys: Array, visits: Array, power: float, count: int
) -> Array:
    """The candidates (count, 1) with the least score × exp(noise) × (1 + visits)^power.

    Their shapes, of which none is taken twice, each get one more of the `visits` (KEYS,).
    """
    weighted, chosen = np.empty(len(scores)), np.empty((count, 1), np.int64)
    for k in range(len(scores)):
        weighted[k] = scores[k] * math.exp(noise[k] + power * math.log1p(visits[keys[k]]))
    for trial in range(count):
        best = -1
        for k in range(len(scores)):
            is_new = True
            for earlier in range(trial):
                is_new &= keys[k] != keys[chosen[earlier, 0]]
            if is_new and (best < 0 or weighted[k] < weighted[best]):
                best = k
        if best < 0:
            return chosen[:trial]
        chosen[trial, 0] = best
        visits[keys[best]] = min(visits[keys[best]] + 1, _MOST_VISITS)
    return chosen
