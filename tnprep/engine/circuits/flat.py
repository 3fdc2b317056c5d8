"""A circuit as the search's kernels hold it, and their ways to rearrange its gates."""

from typing import NamedTuple

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.compilation import kernel


class Flat(NamedTuple):
    """An `Ansatz` with its parameters in one vector."""

    pairs: Array
    x: Array
    qubits: int
    own_qubits: int
    width: int  # parameters of a gate; a rotation has half as many


def flat(ansatz: Ansatz) -> Flat:
    width = ansatz.gates.shape[1]
    return Flat(ansatz.pairs, ansatz.parameters, ansatz.qubit_count, ansatz.own_qubits, width)


def unflat(pairs: Array, x: Array, like: Ansatz) -> Ansatz:
    """The circuit with the qubits and the kind of gates of `like`."""
    rotations, gates = x[: like.rotations.size], x[like.rotations.size :]
    return Ansatz(
        rotations.reshape(like.rotations.shape),
        pairs,
        gates.reshape(-1, like.gates.shape[1]),
        like.controls,
        like.fixed_angle,
    )


@kernel
def first_parameter(circuit: Flat, gate: int) -> int:
    return circuit.qubits * circuit.width // 2 + gate * circuit.width


@kernel
def with_arrays(circuit: Flat, pairs: Array, x: Array) -> Flat:
    return Flat(pairs, x, circuit.qubits, circuit.own_qubits, circuit.width)


@kernel
def arranged(circuit: Flat, order: Array, new_pairs: Array, new_gates: Array) -> Flat:
    """The circuit of the gates with these numbers. Those of the new gates follow the old ones."""
    old, width, first = len(circuit.pairs), circuit.width, circuit.qubits * circuit.width // 2
    pairs, x = np.empty((len(order), 2), np.int64), np.empty(first + len(order) * width)
    for i in range(first):
        x[i] = circuit.x[i]
    for place in range(len(order)):
        gate = order[place]
        for i in range(2):
            pairs[place, i] = circuit.pairs[gate, i] if gate < old else new_pairs[gate - old, i]
        for i in range(width):
            value = circuit.x[first + gate * width + i] if gate < old else new_gates[gate - old, i]
            x[first + place * width + i] = value
    return with_arrays(circuit, pairs, x)


@kernel
def selected(circuit: Flat, order: Array) -> Flat:
    """As `Ansatz.selected`, for gates' numbers."""
    return arranged(circuit, order, circuit.pairs, np.empty((0, 0)))


@kernel
def inserted(circuit: Flat, positions: Array, pairs: Array, gates: Array, chosen: Array) -> Flat:
    """The circuit with each chosen new gate just before the old one at its position."""
    old, count = len(circuit.pairs), 0
    order = np.empty(old + len(chosen), np.int64)
    for position in range(old + 1):
        for k in chosen:
            if positions[k] == position:
                order[count] = old + k
                count += 1
        if position < old:
            order[count] = position
            count += 1
    return arranged(circuit, order, pairs, gates)


@kernel
def without(circuit: Flat, chosen: Array) -> Flat:
    """The circuit less these distinct gates."""
    order, count = np.empty(len(circuit.pairs), np.int64), 0
    for gate in range(len(order)):
        order[count] = gate
        count += 1
        for k in chosen:
            count -= k == gate
    return selected(circuit, order[:count])
