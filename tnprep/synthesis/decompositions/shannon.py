"""Isometries of any size by linear algebra alone, to rounding error.

Each fresh wire is split off by a cosine-sine decomposition, which leaves multiplexed unitaries. A
state goes through its Schmidt decomposition (Plesch and Brukner). Wires are listed most significant
first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np
from scipy.linalg import cossin

from tnprep.engine.circuits.ansatz import Array
from tnprep.networks.tree.linalg import svd
from tnprep.synthesis.decompositions.cartan import spare_diagonal, write_two_qubit
from tnprep.synthesis.decompositions.multiplexor import Multiplexor, Wires
from tnprep.synthesis.decompositions.pieces import Piece, Writer, X, Y
from tnprep.synthesis.decompositions.unitaries import Stack, Step, unitary_count


def decompose(isometry: Array, checkpoint: Callable[[], None]) -> tuple[Piece, Array]:
    """A circuit for the columns' span, and the isometry that it really is, up to a phase.

    The last wires carry the input, and the others start in |0⟩. A real span keeps a real isometry.
    `checkpoint` is called often, and may raise to abandon the work.
    """
    wires = tuple(range(len(isometry).bit_length() - 1))
    decomposer = _Decomposer(Writer(len(wires)), checkpoint)
    if isometry.shape[1] == 1:
        decomposer.state(isometry[:, 0], wires)
        return decomposer.writer.piece(), isometry
    gauge, steps = _isometry(isometry, wires)
    decomposer.write(steps, wires)
    return decomposer.writer.piece(), isometry @ gauge.matrices[0].conj().T


@cache
def gate_count(fed: int, wires: int) -> int:
    """The most gates that `decompose` takes from `fed` wires to `wires`.

    >>> gate_count(2, 3), gate_count(3, 4), gate_count(0, 4), gate_count(0, 10)
    (12, 52, 9, 871)
    """
    if fed == wires or wires == 1:
        return 0
    if fed == 0:
        half = wires // 2
        unitaries = 2 * unitary_count(half) + (half > 1) * (2 - wires % 2)
        return gate_count(0, half) + half + unitaries + gate_count(half, wires - half)
    count = int(fed > 1)
    for controls in range(1, wires - fed + 1):
        rotations = 1 << (fed + controls - 1)
        count += (unitary_count(fed) << controls) + (controls + 1) * rotations - 1
    # With one fed wire, the innermost rotations have one control, and take one gate for two.
    return count - (fed == 1) * ((1 << wires - 1) - 1)


@dataclass(frozen=True)
class _Decomposer:
    writer: Writer
    checkpoint: Callable[[], None]

    def state(self, state: Array, wires: Wires) -> None:
        if len(wires) == 1:
            a, b = state
            self.writer.apply(wires[0], np.array([[a, -np.conj(b)], [b, np.conj(a)]]))
            return
        half = len(wires) // 2
        upper, lower = wires[:-half], wires[-half:]
        left, values, right = svd(state.reshape(-1, 1 << half))
        self.state(values, lower)
        for control, target in zip(lower, upper[-half:], strict=True):
            self.writer.controlled(control, target, X)
        for matrix, side in (left, upper), (right.T, lower):
            gauge, steps = _isometry(matrix, side)
            self.write(chain(gauge.steps(), steps), side)

    def write(self, steps: Iterable[Step], wires: Wires) -> None:
        """Every two-qubit unitary but the last hands a diagonal on to the next."""
        diagonal, listed = np.ones(4), []
        for step in steps:
            self.checkpoint()
            listed.append(step)
        for step in listed:
            self.checkpoint()
            if isinstance(step, Multiplexor):
                step.write(self.writer)
            elif len(step) == 2:
                self.writer.apply(wires[-1], step)
            else:
                unitary = step * diagonal
                diagonal = np.ones(4) if step is listed[-1] else spare_diagonal(unitary)
                write_two_qubit(self.writer, (wires[-2], wires[-1]), (unitary.T / diagonal).T)


def _isometry(isometry: Array, wires: Wires) -> tuple[Stack, Iterator[Step]]:
    """The unitary on the input alone with which the isometry begins, and the steps after it."""
    columns = isometry.shape[1]
    fresh = len(wires) - (columns.bit_length() - 1)
    fed, matrices = wires[fresh:], isometry[None]
    stacks: list[Stack] = []
    rotations: list[Multiplexor] = []
    for level in range(fresh):
        lefts, angles, rights = map(np.array, zip(*map(_thin_cosine_sine, matrices), strict=True))
        stacks.append(Stack(rights, wires[:level], fed))
        controls = fed + wires[:level]
        rotations.append(Multiplexor(Y, wires[level], controls, 2 * angles.T.ravel(), "last"))
        lefts[:, 1, :, columns // 2 :] *= -1  # the CZ that the multiplexor leaves out
        matrices = lefts.reshape(2 * len(matrices), -1, columns)
    gauge, *later = *stacks, Stack(matrices, wires[:fresh], fed)
    pairs = zip(rotations, later, strict=True)
    return gauge, (step for rotation, stack in pairs for step in chain([rotation], stack.steps()))


def _thin_cosine_sine(isometry: Array) -> tuple[Array, Array, Array]:
    """(left, angles, right): the two halves are left[0] cos right and left[1] sin right."""
    columns = isometry.shape[1]
    bases, squares = np.linalg.qr(isometry.reshape(2, -1, columns))
    short = squares.reshape(-1, columns)
    unitary = np.hstack([short, np.linalg.qr(short, mode="complete")[0][:, columns:]])
    lefts, angles, rights = cossin(unitary, columns, columns, separate=True)
    return bases @ np.array(lefts), angles, rights[0]
