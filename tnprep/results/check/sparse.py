"""Exact simulation of a lowered circuit whose state has few terms, on any number of qubits.

Lowering merges the Hadamard gates of a CX into their neighbours, so the state is not sparse from
gate to gate. It is therefore held as a sparse state times one unitary per qubit, its frame. A
ZZPhase gate is a controlled gate between the frames, and for a CX it only permutes the terms.
"""

from __future__ import annotations

import cmath
import copy
import math

import numpy as np
from numpy.typing import NDArray

from tnprep.circuits.native import NativeCircuit
from tnprep.results.check.contraction import TooCostlyError

MOST_TERMS = 2**21  # each Toffoli gate that is under way multiplies 10,000 terms by 1.5
MOST_WORK = 3e10  # terms passed over, summed over the gates: a few minutes
SORTING_WORK = 20  # passes that take as long as sorting the terms
NOISE = 1e-10  # an amplitude or a matrix entry below this is rounding noise, and is dropped
MOST_DROPPED = 1e-7  # the norm of all that is dropped, which is a weight of 1e-14
GROWTH = 4  # once the terms have grown by this factor, every frame is chosen again
_ANY_AXIS = np.array([0.4472, 0.6180, 0.6466])  # no circuit has a reason to prefer it
_SAME_AXIS = 1e-7


def sparse_state(
    circuit: NativeCircuit, most_terms: int = MOST_TERMS, most_work: float = MOST_WORK
) -> tuple[NDArray[np.uint8], NDArray[np.complex128]]:
    """The bits (terms, qubits) and the amplitudes of the circuit's state, global phase included.

    They are within `MOST_DROPPED` of the true state in norm. `TooCostlyError` is raised if the
    state needs more terms or more work, which a circuit that is not built term by term soon does.
    """
    state, settled = _State(circuit.qubit_count), 1

    def require_affordable() -> None:
        if len(state) > most_terms or state.work > most_work or state.dropped > MOST_DROPPED:
            raise TooCostlyError(
                f"The circuit's state cannot be followed with {most_terms:,} terms, so it cannot "
                'be checked. Use the method "exact", or give fewer terms.'
            )

    for gate in circuit.gates:
        if not gate.is_two_qubit:
            state.frames[gate.qubits[0]] = gate.matrix() @ state.frames[gate.qubits[0]]
            continue
        state = _after_zz(state, gate.qubits[0], gate.qubits[1], gate.angle)
        if len(state) > GROWTH * settled:
            state.choose_frames()
            settled = len(state)
        require_affordable()
    for qubit in range(circuit.qubit_count):
        state.empty_frame(qubit)
        require_affordable()
    bits = np.stack([state.bit(qubit) for qubit in range(circuit.qubit_count)], axis=1)
    unit = state.amplitudes / np.linalg.norm(state.amplitudes)  # the frames' norms drift
    return bits.astype(np.uint8), unit * cmath.exp(1j * circuit.phase)


def _after_zz(state: _State, first: int, second: int, angle: float) -> _State:
    """The control is a qubit whose frame keeps z, or else the one that leaves fewer terms."""
    if state.branching == first or not _is_monomial(state.frames[first]):
        if _is_monomial(state.frames[second]):
            first, second = second, first
        elif not _is_monomial(state.frames[first]):
            state.close()
            other = state.copy()
            state.empty_frame(first)
            other.empty_frame(second)
            if len(other) < len(state):
                state, first, second = other, second, first
    if state.branching != second:
        state.close(choose=state.branching != first)
    sizes = np.abs(state.frames[first])
    kept, flipped = sizes[0].tolist()
    if noise := min(kept, flipped):  # taken out of the frame, so that it counts only once
        state.dropped += noise
        state.frames[first] = state.frames[first] * (sizes > NOISE)
    turn = cmath.exp(0.5j * (angle if kept > flipped else -angle))
    # Where the control is 0 the target turns about z, which joins its frame. Where it is 1, the
    # target then turns back by twice as much.
    frame = state.frames[second] = np.array([[1 / turn], [turn]]) * state.frames[second]
    back = frame.conj().T @ (np.array([[turn * turn], [1 / (turn * turn)]]) * frame)
    state.apply(back, second, state.bit(first))
    return state


def _is_monomial(unitary: np.ndarray) -> bool:
    """Whether it takes each basis state to one basis state."""
    return bool(min(abs(unitary[0, 0]), abs(unitary[0, 1])) < NOISE)


