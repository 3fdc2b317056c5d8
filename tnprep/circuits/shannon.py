"""The quantum Shannon decomposition (Shende, Bullock and Markov) of unitaries and isometries.

A cosine-sine decomposition splits off one qubit, and leaves multiplexed unitaries: one for each
value of some controls. Demultiplexing turns these into uniformly controlled rotations between plain
unitaries, down to *leaves* of two qubits, or of as many as the writer can fit. The block-ZXZ form
of Krol and Al-Ars saves two gates per level. Qubits are listed most significant first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Protocol, runtime_checkable

import numpy as np

from tnprep.circuits.kak import spare_diagonal, write_two_qubit
from tnprep.circuits.multiplexor import MultiplexedRotation, Qubits
from tnprep.circuits.writer import GateWriter

Step = MultiplexedRotation | np.ndarray  # an array is a unitary on the last qubits

# The gates of a fitted leaf, by its qubits. At five parameters a gate, the least are 11, 49, 202.
LEAF_GATES = {3: 11, 4: 50, 5: 208}


@runtime_checkable
class LeafWriter(Protocol):
    """A `GateWriter` that finds its own gates for unitaries of 3 to `leaf` qubits."""

    leaf: int

    def fit(self, qubits: Qubits, unitary: np.ndarray) -> bool:
        """Write `unitary` up to a phase, or write nothing and return False."""


@dataclass(frozen=True, eq=False)
class MultiplexedUnitary:
    """One unitary on `qubits` for each value of the `controls`."""

    matrices: np.ndarray  # (2^controls, 2^qubits, 2^qubits)
    controls: Qubits
    qubits: Qubits

    def steps(self) -> Iterator[Step]:
        """In time order."""
        if self.controls:
            target, others = self.controls[0], self.controls[1:]
            before, angles, after = _demultiplexed(self.matrices)
            yield from MultiplexedUnitary(before, others, self.qubits).steps()
            yield MultiplexedRotation("z", target, others + self.qubits, angles)
            yield from MultiplexedUnitary(after, others, self.qubits).steps()
        else:
            yield self.matrices[0]


def isometry_steps(
    isometry: np.ndarray, qubits: Qubits
) -> tuple[MultiplexedUnitary, Iterator[Step]]:
    """The unitary on the input alone with which the isometry begins, and the steps after it.

    The last qubits carry the input, and the others start in |0⟩.
    """
    columns = isometry.shape[1]
    fresh = len(qubits) - (columns.bit_length() - 1)
    inputs, matrices = qubits[fresh:], isometry[None]
    unitaries, rotations = [], []
    for level in range(fresh):
        lefts, angles, rights = map(np.array, zip(*map(_thin_cosine_sine, matrices), strict=True))
        unitaries.append(MultiplexedUnitary(rights, qubits[:level], inputs))
        controls, angles = inputs + qubits[:level], 2 * angles.T.ravel()
        rotations.append(MultiplexedRotation("y", qubits[level], controls, angles, "last"))
        if rotations[-1].is_open:
            lefts[:, 1, :, columns // 2 :] *= -1  # the CZ that the rotation leaves out
        matrices = lefts.reshape(2 * len(matrices), -1, columns)
    gauge, *later = *unitaries, MultiplexedUnitary(matrices, qubits[:fresh], inputs)
    levels = zip(rotations, later, strict=True)
    return gauge, chain.from_iterable(chain([rotation], rest.steps()) for rotation, rest in levels)


def write_steps(
    writer: GateWriter, steps: Iterable[Step], qubits: Qubits, checkpoint: Callable[[], None]
) -> None:
    """Every two-qubit unitary but the last hands a diagonal on to the next.

    `checkpoint` is called often, and may raise to abandon the work.
    """
    diagonal, listed = np.ones(4), []
    for step in _down_to(writer.leaf if isinstance(writer, LeafWriter) else 2, steps, qubits):
        checkpoint()
        listed.append(step)
    for step in listed:
        checkpoint()
        if isinstance(step, MultiplexedRotation):
            step.write(writer)
        elif len(step) == 2:
            writer.apply(qubits[-1], step)
        elif len(step) > 4:
            own = qubits[1 - len(step).bit_length() :]
            if not (isinstance(writer, LeafWriter) and writer.fit(own, step)):
                write_steps(writer, _unitary_steps(step, own), own, checkpoint)
        else:
            unitary = step * diagonal
            diagonal = np.ones(4) if step is listed[-1] else spare_diagonal(unitary)
            write_two_qubit(writer, (qubits[-2], qubits[-1]), (unitary.T / diagonal).T)


def unitary_gates(qubit_count: int, leaf: int = 2) -> int:
    """The most two-qubit gates of a unitary, up to a diagonal on its last two qubits.

    >>> [unitary_gates(qubit_count) for qubit_count in range(1, 6)]
    [0, 2, 18, 94, 422]
    >>> unitary_gates(5, leaf=4)
    246
    """
    if qubit_count <= 2:
        return 2 * (qubit_count - 1)
    if qubit_count <= leaf:
        return LEAF_GATES[qubit_count]
    return 4 * unitary_gates(qubit_count - 1, leaf) + (3 << qubit_count - 1) - 2


def isometry_gates(inputs: int, qubit_count: int, leaf: int = 2) -> int:
    """The most two-qubit gates of an isometry, after its first unitary on one or more `inputs`.

    >>> isometry_gates(2, 3), isometry_gates(3, 4)
    (12, 52)
    """
    if inputs == qubit_count:
        return 0
    count = int(min(inputs, leaf) == 2)  # the last leaf hands no diagonal on
    for controls in range(1, qubit_count - inputs + 1):
        rotations = 1 << (inputs + controls - 1)
        count += (unitary_gates(inputs, leaf) << controls) + (controls + 1) * rotations - 1
    # With one input, the innermost rotations have one control, and take one gate for two.
    return count - (inputs == 1) * ((1 << qubit_count - 1) - 1)


def _down_to(leaf: int, steps: Iterable[Step], qubits: Qubits) -> Iterator[Step]:
    for step in steps:
        if isinstance(step, MultiplexedRotation) or len(step) <= 1 << leaf:
            yield step
        else:
            own = qubits[1 - len(step).bit_length() :]
            yield from _down_to(leaf, _unitary_steps(step, own), own)


def _unitary_steps(unitary: np.ndarray, qubits: Qubits) -> list[Step]:
    """Four unitaries on all but the first of three or more qubits, with rotations between."""
    from scipy.linalg import cossin  # slow to import

    top, rest, half = qubits[0], qubits[1:], len(unitary) // 2
    lefts, angles, rights = cossin(unitary, half, half, separate=True)
    first, early, inner_right = _demultiplexed(np.array(rights))
    inner_left, late, last = _demultiplexed(np.array(lefts))
    opening = MultiplexedRotation("z", top, rest, early, open_end="last")
    closing = MultiplexedRotation("z", top, rest, late, open_end="first")
    # The middle is multiplexed by the top qubit's Y, so it absorbs a controlled Y from each side.
    middle = inner_left * np.exp(1j * np.outer([-1, 1], angles))[:, None] @ inner_right
    if opening.is_open:
        middle[1, :, half // 2 :] *= -1
    if closing.is_open:
        middle[1, half // 2 :] *= -1
    second, central, third = _demultiplexed(middle)
    between = MultiplexedRotation("y", top, rest, central)
    return [first[0], opening, second[0], between, third[0], closing, last[0]]


def _demultiplexed(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(before, angles, after): the two halves are after · exp(∓i angles / 2) · before."""
    from scipy.linalg import schur

    zero, one = np.split(matrices.astype(complex), 2)
    forms = [schur(ratio, output="complex") for ratio in zero @ one.conj().transpose(0, 2, 1)]
    phases = np.array([np.angle(np.diag(triangle)) / 2 for triangle, _ in forms])
    after = np.array([vectors for _, vectors in forms])
    before = np.exp(1j * phases)[:, :, None] * (after.conj().transpose(0, 2, 1) @ one)
    return before, -2 * phases.ravel(), after


def _thin_cosine_sine(isometry: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(left, angles, right): the two halves are left[0] cos right and left[1] sin right."""
    from scipy.linalg import cossin

    columns = isometry.shape[1]
    bases, squares = np.linalg.qr(isometry.reshape(2, -1, columns))
    short = squares.reshape(-1, columns)
    unitary = np.hstack([short, np.linalg.qr(short, mode="complete")[0][:, columns:]])
    lefts, angles, rights = cossin(unitary, columns, columns, separate=True)
    return bases @ np.array(lefts), angles, rights[0]
