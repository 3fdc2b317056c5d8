"""Circuits and combs as lists of labelled tensors, ready to be contracted."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from tnprep.circuits.native import NativeCircuit

if TYPE_CHECKING:
    from tnprep.networks.comb import Comb

# An array and a label for each axis. The label k is the output of qubit k.
Tensor = tuple[np.ndarray, tuple[Hashable, ...]]
# The qubits of a gate and its matrix. A two-qubit gate is diagonal.
Operation = tuple[tuple[int, ...], np.ndarray]


def operations(circuit: NativeCircuit) -> list[Operation]:
    """The circuit's gates as matrices, its global phase first."""
    phase = np.exp(1j * circuit.phase) * np.eye(2)
    return [((0,), phase), *((gate.qubits, gate.matrix()) for gate in circuit.gates)]


def circuit_tensors(
    gates: Iterable[Operation], qubit_count: int, fixed: Mapping[int, int]
) -> list[Tensor]:
    """The state made from |0…0⟩, in time order, with the `fixed` qubits projected on their bits.

    A two-qubit gate is two halves joined by a bond of size 2, and every single-qubit gate is
    multiplied into a neighbour.
    """
    tensors: list[Tensor] = []
    last: dict[int, int] = {}  # each qubit's latest tensor, whose first axis is the qubit's wire
    pending = [np.eye(2)] * qubit_count
    for qubits, matrix in gates:
        if len(qubits) == 1:
            pending[qubits[0]] = matrix @ pending[qubits[0]]
            continue
        bond = ("gate", len(tensors))
        halves = (np.eye(2), np.diagonal(matrix).reshape(2, 2).T)  # each is (wire, bond)
        for qubit, half in zip(qubits, halves, strict=True):
            array = half[:, :, None] * pending[qubit][:, None, :]  # (out, bond, in)
            wire = ("wire", len(tensors))
            if qubit in last:
                tensors.append((array, (wire, bond, ("wire", last[qubit]))))
            else:
                tensors.append((array[:, :, 0], (wire, bond)))
            last[qubit], pending[qubit] = len(tensors) - 1, np.eye(2)
    for qubit in range(qubit_count):
        if qubit not in last:
            last[qubit] = len(tensors)
            tensors.append((np.array([1.0, 0.0]), (qubit,)))
        array, labels = tensors[last[qubit]]
        array, labels = np.tensordot(pending[qubit], array, 1), labels[1:]
        tensors[last[qubit]] = (
            (array[fixed[qubit]], labels) if qubit in fixed else (array, (qubit, *labels))
        )
    return tensors


def comb_bra(comb: Comb, data_qubits: Sequence[int]) -> list[Tensor]:
    """The comb's conjugate, with its qubit k joined to the circuit's qubit `data_qubits[k]`."""
    tensors: list[Tensor] = []
    for k, (joint, tooth, qubits) in enumerate(
        zip(comb.spine, comb.teeth, comb.qubits, strict=True)
    ):
        tensors.append((joint, (("spine", k), ("tooth", k, 0), ("spine", k + 1))))
        for step, (array, qubit) in enumerate(zip(tooth, qubits, strict=True)):
            tensors.append(
                (array, (("tooth", k, step), data_qubits[qubit], ("tooth", k, step + 1)))
            )
    return [
        (
            array.conj().squeeze(),
            tuple(x for x, n in zip(labels, array.shape, strict=True) if n > 1),
        )
        for array, labels in tensors
    ]


def squared_norm_tensors(ket: Sequence[Tensor]) -> list[Tensor]:
    """A state joined to its own conjugate."""
    bra = [
        (array.conj(), tuple(x if isinstance(x, int) else ("bra", x) for x in labels))
        for array, labels in ket
    ]
    return [*ket, *bra]


def light_cone(gates: Sequence[Operation], qubits: Iterable[int]) -> list[Operation]:
    """The gates that can change what is measured on the qubits."""
    reached, kept = set(qubits), []
    for gate in reversed(gates):
        if reached.intersection(gate[0]):
            reached.update(gate[0])
            kept.append(gate)
    return kept[::-1]
