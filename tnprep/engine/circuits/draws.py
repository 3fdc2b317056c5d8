"""Random numbers for kernels, by SplitMix64. Handing one a NumPy generator costs 10 µs."""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel

_STEP, _FIRST, _SECOND = np.array(
    [0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64
)


def new_stream(rng: np.random.Generator) -> Array:
    """The state that each draw advances."""
    return rng.integers(2**64, size=1, dtype=np.uint64)


@kernel
def uniform(stream: Array) -> float:
    """From [0, 1)."""
    stream[0] += _STEP
    bits = (stream[0] ^ stream[0] >> np.uint64(30)) * _FIRST
    bits = (bits ^ bits >> np.uint64(27)) * _SECOND
    return float(np.int64((bits ^ bits >> np.uint64(31)) >> np.uint64(11))) / 2.0**53


@kernel
def bell(stream: Array) -> float:
    """Nearly normal, with the mean 0 and the variance 1."""
    return 2 * (uniform(stream) + uniform(stream) + uniform(stream)) - 3


@kernel
def rising_order(keys: Array) -> Array:
    """A stable argsort, for few or nearly sorted keys. NumPy's takes seconds to compile."""
    order = np.empty(len(keys), np.int64)
    for index in range(len(keys)):
        place = index
        while place and keys[order[place - 1]] > keys[index]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
    return order
