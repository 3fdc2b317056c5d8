"""State preparation by a cascade of uniformly controlled rotations (Möttönen et al.)."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.multiplexor import gray_terms, walsh_transform, write_terms
from tnprep.circuits.writer import CircuitWriter, GateWriter

# An amplitude below this, in a state of unit norm, is rounding noise: its angles are left free.
NEGLIGIBLE_AMPLITUDE = 1e-15
# Two angles count as equal if taking one for the other moves the state by less than this.
SAME_STATE = 1e-14


def load_by_rotations(amplitudes: np.ndarray) -> Circuit:
    """A circuit on k qubits that takes |0…0⟩ to the normalised amplitudes, phase included.

    Qubit 0 is the most significant. A real state takes at most 2^k − k − 1 two-qubit gates, a
    complex one twice that, and a product state none.

    >>> load_by_rotations(np.array([1, 2, -3, 5, 1, 0, 2, 7])).n_2qb_gates()
    4
    """
    circuit = Circuit(np.size(amplitudes).bit_length() - 1)
    write_rotations(CircuitWriter(circuit), amplitudes, range(circuit.n_qubits))
    return circuit


def write_rotations(writer: GateWriter, amplitudes: np.ndarray, wires: Sequence[int]) -> None:
    """The gates of `load_by_rotations`, on these wires."""
    state = np.asarray(amplitudes, dtype=complex).reshape(-1)
    state = state / np.linalg.norm(state)
    levels = []
    while len(state) > 1:
        tilts, turns, state = _split_last(state)
        levels.append((tilts, turns))
    writer.add_phase(cmath.phase(state[0]))
    for target, (tilts, turns) in enumerate(reversed(levels)):
        # From |+⟩, on which a CX does nothing, the walk over the parities may start anywhere.
        writer.rotate(wires[target], "y", math.pi / 2)
        y_terms = gray_terms("y", walsh_transform(tilts - math.pi / 2))
        z_terms = gray_terms("z", walsh_transform(turns))
        terms = y_terms + z_terms[::-1] if any(t.mask for t in z_terms) else y_terms[::-1] + z_terms
        if terms:
            write_terms(writer, terms, wires[:target], wires[target], start=terms[0].mask)


def rotation_gates(qubit_count: int, *, is_complex: bool) -> int:
    """The most two-qubit gates that `load_by_rotations` takes."""
    return (1 + is_complex) * (2**qubit_count - qubit_count - 1)


def _split_last(state: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Angles and a shorter state, with state[x, :] = rest[x] · Rz(turns[x]) Ry(tilts[x]) |0⟩.

    Signs go into the tilts, so that a real state has no turns.
    """
    zero, one = np.where(np.abs(state) > NEGLIGIBLE_AMPLITUDE, state, 0).reshape(-1, 2).T
    relative = np.angle(one * zero.conj())
    # Rounding must not send equal turns of ±π/2 to opposite ends of the range.
    flips = np.floor(relative / math.pi + 0.5 + 1e-9)
    turns = _simplified(relative - flips * math.pi, np.minimum(np.abs(zero), np.abs(one)))
    signs = np.where((one * zero.conj() * np.exp(-1j * turns)).real < 0, -1, 1)
    tilts = 2 * np.arctan2(signs * np.abs(one), np.abs(zero))
    tilts = _simplified(tilts, np.hypot(np.abs(zero), np.abs(one)))
    half = np.exp(0.5j * turns)
    return tilts, turns, np.cos(tilts / 2) * half * zero + np.sin(tilts / 2) * one / half


def _simplified(angles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The angles, made independent of each control that matters only where the weight is zero."""
    shape = (2,) * (len(angles).bit_length() - 1)
    angles, weights = angles.reshape(shape), weights.reshape(shape)
    for axis in range(len(shape)):
        (first, second), (left, right) = np.split(angles, 2, axis), np.split(weights, 2, axis)
        if np.all(np.abs(first - second) * np.minimum(left, right) <= SAME_STATE):
            angles, weights = np.where(left >= right, first, second), np.maximum(left, right)
    return np.broadcast_to(angles, shape).reshape(-1)
