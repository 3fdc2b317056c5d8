"""A noisy circuit in the form that every simulator here takes, and its exact density matrix."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.noise.model import NoiseModel, in_series

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# The superoperator ρ → PρP of each Pauli.
_CONJUGATIONS = np.einsum("pij,pkl->pikjl", PAULIS, PAULIS.conj()).reshape(4, 4, 4)


@dataclass(frozen=True, eq=False)
class NoisyCircuit:
    """A product state and two-qubit gates, with one depolarising channel after each on each qubit.

    Gate g is the sum over b of `halves[g, 0, b] ⊗ halves[g, 1, b]`, its operator Schmidt
    decomposition. A site is a tensor that a channel follows: first the qubits' starts, then both
    halves of each gate. `rates` holds the probability of each of X, Y and Z at every site.
    """

    starts: np.ndarray  # (qubits, 2)
    pairs: np.ndarray  # (gates, 2)
    halves: np.ndarray  # (gates, 2, bond 2, out 2, in 2)
    rates: np.ndarray  # (qubits + 2 gates,)


def noisy_circuit(circuit: NativeCircuit, model: NoiseModel) -> NoisyCircuit:
    """The lowered circuit under the model.

    Depolarising commutes with single-qubit gates, so each such gate and its error join the site
    before it, as does the memory error.
    """
    count = circuit.qubit_count
    starts = np.tile(np.array([1, 0j]), (count, 1))
    halves: list[np.ndarray] = []
    pairs, angles = [], []
    single_qubit_gates = [0] * count
    latest = list(range(count))  # each qubit's site
    for gate in circuit.gates:
        if gate.name == "ZZPhase":  # the halves below are this gate's, whatever the device
            half = gate.angle / 2
            weights = np.array([math.cos(half), -1j * math.sin(half)])
            halves += [weights[:, None, None] * PAULIS[[0, 3]], PAULIS[[0, 3]]]
            for qubit in gate.qubits:
                latest[qubit] = len(single_qubit_gates)
                single_qubit_gates.append(0)
            pairs.append(gate.qubits)
            angles.append(gate.angle)
            continue
        (qubit,) = gate.qubits  # no other two-qubit gate has a known error
        site = latest[qubit]
        single_qubit_gates[site] += not gate.is_diagonal
        if site < count:
            starts[site] = gate.matrix() @ starts[site]
        else:
            halves[site - count] = gate.matrix() @ halves[site - count]
    rates = np.concatenate([np.zeros(count), np.repeat(model.pauli_rate(angles), 2)])
    shrinking = (1 - 4 * model.single_qubit_pauli_rate) ** np.array(single_qubit_gates)
    coupled = np.array(pairs, np.int64).reshape(-1, 2)
    waiting = in_series((1 - shrinking) / 4, model.memory_pauli_rates(count, coupled))
    return NoisyCircuit(
        starts,
        coupled,
        np.array(halves, complex).reshape(-1, 2, 2, 2, 2),
        in_series(rates, waiting),
    )


def acceptance(model: NoiseModel, bit: int) -> np.ndarray:
    """The probability that a qubit is read as `bit`, if it is 0 and if it is 1."""
    read_as_one = np.array([model.readout_error_0, 1 - model.readout_error_1])
    return read_as_one if bit else 1 - read_as_one


def accepted_density(
    circuit: NoisyCircuit, data: Sequence[int], acceptances: Mapping[int, np.ndarray]
) -> np.ndarray:
    """The density matrix of the `data` qubits, whose trace is the probability of acceptance.

    `acceptances` gives every other qubit's probability of passing, if it is 0 and if it is 1.
    """
    count = len(circuit.starts)
    weights = np.column_stack([1 - 3 * circuit.rates, *[circuit.rates] * 3])
    channels = np.tensordot(weights, _CONJUGATIONS, 1)
    density = np.ones(())  # an axis of size 4 per qubit: its row bit, then its column bit
    for start, channel in zip(circuit.starts, channels, strict=False):
        density = np.multiply.outer(density, channel @ np.outer(start, start.conj()).ravel())
    axes = list(range(count))
    after_gates = channels[count:].reshape(-1, 2, 4, 4)
    for pair, halves, after in zip(
        circuit.pairs.tolist(), circuit.halves, after_gates, strict=True
    ):
        doubled = np.einsum("sbij,sckl->sbcikjl", halves, halves.conj()).reshape(2, 4, 4, 4)
        first, second = after[:, None] @ doubled
        step = np.einsum("bij,bkl->ikjl", first, second)
        density = np.tensordot(step, density, ((2, 3), [axes.index(qubit) for qubit in pair]))
        axes = pair + [qubit for qubit in axes if qubit not in pair]
    for qubit, passing in acceptances.items():
        density = np.tensordot(density, np.diag(passing).ravel(), (axes.index(qubit), 0))
        axes.remove(qubit)
    rows = [2 * axes.index(qubit) for qubit in data]
    order = rows + [axis + 1 for axis in rows]
    return density.reshape((2,) * len(order)).transpose(order).reshape(2 ** len(data), -1)


def sample_faults(probabilities: np.ndarray, runs: int, rng: np.random.Generator) -> np.ndarray:
    """Which places fail (runs, places), given that at least one does.

    The first fault is drawn by strata, so that the runs cover the circuit evenly.
    """
    by_now = -np.expm1(np.cumsum(np.log1p(-np.minimum(probabilities, 1 - 2**-53))))
    quantiles = (np.arange(runs) + rng.random(runs)) / runs
    firsts = np.minimum(np.searchsorted(by_now, quantiles * by_now[-1], "right"), len(by_now) - 1)
    faults = np.zeros((runs, len(probabilities)), bool)
    for row, first in zip(faults, firsts, strict=True):
        row[first:] = rng.random(len(row) - first) < probabilities[first:]
        row[first] = True
    return faults
