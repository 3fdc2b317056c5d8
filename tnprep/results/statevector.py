"""A dense simulator for the check. It shares nothing with the optimiser's kernels."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from tnprep.circuits.native import Gate, NativeCircuit

# Gates are fused into blocks on this many qubits. A pass over a large state then costs about as
# much in arithmetic as in moving memory.
BLOCK_QUBITS = 5


def statevector(circuit: NativeCircuit) -> np.ndarray:
    """The state that the circuit makes from |0…0⟩, with one axis of size 2 a qubit."""
    state = np.array(np.exp(1j * circuit.phase))
    axes: list[int] = []  # the qubit on each axis; a qubit joins at its first gate
    for qubits, gates in group_gates(circuit.gates):
        state, axes = _apply(_block_unitary(qubits, gates), qubits, state, axes)
    for idle in sorted(set(range(circuit.qubit_count)) - set(axes)):
        state, axes = _apply(np.eye(2), [idle], state, axes)
    return state.transpose(np.argsort(axes))


def group_gates(gates: Iterable[Gate]) -> list[tuple[list[int], list[Gate]]]:
    """Blocks of (qubits, gates) on at most BLOCK_QUBITS qubits, with the same product in order."""
    blocks: list[tuple[set[int], list[Gate]]] = []
    latest: dict[int, int] = {}  # the last block that acts on each qubit
    waiting: dict[int, list[Gate]] = {}  # single-qubit gates go with the next two-qubit gate

    def place(qubits: tuple[int, ...], run: list[Gate]) -> None:
        index = max(latest.get(qubit, 0) for qubit in qubits)
        while index < len(blocks) and len(blocks[index][0].union(qubits)) > BLOCK_QUBITS:
            index += 1
        if index == len(blocks):
            blocks.append((set(), []))
        blocks[index][0].update(qubits)
        blocks[index][1].extend(run)
        latest.update(dict.fromkeys(qubits, index))

    for gate in gates:
        if len(gate.qubits) == 1:
            waiting.setdefault(gate.qubits[0], []).append(gate)
        else:
            earlier = [single for qubit in gate.qubits for single in waiting.pop(qubit, [])]
            place(gate.qubits, [*earlier, gate])
    for qubit, run in waiting.items():
        place((qubit,), run)
    return [(sorted(qubits), run) for qubits, run in blocks]


def _block_unitary(qubits: list[int], gates: Sequence[Gate]) -> np.ndarray:
    size = 2 ** len(qubits)
    columns = -1  # the label of the axis that is no qubit
    unitary, axes = np.eye(size).reshape([2] * len(qubits) + [size]), [*qubits, columns]
    for gate in gates:
        unitary, axes = _apply(gate.matrix(), gate.qubits, unitary, axes)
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
