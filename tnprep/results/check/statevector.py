"""A statevector simulator for the check. It shares nothing with the optimiser's kernels."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from tnprep.results.check.contraction import group_gates
from tnprep.results.check.diagram import Operation


def statevector(gates: Sequence[Operation], qubit_count: int) -> np.ndarray:
    """The state that the gates make from |0…0⟩, with one axis of size 2 per qubit."""
    state = np.array(1 + 0j)
    axes: list[int] = []  # the qubit on each axis; a qubit joins at its first gate
    for qubits, members in group_gates(qubits for qubits, _ in gates):
        unitary = _block_unitary(qubits, [gates[index] for index in members])
        state, axes = _apply(unitary, qubits, state, axes)
    for idle in sorted(set(range(qubit_count)) - set(axes)):
        state, axes = _apply(np.eye(2), [idle], state, axes)
    return state.transpose(np.argsort(axes))


def passes(supports: Iterable[tuple[int, ...]]) -> float:
    """The amplitudes that `statevector` passes over, summed over its blocks."""
    joined: set[int] = set()
    total = 0.0
    for qubits, _ in group_gates(supports):
        joined.update(qubits)
        total += 2.0 ** len(joined)
    return total


def _block_unitary(qubits: list[int], gates: Sequence[Operation]) -> np.ndarray:
    size = 2 ** len(qubits)
    columns = -1  # the label of the axis that is no qubit
    unitary, axes = np.eye(size).reshape([2] * len(qubits) + [size]), [*qubits, columns]
    for support, matrix in gates:
        unitary, axes = _apply(matrix, support, unitary, axes)
    return unitary.transpose([axes.index(axis) for axis in (*qubits, columns)]).reshape(size, size)


def _apply(
    unitary: np.ndarray, qubits: Sequence[int], state: np.ndarray, axes: list[int]
) -> tuple[np.ndarray, list[int]]:
    """The new state and its axes. A qubit that has no axis yet is in |0⟩."""
    inputs = [slice(None) if qubit in axes else 0 for qubit in qubits]
    tensor = unitary.reshape([2] * (2 * len(qubits)))[(..., *inputs)]
    summed = [axes.index(qubit) for qubit in qubits if qubit in axes]
    state = np.tensordot(tensor, state, (list(range(len(qubits), tensor.ndim)), summed))
    return state, [*qubits, *(axis for axis in axes if axis not in qubits)]
