"""The Gauss–Newton model of a circuit's cost, from which fits step and moves are scored."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from tnprep.engine.circuits.ansatz import COMPLEX_BASES, REAL_BASES, Ansatz, Array


class GaussNewton(NamedTuple):
    """The model cost(x + δ) ≈ cost − 2 slope·δ + δ·metric·δ, and its extension to new gates."""

    metric: Array  # (parameters, parameters)
    slope: Array  # (parameters,)
    crossings: Array  # (slots, generators, parameters): the metric between new and old
    new_metrics: Array  # (slots, generators, generators); only entries within one gate are read
    new_slopes: Array  # (slots, generators)
    work: float
    free: Array  # the parameters that the model covers, or nothing for all


class Modelled(Protocol):
    """A cost whose circuit can be grown and pruned."""

    @property
    def least_damping(self) -> float:
        """Keeps the singular metric clear of its rounding errors."""

    def model(self, ansatz: Ansatz, slots: Array = ...) -> GaussNewton:
        """The model around `ansatz`, extended by the `GENERATORS` in each slot.

        The `slots` (count, 3) are (gates before it, qubit, qubit), and are sorted by time.
        """


def _generators(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("aij,bkl->abikjl", left, right).reshape(-1, 4, 4) / 2)


NO_SLOTS, ALL_FREE = np.empty((0, 3), np.int64), np.empty(0, np.int64)
# Of a new gate, (count, 4, 4): for a real circuit those of each way round, and else all nine.
GENERATORS = {
    False: np.concatenate([_generators(*REAL_BASES), _generators(*REAL_BASES[::-1])]),
    True: _generators(*COMPLEX_BASES),
}
