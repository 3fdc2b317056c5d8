"""The parametrised circuit: one rotation per qubit, then native two-qubit gates.

A gate is exp(P ⊗ Q / 2) with P = p·left on its first qubit and Q = q·right on its second, which is
one ZZPhase of angle |p||q| between changes of basis. A rotation is exp(r·right / 2).

|         | left    | right        | a gate's parameters | a rotation's |
|---------|---------|--------------|---------------------|--------------|
| real    | Z, X    | −iY          | p (q is 1)          | r            |
| complex | X, Y, Z | −iX, −iY, −iZ | p, then q          | r            |

Both forms are smooth at the identity, p = 0, so a new gate can be scored before it is fitted.

A *fixed-angle* gate is a CZ between changes of basis: 1 − (1 − a·σ) ⊗ (1 − b·σ) / 2 for unit axes
a and b. If real, its parameters are the axes' angles from z towards x, which makes it a CZ with an
Ry on both qubits. If complex, they are vectors along a and b. Its left matrices begin with 1.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnprep.engine.compilation import kernel
from tnprep.noise.model import folded

Array = NDArray[Any]

SMALLEST_OVERLAP = 1e-300  # stands in for an overlap of zero, whose loss is infinite

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
REAL_BASES = (PAULIS[[2, 0]].real.copy(), (-1j * PAULIS[[1]]).real.copy())
COMPLEX_BASES = (PAULIS, -1j * PAULIS)
_FIXED_BASES = [
    (np.concatenate([np.eye(2)[None], left]), right) for left, right in (REAL_BASES, COMPLEX_BASES)
]


@dataclass(frozen=True, eq=False)
class Ansatz:
    """A circuit's gates in order of time, and its parameters.

    The last `controls` qubits of a complex circuit are touched only through Z: their rotations are
    about z, and each is second in its gates, with q = (0, 0, 1).
    """

    rotations: Array  # (qubits, 1) real or (qubits, 3) complex
    pairs: Array  # (gates, 2) int64
    gates: Array  # (gates, 2) real or (gates, 6) complex
    controls: int = 0
    fixed_angle: bool = False

    @staticmethod
    def product(rotations: Array, controls: int = 0) -> Ansatz:
        """The circuit without two-qubit gates."""
        width = 2 if rotations.shape[1] == 1 else 6
        return Ansatz(rotations, np.zeros((0, 2), np.int64), np.zeros((0, width)), controls)

    @property
    def qubit_count(self) -> int:
        return len(self.rotations)

    @property
    def own_qubits(self) -> int:
        """The number of qubits that are no controls."""
        return len(self.rotations) - self.controls

    @property
    def gate_count(self) -> int:
        return len(self.pairs)

    @cached_property
    def depth(self) -> int:
        """The number of layers of two-qubit gates."""
        return int(earliest_layers(self.pairs, np.zeros(self.qubit_count, int), 1).max(initial=0))

    @property
    def is_complex(self) -> bool:
        return bool(self.rotations.shape[1] == 3)

    @property
    def bases(self) -> tuple[Array, Array]:
        """The left and the right matrices, each (count, 2, 2)."""
        if self.fixed_angle:
            return _FIXED_BASES[self.is_complex]
        return COMPLEX_BASES if self.is_complex else REAL_BASES

    @property
    def angles(self) -> Array:
        """Each gate's ZZPhase angle in radians, not folded."""
        if self.fixed_angle:
            return np.full(self.gate_count, np.pi / 2)
        p, q = self.vectors()
        return np.asarray(np.linalg.norm(p, axis=1) * np.linalg.norm(q, axis=1))

    @property
    def lowered_angles(self) -> Array:
        """The size of each gate's ZZPhase once lowered, from 0 to π/2."""
        return np.abs(folded(self.angles))

    @property
    def parameters(self) -> Array:
        """The rotations' parameters, then the gates', as one vector."""
        return np.concatenate([self.rotations.ravel(), self.gates.ravel()])

    def with_parameters(self, parameters: Array) -> Ansatz:
        split = self.rotations.size
        return Ansatz(
            parameters[:split].reshape(self.rotations.shape),
            self.pairs,
            parameters[split:].reshape(self.gates.shape),
            self.controls,
            self.fixed_angle,
        )

    def selected(self, gates: Array) -> Ansatz:
        """The circuit with only these gates (a mask, or indices in their new order)."""
        return replace(self, pairs=self.pairs[gates], gates=self.gates[gates])

    def inserted(self, positions: Array, pairs: Array, gates: Array) -> Ansatz:
        """The circuit with each new gate just before the old gate at its position."""
        times = np.concatenate([2 * np.arange(self.gate_count) + 1, 2 * positions])
        order = np.argsort(times, kind="stable")
        return Ansatz(
            self.rotations,
            np.concatenate([self.pairs, pairs])[order],
            np.concatenate([self.gates, gates])[order],
            self.controls,
            self.fixed_angle,
        )

    def vectors(self) -> tuple[Array, Array]:
        """Each gate as exp(−i p·σ ⊗ q·σ / 2): p and q, both (gates, 3) in the order x, y, z.

        For fixed-angle gates they are the two axes.
        """
        if self.fixed_angle:
            return self.axes()[:, 0], self.axes()[:, 1]
        if self.is_complex:
            return self.gates[:, :3].copy(), self.gates[:, 3:].copy()
        p, q = np.zeros((2, self.gate_count, 3))
        p[:, 2], p[:, 0], q[:, 1] = self.gates[:, 0], self.gates[:, 1], 1
        return p, q

    def axes(self) -> Array:
        """The unit axes of fixed-angle gates, (gates, 2, 3)."""
        if self.is_complex:
            axes = self.gates.reshape(-1, 2, 3)
            return np.asarray(axes / np.sqrt((axes * axes).sum(axis=2, keepdims=True)))
        axes = np.zeros((self.gate_count, 2, 3))
        axes[..., 0], axes[..., 2] = np.sin(self.gates), np.cos(self.gates)
        return axes

    def gates_about(self, axes: Array) -> Array:
        """The parameters of fixed-angle gates with these axes (gates, 2, 3)."""
        return axes.reshape(-1, 6) if self.is_complex else np.arctan2(axes[..., 0], axes[..., 2])

    def rotation_vectors(self) -> Array:
        """Each rotation as exp(−i r·σ / 2): r, (qubits, 3)."""
        return self.rotations if self.is_complex else self.rotations * np.array([0.0, 1.0, 0.0])


