"""A wide circuit's state contracted with other tensors, by the cheaper of two exact routes.

A shallow circuit is best contracted gate by gate in any good order. A deep one on few qubits is
best run as a statevector on those, its core, which then enters the contraction as one tensor.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from tnprep.results.check.contraction import CHEAP_WORK, WORK_LIMIT, TooCostlyError, contract
from tnprep.results.check.diagram import Operation, Tensor, circuit_tensors
from tnprep.results.check.statevector import STATEVECTOR_QUBITS, statevector

# The time of one gate on one amplitude, in a contraction's multiplications.
WORK_PER_AMPLITUDE = 4
MANY_GATES = 200
_COPY = np.eye(4)[[0, 1, 3, 2]]  # CX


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
    core, width, inner_gates = _find_core(gates)
    core_work = WORK_PER_AMPLITUDE * inner_gates * 2.0**width
    whole = [*circuit_tensors(gates, qubit_count, fixed), *bra]
    # A core that leaves most of the gates outside does not make the rest any easier.
    if core_work > limit or 2 * inner_gates <= sum(len(qubits) == 2 for qubits, _ in gates):
        return contract(whole, output, limit=limit)
    # Finding an order for thousands of gates takes longer than running a small core.
    if core_work > CHEAP_WORK or inner_gates < MANY_GATES:
        with suppress(TooCostlyError):
            return contract(whole, output, limit=core_work)
    return contract([*_with_core(gates, qubit_count, fixed, core), *bra], output, limit=limit)


def _find_core(gates: Sequence[Operation]) -> tuple[list[int], int, int]:
    """The most of the busiest qubits that fit a statevector, its width, and the gates within.

    Each gate that leaves the core widens the statevector by one qubit.
    """
    pairs = [qubits for qubits, _ in gates if len(qubits) == 2]
    busiest = [qubit for qubit, _ in Counter(q for pair in pairs for q in pair).most_common()]
    for size in range(min(len(busiest), STATEVECTOR_QUBITS), 0, -1):
        core = set(busiest[:size])
        ends_inside = Counter(len(core.intersection(pair)) for pair in pairs)
        if size + ends_inside[1] <= STATEVECTOR_QUBITS:
            return sorted(core), size + ends_inside[1], ends_inside[2]
    return [], 0, 0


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
