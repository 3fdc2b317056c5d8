"""The quantum Shannon decomposition of a block, as a piece of an ansatz."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from tnprep.circuits.schmidt import schmidt_gates, write_state
from tnprep.circuits.shannon import isometry_gates, isometry_steps, write_steps
from tnprep.engine.circuits.ansatz import Array
from tnprep.synthesis.decompositions.pieces import Piece, Writer


def decompose(isometry: Array, checkpoint: Callable[[], None]) -> tuple[Piece, Array]:
    """A circuit for the columns' span, and the isometry that it really is, up to a phase.

    The last wires carry the input, and the others start in |0⟩. A real span keeps a real isometry.
    `checkpoint` is called often, and may raise to abandon the work.
    """
    wires = tuple(range(len(isometry).bit_length() - 1))
    writer = Writer(len(wires))
    if isometry.shape[1] == 1:
        write_state(writer, isometry[:, 0], wires, checkpoint)
        return writer.piece(), isometry
    gauge, steps = isometry_steps(isometry, wires)
    write_steps(writer, steps, wires, checkpoint)
    return writer.piece(), isometry @ gauge.matrices[0].conj().T


@cache
def gate_count(fed: int, wires: int) -> int:
    """The most gates that `decompose` takes from `fed` wires to `wires`."""
    return isometry_gates(fed, wires) if fed else schmidt_gates(wires)