class _State:
    """`words` (words, terms) holds the terms' bits, 64 to a word.

    While one qubit is `branching`, its bit is 0 in `words`, and `amplitudes` has a column for
    each of its values. Arrays are replaced and never written to, so that copies can share them.
    """

    def __init__(self, qubit_count: int) -> None:
        self.frames = [np.eye(2, dtype=complex)] * qubit_count
        self.words = np.zeros((math.ceil(qubit_count / 64), 1), np.uint64)
        self.amplitudes = np.ones(1, complex)
        self.branching: int | None = None
        self.work = self.dropped = 0.0

    def __len__(self) -> int:
        return len(self.amplitudes)

    def copy(self) -> _State:
        twin = copy.copy(self)
        twin.frames = list(self.frames)
        return twin

    def bit(self, qubit: int) -> NDArray[np.bool_]:
        return np.asarray(self.words[qubit // 64] & np.uint64(1 << qubit % 64) != 0)

    def apply(self, unitary: np.ndarray, qubit: int, where: NDArray[np.bool_] | None) -> None:
        """Acts on the terms in `where`, or on all. No other qubit may be branching."""
        self.work += len(self)
        if self.branching is None and _is_monomial(unitary):
            (a, b), (c, d) = unitary.tolist()
            flips = abs(b) > abs(a)
            self.dropped += min(abs(a), abs(b))
            chosen = np.ones(len(self), bool) if where is None else where
            kinds = chosen.view(np.uint8) << self.bit(qubit).view(np.uint8)
            factors = np.array([1, c, b] if flips else [1, a, d])
            self.amplitudes = self.amplitudes * factors.take(kinds)
            if flips:
                self._flip(qubit, chosen)
            return
        if self.branching is None:
            where = self._open(qubit, where)
        turned = self.amplitudes @ unitary.T
        self.amplitudes = (
            turned if where is None else np.where(where[:, None], turned, self.amplitudes)
        )

    def empty_frame(self, qubit: int) -> None:
        """Moves the qubit's frame into the terms."""
        self.close()
        self.apply(self.frames[qubit], qubit, None)
        self.frames[qubit] = np.eye(2, dtype=complex)
        self.close(choose=False)

    def choose_frames(self) -> None:
        for qubit in range(len(self.frames)):
            self.close()
            if (bit := self.bit(qubit)).any() and not bit.all():
                self._open(qubit, None)
        self.close()

    def close(self, *, choose: bool = True) -> None:
        """Lists the branching qubit's terms again, if `choose` in the frame that gives fewest."""
        if (qubit := self.branching) is None:
            return
        halves = self.amplitudes
        kept = np.abs(halves) > NOISE
        if choose and np.count_nonzero(kept) > len(halves):
            basis = _commonest_basis(halves)
            turned = halves @ basis.conj()
            if np.count_nonzero(fewer := np.abs(turned) > NOISE) < np.count_nonzero(kept):
                halves, kept, self.frames[qubit] = turned, fewer, self.frames[qubit] @ basis
        self.dropped += float(np.linalg.norm(halves[~kept]))
        places = np.flatnonzero(kept)
        self.words, self.amplitudes = self.words.take(places >> 1, 1), halves.take(places)
        self._flip(qubit, places & 1)
        self.branching = None

    def _flip(self, qubit: int, where: np.ndarray) -> None:
        self.words = self.words.copy()
        self.words[qubit // 64] ^= where.astype(np.uint64) << np.uint64(qubit % 64)

    def _open(self, qubit: int, where: NDArray[np.bool_] | None) -> NDArray[np.bool_] | None:
        """Pairs the terms that differ only in this qubit. Returns `where` for the pairs."""
        self.work += SORTING_WORK * len(self)
        bit = self.bit(qubit)
        self._flip(qubit, bit)
        order = np.lexsort(self.words)
        words = self.words.take(order, 1)
        starts = np.append(True, (words[:, 1:] != words[:, :-1]).any(axis=0))
        halves = np.zeros((np.count_nonzero(starts), 2), complex)
        halves.put(2 * np.cumsum(starts) - 2 + bit[order], self.amplitudes[order])
        self.words, self.amplitudes, self.branching = words.compress(starts, 1), halves, qubit
        return None if where is None else where[order[starts]]


def _commonest_basis(states: np.ndarray) -> np.ndarray:
    """The basis, as columns, that holds the most of these states (count, 2) of one qubit."""
    zero, one = np.abs(states.T) ** 2
    coherence = 2 * states[:, 0].conj() * states[:, 1]
    bloch = np.stack([coherence.real, coherence.imag, zero - one], axis=1)
    axes = np.round(np.abs(bloch @ _ANY_AXIS) / (zero + one) / _SAME_AXIS)
    values, counts = np.unique(axes, return_counts=True)
    heaviest = np.argmax((axes == values[counts.argmax()]) * (zero + one))
    a, b = states[heaviest] / np.linalg.norm(states[heaviest])
    return np.array([[a, -b.conjugate()], [b, a.conjugate()]])
