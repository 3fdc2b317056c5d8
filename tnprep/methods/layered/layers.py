"""The comb circuit of Ballarín et al., Fig. 6, as native gates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, rotations_towards
from tnprep.errors import InputError
from tnprep.methods.layered.options import Blocks, ToothLayout

JITTER = 0.05  # radians; takes a start off the saddle that a symmetric target puts it on


@dataclass(frozen=True, eq=False)
class Layers:
    """One layer's blocks: three complex gates each for SU(4), or two real ones for SO(4)."""

    qubit_count: int
    edges: Array  # (blocks, 2), in order of time
    is_complex: bool

    @property
    def pairs(self) -> Array:
        """The qubits of one layer's gates."""
        return self.edges[:, [0, 1] * 3 if self.is_complex else [0, 1, 1, 0]].reshape(-1, 2)

    def product(self, bloch: Array) -> Ansatz:
        """The product state with these Bloch vectors (qubits, 3)."""
        return Ansatz.product(rotations_towards(bloch, is_complex=self.is_complex))

    def uniform(self) -> Ansatz:
        """A Hadamard gate on every qubit."""
        return self.product(np.tile([1.0, 0.0, 0.0], (self.qubit_count, 1)))

    def start(
        self, product: Ansatz, count: int, rng: np.random.Generator, jitter: float = JITTER
    ) -> Ansatz:
        """`count` layers of nearly idle blocks after a product state."""
        pairs = np.tile(self.pairs, (count, 1))
        gates = jitter * rng.normal(size=(len(pairs), product.gates.shape[1]))
        if self.is_complex:
            gates[:, 3:] = np.tile(np.eye(3), (len(pairs) // 3, 1))
        rotations = product.rotations + jitter * rng.normal(size=product.rotations.shape)
        return Ansatz(rotations, pairs, gates)


def plan_layers(
    variables: Sequence[Sequence[int]],
    blocks: Blocks,
    layout: ToothLayout,
    *,
    complex_target: bool = False,
) -> Layers:
    """A staircase over the variables' most significant qubits, then a pattern within each.

    >>> plan_layers([(0, 1, 2, 3), (4, 5)], "su4", "brickwork").edges.tolist()
    [[0, 4], [0, 1], [2, 3], [1, 2], [4, 5]]
    """
    if complex_target and blocks == "so4":
        raise InputError('The target is complex, and "so4" blocks are real. Use blocks = "su4".')
    edges = list(pairwise(qubits[0] for qubits in variables))
    for qubits in variables:
        chain = list(pairwise(qubits))
        edges += chain[::2] + chain[1::2] if layout == "brickwork" else chain
    count = sum(map(len, variables))
    return Layers(count, np.array(edges, np.int64).reshape(-1, 2), blocks == "su4")
