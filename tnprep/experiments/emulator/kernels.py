"""Runs a schedule on a statevector that grows and shrinks, for shots that share their errors.

Shots travel together until a measurement parts them, so no amplitude is computed twice.
"""

import cmath
import math

import numpy as np

from tnprep.engine.compilation import kernel
from tnprep.results.sampling.program import NONE, X, Z
from tnprep.results.sampling.schedule import COUPLE, GROW, PHASE, TURN


@kernel
def push_errors(
    qubits: np.ndarray, is_turn: np.ndarray, paulis: np.ndarray, flips: np.ndarray
) -> np.ndarray:
    """Pauli frame: moves each error forward to its qubit's next turn, so that the gates commute.

    `qubits` has the columns (qubit, partner), and `paulis` (gate, qubit, Pauli) in time order.
    Gives for a turn the Pauli just before it, and for a diagonal gate 1 if a passing X negated its
    angle. `flips` starts at zero, and ends at 1 for each qubit that has an X left over.
    """
    marks = np.zeros(len(qubits), np.uint8)
    error = 0
    for gate in range(len(qubits)):
        qubit, partner = qubits[gate]
        if is_turn[gate]:
            marks[gate], flips[qubit] = flips[qubit], 0
        else:
            marks[gate] = (flips[qubit] ^ (flips[partner] if partner != NONE else 0)) & X
        while error < len(paulis):
            after, struck, pauli = paulis[error]
            if after != gate:
                break
            flips[struck] ^= pauli
            error += 1
    for qubit in range(len(flips)):
        flips[qubit] &= X
    return marks


@kernel
def run_steps(
    steps: np.ndarray,
    angles: np.ndarray,
    matrices: np.ndarray,
    conditions: np.ndarray,
    marks: np.ndarray,
    records: np.ndarray,
    state: np.ndarray,
    bits: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Fills `bits` (shots, qubits), which starts at zero, with each qubit's value at its last turn.

    `records[qubit, value]` is the bit that is then read. `state` is room for the widest state.
    `steps` is a `Schedule`'s, `marks` is from `push_errors`, and the others are a `Program`'s.
    """
    # A branch is its next step, its shots from `first` to `end`, and its state.
    branches = [(0, 0, len(bits), np.ones(1, np.complex128))]
    while branches:
        start, first, end, saved = branches.pop()
        size = len(saved)
        for index in range(size):
            state[index] = saved[index]
        turn = 0.0  # the angle of the Rz that has gathered before the next turn
        for step in range(start, len(steps)):
            kind, gate, place, other = steps[step]
            angle = -angles[gate] if marks[gate] else angles[gate]
            if kind == GROW:
                state[size : 2 * size] = 0
                size *= 2
            elif kind == PHASE:
                control, wanted = conditions[gate]
                if control == NONE or records[control, bits[first, control]] == wanted:
                    turn += -angle if other != NONE and bits[first, other] else angle
            elif kind == COUPLE:
                _couple(state[:size], place, other, cmath.exp(1j * angle))
            elif kind == TURN:
                _turn(state[:size], place, matrices[gate], marks[gate], turn)
                turn = 0.0
            else:
                zero, one = _weights(state[:size], place)
                middle = first
                for _ in range(end - first):
                    middle += rng.random() * (zero + one) >= one
                bits[middle:end, other] = 1
                size //= 2
                if first < middle < end:
                    half = np.empty(size, np.complex128)
                    _collapse(state, place, 1, one, half)
                    branches.append((step + 1, middle, end, half))
                    end = middle
                if middle == end:
                    _collapse(state, place, 0, zero, state[:size])
                else:
                    _collapse(state, place, 1, one, state[:size])


@kernel
def _couple(state: np.ndarray, place: int, other: int, phase: complex) -> None:
    """A ZZPhase, but for its global phase."""
    for index in range(len(state)):
        state[index] *= phase if ((index >> place) ^ (index >> other)) & 1 else 1


@kernel
def _turn(state: np.ndarray, place: int, matrix: np.ndarray, pauli: int, angle: float) -> None:
    """Rz(angle), then the Pauli, then the matrix, but for their global phase."""
    phase = -cmath.exp(1j * angle) if pauli & Z else cmath.exp(1j * angle)
    swap = pauli & X
    a, b = matrix[0, swap], matrix[0, 1 - swap] * phase
    c, d = matrix[1, swap], matrix[1, 1 - swap] * phase
    stride = 1 << place
    for block in range(0, len(state), 2 * stride):
        for index in range(np.uint64(block), np.uint64(block + stride)):
            high = index + np.uint64(stride)
            zero, one = state[index], state[high]
            state[index], state[high] = a * zero + b * one, c * zero + d * one


@kernel
def _weights(state: np.ndarray, place: int) -> tuple[float, float]:
    zero = one = 0.0
    for index in range(len(state)):
        weight = state[index].real ** 2 + state[index].imag ** 2
        bit = index >> place & 1
        zero, one = zero + weight * (1 - bit), one + weight * bit
    return zero, one


@kernel
def _collapse(state: np.ndarray, place: int, bit: int, weight: float, half: np.ndarray) -> None:
    """The state after reading `bit`, without that place. `half` may be the start of `state`."""
    scale, below = 1 / math.sqrt(weight), (1 << place) - 1
    for index in range(len(half)):
        half[index] = scale * state[(index & ~below) << 1 | bit << place | index & below]
