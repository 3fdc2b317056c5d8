"""Circuits and combs as lists of labelled tensors, ready to be contracted."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from tnprep.circuits.native import NativeCircuit

if TYPE_CHECKING:
    from tnprep.networks.tree.comb import Comb

# An array and a label for each axis. The label k is the output of qubit k. A label may be on
# more than two tensors.
Tensor = tuple[np.ndarray, tuple[Hashable, ...]]
# The qubits of a gate and its matrix. The two-qubit gates of a native circuit are diagonal.
Operation = tuple[tuple[int, ...], np.ndarray]


def operations(circuit: NativeCircuit) -> list[Operation]:
    """The circuit's gates as matrices, its global phase first."""
    phase = np.exp(1j * circuit.phase) * np.eye(2)
    return [((0,), phase), *((gate.qubits, gate.matrix()) for gate in circuit.gates)]


def diagonal_of(matrix: np.ndarray) -> np.ndarray:
    """A diagonal two-qubit gate's entries (first bit, second bit). Any other gate is refused."""
    diagonal = np.diagonal(matrix)
    if np.count_nonzero(matrix) != np.count_nonzero(diagonal):
        raise ValueError(f"The check needs diagonal two-qubit gates, but got\n{matrix}")
    return diagonal.reshape(2, 2)


def circuit_tensors(
    gates: Iterable[Operation],
    qubit_count: int,
    fixed: Mapping[int, int],
    *,
    omit: Container[int] = (),
    given: Mapping[int, Hashable] | None = None,
) -> list[Tensor]:
    """The state made from |0…0⟩, with the `fixed` qubits projected on their bits.

    A two-qubit gate is diagonal, so it is a 2 × 2 matrix between its two wires and cuts neither:
    its rank is 2. The qubits in `omit` are left out, and those in `given` are existing labels.
    """
    tensors: list[Tensor] = []
    wires: dict[int, Hashable] = dict(given or {})
    pending = {qubit: np.eye(2) for qubit in range(qubit_count) if qubit not in omit}

    def advance(qubit: int) -> Tensor:
        """The qubit's single-qubit gates as one tensor, whose first axis has no label yet."""
        matrix, pending[qubit] = pending[qubit], np.eye(2)
        return (matrix, (wires[qubit],)) if qubit in wires else (matrix[:, 0], ())

    for qubits, matrix in gates:
        if len(qubits) == 1:
            pending[qubits[0]] = matrix @ pending[qubits[0]]
            continue
        for qubit in qubits:
            if qubit in pending:
                array, labels = advance(qubit)
                wires[qubit] = ("wire", len(tensors))
                tensors.append((array, (wires[qubit], *labels)))
        tensors.append((diagonal_of(matrix), tuple(wires[q] for q in qubits)))
    for qubit in pending:
        array, labels = advance(qubit)
        tensors.append(
            (array[fixed[qubit]], labels) if qubit in fixed else (array, (qubit, *labels))
        )
    return tensors


def comb_bra(comb: Comb, data_qubits: Sequence[int]) -> list[Tensor]:
    """The comb's conjugate, with its qubit k joined to the circuit's qubit `data_qubits[k]`."""
    wires: Sequence[Hashable] = data_qubits
    return [(array, tuple(labels)) for array, labels in comb.bra(wires, lambda size: object())]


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
