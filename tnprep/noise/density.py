"""The exact density matrix of a small noisy circuit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from tnprep.noise.circuit import PAULIS, NoisyCircuit

_CONJUGATIONS = np.einsum("pij,pkl->pikjl", PAULIS, PAULIS.conj()).reshape(4, 4, 4)


def accepted_density(
    circuit: NoisyCircuit, data: Sequence[int], acceptances: Mapping[int, np.ndarray]
) -> np.ndarray:
    """The density matrix of the `data` qubits, whose trace is the probability of acceptance.

    `acceptances` gives every other qubit's probability of passing, if it is 0 and if it is 1.
    """
    count = len(circuit.starts)
    weights = np.column_stack([1 - 3 * circuit.rates, *[circuit.rates] * 3])
    channels = np.tensordot(weights, _CONJUGATIONS, 1)
    density = np.ones(())  # an axis of size 4 a qubit: its row bit, then its column bit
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
