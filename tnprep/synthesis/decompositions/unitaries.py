"""Multiplexed unitaries as multiplexed rotations between unitaries on two wires.

This is the quantum Shannon decomposition of Shende, Bullock and Markov, with the two gates a level
that the block-ZXZ form of Krol and Al-Ars saves.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cossin, schur

from tnprep.engine.circuits.ansatz import Array
from tnprep.synthesis.decompositions.multiplexor import Multiplexor, Wires
from tnprep.synthesis.decompositions.pieces import Y, Z

Step = Multiplexor | Array  # an array is a unitary on the last wire or the last two


@dataclass(frozen=True, eq=False)
class Stack:
    """One unitary on `wires` for each value of the `controls`."""

    matrices: Array  # (2^controls, 2^wires, 2^wires)
    controls: Wires
    wires: Wires

    def steps(self) -> Iterator[Step]:
        """In order of time."""
        if self.controls:
            target, others = self.controls[0], self.controls[1:]
            before, angles, after = _demultiplexed(self.matrices)
            yield from Stack(before, others, self.wires).steps()
            yield Multiplexor(Z, target, others + self.wires, angles)
            yield from Stack(after, others, self.wires).steps()
        elif len(self.wires) <= 2:
            yield self.matrices[0]
        else:
            yield from _unitary_steps(self.matrices[0], self.wires[0], self.wires[1:])


def unitary_count(wires: int) -> int:
    """The gates of a unitary, up to a diagonal on its last two wires.

    >>> [unitary_count(wires) for wires in range(1, 6)]
    [0, 2, 18, 94, 422]
    """
    return 2 * (wires - 1) if wires <= 2 else 4 * unitary_count(wires - 1) + (3 << wires - 1) - 2


def _unitary_steps(unitary: Array, top: int, rest: Wires) -> Iterator[Step]:
    half = len(unitary) // 2
    lefts, angles, rights = cossin(unitary, half, half, separate=True)
    first, early, inner_right = _demultiplexed(np.array(rights))
    inner_left, late, last = _demultiplexed(np.array(lefts))
    # The middle is multiplexed by the top wire's Y, so it absorbs a controlled Y from each side.
    middle = inner_left * np.exp(1j * np.outer([-1, 1], angles))[:, None] @ inner_right
    signs = np.repeat([1, -1], half // 2)
    middle[1] *= np.outer(signs, signs)
    second, central, third = _demultiplexed(middle)
    yield from Stack(first, (), rest).steps()
    yield Multiplexor(Z, top, rest, early, open_end="last")
    yield from Stack(second, (), rest).steps()
    yield Multiplexor(Y, top, rest, central)
    yield from Stack(third, (), rest).steps()
    yield Multiplexor(Z, top, rest, late, open_end="first")
    yield from Stack(last, (), rest).steps()


def _demultiplexed(matrices: Array) -> tuple[Array, Array, Array]:
    """(before, angles, after): the stack's halves are after · exp(∓i angles / 2) · before."""
    zero, one = np.split(matrices.astype(complex), 2)
    forms = [schur(ratio, output="complex") for ratio in zero @ one.conj().transpose(0, 2, 1)]
    phases = np.array([np.angle(np.diag(triangle)) / 2 for triangle, _ in forms])
    after = np.array([vectors for _, vectors in forms])
    before = np.exp(1j * phases)[:, :, None] * (after.conj().transpose(0, 2, 1) @ one)
    return before, -2 * phases.ravel(), after
