"""Moving single-qubit gates to the start of a circuit, where they cost no parameter."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.flat import Flat, first_parameter, flat, unflat
from tnprep.engine.circuits.vectors import (
    Quaternion,
    about,
    added,
    after,
    dot,
    read_axis,
    read_vector,
    scaled,
    turned,
    write_axis,
)
from tnprep.engine.compilation import kernel

Turn = tuple[int, int, Array]  # (gates before it, qubit, its action on the Bloch sphere (3, 3))

_NO_TURNS = np.empty((0, 4))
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
    Among fixed-angle gates the operator stays the same too, so that it also serves in a window.
    """
    circuit, turns = flat(ansatz), sorted(turns, key=lambda turn: turn[0])
    places = np.array([turn[:2] for turn in turns], np.int64).reshape(-1, 2)
    quaternions = _quaternions(np.array([turn[2] for turn in turns])) if turns else _NO_TURNS
    (_absorb_among_fixed if ansatz.fixed_angle else _absorb)(circuit, places, quaternions)
    return unflat(ansatz.pairs, circuit.x, ansatz)


def _quaternions(matrices: Array) -> Array:
    """(count, 4), each from the largest row of 4 q qᵀ, which is linear in the matrix."""
    traces, outer = np.trace(matrices, axis1=1, axis2=2), np.empty((len(matrices), 4, 4))
    outer[:, 0, 0] = 1 + traces
    outer[:, 0, 1:] = outer[:, 1:, 0] = np.tensordot(matrices, _CROSS, ((1, 2), (1, 2)))
    outer[:, 1:, 1:] = matrices + matrices.swapaxes(1, 2) + np.multiply.outer(1 - traces, np.eye(3))
    rows = outer[np.arange(len(outer)), outer.diagonal(axis1=1, axis2=2).argmax(axis=1)]
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


@kernel
def _read_turn(quaternions: Array, k: int) -> Quaternion:
    return quaternions[k, 0], (quaternions[k, 1], quaternions[k, 2], quaternions[k, 3])


@kernel
def _prepend(frames: Array, qubit: int, turn: Quaternion) -> None:
    w, v = after(_read_turn(frames, qubit), turn)
    frames[qubit, 0], frames[qubit, 1], frames[qubit, 2], frames[qubit, 3] = w, v[0], v[1], v[2]


@kernel
def _rotation(circuit: Flat, qubit: int) -> Quaternion:
    x = circuit.x
    return about(read_vector(x, 3 * qubit) if circuit.width == 6 else (0.0, x[qubit], 0.0))


@kernel
def _absorb(circuit: Flat, places: Array, turns: Array) -> None:
    """In place. Going backwards, each qubit's *frame* gathers the turns that come later."""
    x, is_complex, waiting = circuit.x, circuit.width == 6, len(places)
    frames = np.zeros((circuit.qubits, 4))
    for qubit in range(circuit.qubits):
        frames[qubit, 0] = 1
    for gate in range(len(circuit.pairs) - 1, -2, -1):
        while waiting and places[waiting - 1, 0] > gate:
            waiting -= 1
            _prepend(frames, places[waiting, 1], _read_turn(turns, waiting))
        if gate < 0:
            break
        a, b, at = circuit.pairs[gate, 0], circuit.pairs[gate, 1], first_parameter(circuit, gate)
        p = read_vector(x, at) if is_complex else (x[at + 1], 0.0, x[at])
        q = read_vector(x, at + 3) if is_complex else (0.0, 1.0, 0.0)
        length = max(math.sqrt(dot(q, q)), 1e-300)
        p, q = scaled(p, length), scaled(q, 1 / length)
        angle = math.sqrt(dot(p, p))
        halves = np.rint(angle / math.pi)
        if halves:
            axis = scaled(p, 1 / angle)
            p = added(p, -math.pi * halves, axis)
            if halves % 2:
                _prepend(frames, a, (0.0, axis))
                _prepend(frames, b, (0.0, q))
        p, q = turned(_read_turn(frames, a), p), turned(_read_turn(frames, b), q)
        if is_complex:
            x[at], x[at + 1], x[at + 2], x[at + 3], x[at + 4], x[at + 5] = p + q
        else:
            x[at], x[at + 1] = p[2] * q[1], p[0] * q[1]
    for qubit in range(circuit.qubits):
        w, v = whole = after(_read_turn(frames, qubit), _rotation(circuit, qubit))
        east, north, up = turned(whole, (0.0, 0.0, 1.0))
        polar, azimuth = math.atan2(math.hypot(east, north), up), math.atan2(north, east)
        r = -polar * math.sin(azimuth), polar * math.cos(azimuth), 0.0
        if qubit >= circuit.own_qubits:
            r = 0.0, 0.0, math.atan2(2 * w * v[2], w * w - v[2] * v[2])
        if is_complex:
            x[3 * qubit], x[3 * qubit + 1], x[3 * qubit + 2] = r
        else:
            x[qubit] = math.atan2(east, up)


@kernel
def _absorb_among_fixed(circuit: Flat, places: Array, turns: Array) -> None:
    for k in range(len(places)):
        turn_among_fixed(circuit, places[k, 0], places[k, 1], _read_turn(turns, k))


@kernel
def turn_among_fixed(circuit: Flat, position: int, qubit: int, turn: Quaternion) -> None:
    """Absorb a turn just before the gate at `position`, in place.

    A real reflection is no Ry. It goes into a gate on its qubit: reversing that gate's other axis
    multiplies the gate by a reflection about this one.
    """
    x, size, sides = circuit.x, circuit.width // 2, circuit.pairs.reshape(-1)
    first, nearest = circuit.qubits * size, -1  # the last side before the turn, or else the first
    for side in range(len(sides)):
        nearest = side if sides[side] == qubit and (nearest < 0 or side < 2 * position) else nearest
    if size == 1 and turned(turn, (0.0, 1.0, 0.0))[1] < 0 and nearest >= 0:
        reflection = 0.0, read_axis(x, first + nearest, size)
        turn = after(turn, reflection) if nearest < 2 * position else after(reflection, turn)
        x[first + (nearest ^ 1)] += math.pi
    for side in range(2 * position):
        if sides[side] == qubit:
            at = first + side * size
            write_axis(x, at, size, turned(turn, read_axis(x, at, size)))
    w, v = whole = after(turn, _rotation(circuit, qubit))
    if size == 1:
        write_axis(x, qubit, size, turned(whole, (0.0, 0.0, 1.0)))
        return
    sine = math.sqrt(dot(v, v))
    scale = math.copysign(2 * math.atan2(sine, abs(w)), w) / sine if sine else 0.0
    x[3 * qubit], x[3 * qubit + 1], x[3 * qubit + 2] = scaled(v, scale)
