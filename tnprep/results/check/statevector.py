"""The first check's simulators: a statevector, and exact contraction of a wide circuit's state.

They share nothing with the optimiser's kernels.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from tnprep.results.check.contraction import (
    WORK_LIMIT,
    TooCostlyError,
    choose_core,
    find_order,
    group_gates,
)
from tnprep.results.check.diagram import Operation, Tensor, circuit_tensors

_COPY = np.eye(4)[[0, 1, 3, 2]]  # CX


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


def contract(
    tensors: Sequence[Tensor], output: Sequence[Hashable] = (), *, limit: float = WORK_LIMIT
) -> np.ndarray:
    """The sum over every label that is not in `output`, with axes in the order of `output`."""
    shapes = [dict(zip(labels, array.shape, strict=True)) for array, labels in tensors]
    tree = find_order(shapes, output, limit)
    return np.asarray(tree.contract([np.asarray(array, dtype=complex) for array, _ in tensors]))


def project(
    gates: Sequence[Operation],
    qubit_count: int,
    fixed: Mapping[int, int],
    *,
    bra: Sequence[Tensor] = (),
    output: Sequence[int] = (),
    limit: float = WORK_LIMIT,
) -> np.ndarray:
    """The state with each qubit `fixed` at a bit, joined to `bra`, or left as an `output` axis."""
    core, trial_work = choose_core((qubits for qubits, _ in gates), limit)
    whole = [*circuit_tensors(gates, qubit_count, fixed), *bra]
    if not core:
        return contract(whole, output, limit=limit)
    if trial_work:
        with suppress(TooCostlyError):
            return contract(whole, output, limit=trial_work)
    return contract([*_with_core(gates, qubit_count, fixed, core), *bra], output, limit=limit)


def _with_core(
    gates: Sequence[Operation], qubit_count: int, fixed: Mapping[int, int], core: list[int]
) -> list[Tensor]:
    """The state as the core's statevector and the other qubits' tensors.

    A diagonal gate across the core's edge needs only the core qubit's bit at that moment. The bit
    is copied to a further axis of the statevector, and the gate is joined to that axis.
    """
    axis = {qubit: index for index, qubit in enumerate(core)}
    labels: list[Hashable] = list(core)
    inside: list[Operation] = []
    outside: list[Operation] = []
    copies: dict[int, Hashable] = {}  # by a qubit number that the circuit does not use
    for qubits, matrix in gates:
        held = [axis[qubit] for qubit in qubits if qubit in axis]
        if len(held) == len(qubits):
            inside.append((tuple(held), matrix))
            continue
        copy = qubit_count + len(copies)
        if held:
            inside.append(((held[0], len(labels)), _COPY))
            copies[copy] = ("copy", copy)
            labels.append(copies[copy])
        outside.append((tuple(copy if qubit in axis else qubit for qubit in qubits), matrix))
    bits = [fixed.get(qubit, slice(None)) for qubit in core]
    state = statevector(inside, len(labels))[(*bits, ...)]
    rest = circuit_tensors(outside, qubit_count, fixed, omit=axis.keys(), given=copies)
    return [(state, tuple(label for label in labels if label not in fixed)), *rest]
