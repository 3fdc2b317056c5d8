"""A noisy circuit in the one form that every simulator here takes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.noise.model import NoiseModel

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@dataclass(frozen=True, eq=False)
class NoisyCircuit:
    """A product state and two-qubit gates, with one depolarising channel after each on each qubit.

    Gate g is the sum over b of `halves[g, 0, b] ⊗ halves[g, 1, b]`. `rates` holds the probability
    of each of X, Y and Z at every site: first the qubits' starts, then both qubits of each gate.
    The arrays but `pairs` are NumPy's, or torch's where a gradient is wanted.
    """

    starts: Any  # (qubits, 2)
    pairs: np.ndarray  # (gates, 2)
    halves: Any  # (gates, 2, bond 2, out 2, in 2)
    rates: Any  # (qubits + 2 gates,)


def noisy_circuit(circuit: NativeCircuit, model: NoiseModel) -> NoisyCircuit:
    """The lowered circuit under the model.

    Depolarising commutes with single-qubit gates, so each such gate and its error join the site
    before it.
    """
    count = circuit.qubit_count
    starts = np.tile(np.array([1, 0j]), (count, 1))
    halves: list[np.ndarray] = []
    pairs, angles = [], []
    single_qubit_gates = [0] * count
    latest = list(range(count))  # each qubit's site
    for gate in circuit.gates:
        if gate.name == "ZZPhase":
            half = gate.angles[0] / 2
            weights = np.array([math.cos(half), -1j * math.sin(half)])
            halves += [weights[:, None, None] * PAULIS[[0, 3]], PAULIS[[0, 3]]]
            for qubit in gate.qubits:
                latest[qubit] = len(single_qubit_gates)
                single_qubit_gates.append(0)
            pairs.append(gate.qubits)
            angles.append(gate.angles[0])
            continue
        site = latest[gate.qubits[0]]
        single_qubit_gates[site] += gate.name == "PhasedX"
        if site < count:
            starts[site] = gate.matrix() @ starts[site]
        else:
            halves[site - count] = gate.matrix() @ halves[site - count]
    rates = np.concatenate([np.zeros(count), np.repeat(model.pauli_rate(angles), 2)])
    # A channel shrinks the Bloch vector by 1 − 4 × its rate, and these factors multiply.
    shrinking = (1 - 4 * model.single_qubit_pauli_rate) ** np.array(single_qubit_gates)
    return NoisyCircuit(
        starts,
        np.array(pairs, np.int64).reshape(-1, 2),
        np.array(halves, complex).reshape(-1, 2, 2, 2, 2),
        rates * shrinking + (1 - shrinking) / 4,
    )


def acceptance(model: NoiseModel, bit: int) -> np.ndarray:
    """The probability that a qubit is read as `bit`, if it is 0 and if it is 1."""
    read_as_one = np.array([model.readout_error_0, 1 - model.readout_error_1])
    return read_as_one if bit else 1 - read_as_one
