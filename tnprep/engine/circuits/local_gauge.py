"""Moving single-qubit gates to the start of a circuit, where they cost no parameter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, rotations_towards

Turn = tuple[int, int, Array]  # (gates before it, qubit, its action on the Bloch sphere (3, 3))

_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).swapaxes(1, 2)  # [k] takes v to axis k × v


def bloch_matrices(rotation_vectors: Array) -> Array:
    """The action of each exp(−i r·σ / 2) on the Bloch sphere, (count, 3, 3)."""
    turning = np.tensordot(rotation_vectors, _CROSS, 1)
    angles = np.linalg.norm(rotation_vectors, axis=-1)[..., None, None] / np.pi
    bending = np.sinc(angles / 2) ** 2 / 2 * turning @ turning  # Rodrigues' formula
    return np.asarray(np.eye(3) + np.sinc(angles) * turning + bending)


def absorb(ansatz: Ansatz, turns: Sequence[Turn] = ()) -> Ansatz:
    """The state of `ansatz` with single-qubit `turns` among its gates, up to a global phase.

    Every gate comes out with |q| = 1 and an angle of at most π/2. The rest of a larger angle is a
    pair of Pauli gates, which move to the start too, so that a gate that is nearly local looks it.
    """
    if ansatz.fixed_angle:
        return _absorb_among_fixed(ansatz, turns)
    p, q = ansatz.vectors()
    lengths = np.maximum(np.linalg.norm(q, axis=1, keepdims=True), np.finfo(float).tiny)
    p, q = p * lengths, q / lengths
    angles = np.linalg.norm(p, axis=1)
    halves = np.round(angles / np.pi)
    frames = np.tile(np.eye(3), (ansatz.qubit_count, 1, 1))
    waiting = sorted(turns, key=lambda turn: turn[0])
    for gate in range(ansatz.gate_count - 1, -2, -1):
        while waiting and waiting[-1][0] > gate:
            _, qubit, matrix = waiting.pop()
            frames[qubit] = frames[qubit] @ matrix
        if gate < 0:
            break
        a, b = ansatz.pairs[gate]
        if halves[gate]:
            axis = p[gate] / angles[gate]
            p[gate] -= np.pi * halves[gate] * axis
            if halves[gate] % 2:
                frames[a] = frames[a] @ (2 * np.outer(axis, axis) - np.eye(3))
                frames[b] = frames[b] @ (2 * np.outer(q[gate], q[gate]) - np.eye(3))
        p[gate], q[gate] = frames[a] @ p[gate], frames[b] @ q[gate]
    frames = frames @ bloch_matrices(ansatz.rotation_vectors())
    rotations = rotations_towards(frames[:, :, 2], is_complex=ansatz.is_complex)
    for control in range(ansatz.own_qubits, ansatz.qubit_count):
        rotations[control] = 0, 0, np.arctan2(frames[control, 1, 0], frames[control, 0, 0])
    gates = np.hstack([p, q]) if ansatz.is_complex else p[:, [2, 0]] * q[:, 1:2]
    return Ansatz(rotations, ansatz.pairs, gates, ansatz.controls)


def half_turn(axis: Array) -> Array:
    """The action of axis·σ on the Bloch sphere."""
    return np.asarray(2 * axis[:, None] * axis - np.eye(3))


def _absorb_among_fixed(ansatz: Ansatz, turns: Sequence[Turn]) -> Ansatz:
    """The same operator, and not only the same state, so that it also serves in a window.

    A real reflection is no Ry. It goes into a gate on its qubit: reversing that gate's other axis
    multiplies the gate by a reflection about this one.
    """
    axes, rotations = ansatz.axes(), ansatz.rotations.copy()
    for position, qubit, turn in sorted(turns, key=lambda turn: turn[0]):
        gates, sides = np.nonzero(ansatz.pairs == qubit)
        earlier, matrix = int(np.searchsorted(gates, position)), turn
        if not ansatz.is_complex and matrix[1, 1] < 0 and len(gates):
            gate, side = gates[max(earlier - 1, 0)], sides[max(earlier - 1, 0)]
            reflection = half_turn(axes[gate, side])
            matrix = matrix @ reflection if earlier else reflection @ matrix
            axes[gate, 1 - side] *= -1
        turned = gates[:earlier], sides[:earlier]
        axes[turned] = axes[turned] @ matrix.T
        if ansatz.is_complex:
            from scipy.spatial.transform import Rotation  # slow to import

            whole = Rotation.from_matrix(matrix @ bloch_matrices(rotations[qubit]))
            rotations[qubit] = whole.as_rotvec()
        else:
            sign = np.sign(matrix[1, 1])
            rotations[qubit] = sign * rotations[qubit] + np.arctan2(matrix[0, 2], matrix[2, 2])
    return replace(ansatz, rotations=rotations, gates=ansatz.gates_about(axes))
