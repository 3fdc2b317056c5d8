"""An ansatz as a pytket circuit, with one ZZPhase or CZ per gate."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from tnprep.circuits.writer import Command, circuit_of
from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.local_gauge import bloch_matrices

if TYPE_CHECKING:
    from pytket.circuit import Circuit


def to_pytket(ansatz: Ansatz) -> Circuit:
    """A circuit of PhasedX and ZZPhase or CZ that prepares the same state, up to a global phase."""
    return circuit_of(ansatz.qubit_count, _commands(ansatz))


def _commands(ansatz: Ansatz) -> Iterator[Command]:
    starts = _pulses(bloch_matrices(ansatz.rotation_vectors())[:, :, 2])
    for qubit, pulse in enumerate(starts.tolist()):
        yield "PhasedX", pulse, [qubit]
    pulses = np.stack([*map(_pulses, ansatz.vectors())], axis=1).tolist()
    angles = (ansatz.angles / np.pi).tolist()
    for pair, both, angle in zip(ansatz.pairs.tolist(), pulses, angles, strict=True):
        for qubit, (tilt, axis) in zip(pair, both, strict=True):
            yield "PhasedX", (-tilt, axis), [qubit]
        yield ("CZ", (), pair) if ansatz.fixed_angle else ("ZZPhase", [angle], pair)
        for qubit, pulse in zip(pair, both, strict=True):
            yield "PhasedX", pulse, [qubit]


def _pulses(vectors: Array) -> Array:
    """For each vector (count, 3), the half-turns of the PhasedX that takes z to it."""
    x, y, z = vectors.T
    return np.column_stack([np.arctan2(np.hypot(x, y), z), np.arctan2(x, -y)]) / np.pi
