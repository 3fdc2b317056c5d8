"""An ansatz as a pytket circuit, with one ZZPhase or CZ per gate."""

from __future__ import annotations

import numpy as np
from pytket.circuit import Circuit

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.local_gauge import bloch_matrices


def _polar_angles(vectors: Array) -> Array:
    """For each vector (count, 3), the half-turns of the Ry and then the Rz that take z to it."""
    x, y, z = vectors.T
    return np.column_stack([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)]) / np.pi


def to_pytket(ansatz: Ansatz) -> Circuit:
    """A circuit of Ry, Rz and ZZPhase or CZ that prepares the same state, up to a global phase."""
    circuit = Circuit(ansatz.qubit_count)
    starts = _polar_angles(bloch_matrices(ansatz.rotation_vectors())[:, :, 2])
    for qubit, (polar, azimuth) in enumerate(starts.tolist()):
        circuit.Ry(polar, qubit).Rz(azimuth, qubit)
    p, q = ansatz.vectors()
    angles = ansatz.angles / np.pi
    axes = np.stack([_polar_angles(p), _polar_angles(q)], axis=1).tolist()
    for pair, both, angle in zip(ansatz.pairs.tolist(), axes, angles.tolist(), strict=True):
        for qubit, (polar, azimuth) in zip(pair, both, strict=True):
            circuit.Rz(-azimuth, qubit).Ry(-polar, qubit)
        if ansatz.fixed_angle:
            circuit.CZ(*pair)
        else:
            circuit.ZZPhase(angle, *pair)
        for qubit, (polar, azimuth) in zip(pair, both, strict=True):
            circuit.Ry(polar, qubit).Rz(azimuth, qubit)
    return circuit
