"""Exact contraction of a wide circuit's state with other tensors, for the first check."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from tnprep.results.check.contraction import WORK_LIMIT, TooCostlyError, choose_core, find_order
from tnprep.results.check.diagram import Operation, Tensor, circuit_tensors
from tnprep.results.check.statevector import statevector

_COPY = np.eye(4)[[0, 1, 3, 2]]  # CX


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