@dataclass(frozen=True, eq=False)
class Hole:
    """A fixed operator that stands in for a part of the circuit, just before gate `position`.

    `operator` has the shape (2^qubits, 2^fed). The first `fed` qubits come in from the circuit; the
    others begin here, so the circuit's rotations on them are ignored.
    """

    position: int
    qubits: tuple[int, ...]
    fed: int
    operator: Array


@kernel
def earliest_layers(pairs: Array, taken: Array, pace: int) -> Array:
    """Each gate's earliest layer, counted from 1, if so many are `taken` on each qubit.

    The `pace` is 1, or −1 to count from the end.

    >>> earliest_layers(np.array([[0, 1], [2, 3], [1, 2]]), np.array([0, 0, 0, 4]), 1).tolist()
    [1, 5, 6]
    """
    taken, layers = taken.copy(), np.empty(len(pairs), np.int64)
    for count in range(len(pairs)):
        gate = count if pace > 0 else len(pairs) - 1 - count
        a, b = pairs[gate, 0], pairs[gate, 1]
        taken[a] = taken[b] = layers[gate] = max(taken[a], taken[b]) + 1
    return layers


def random_gates(like: Ansatz, count: int, angle: float, rng: np.random.Generator) -> Array:
    """Parameters of gates about random axes, with angles of the order of `angle`."""
    gates = angle * rng.normal(size=(count, like.gates.shape[1]))
    if like.is_complex:
        gates[:, 3:] /= np.linalg.norm(gates[:, 3:], axis=1, keepdims=True)
    return gates


def rotations_towards(bloch: Array, *, is_complex: bool) -> Array:
    """Rotation parameters that take |0⟩ to each of the Bloch vectors (qubits, 3)."""
    x, y, z = bloch.T
    if not is_complex:
        return np.asarray(np.arctan2(x, z)[:, None])
    polar, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    return np.asarray(polar[:, None] * np.stack([-np.sin(azimuth), np.cos(azimuth), 0 * x], 1))
