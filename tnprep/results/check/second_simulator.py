"""The circuit's state and gate tensors according to tensorcircuit-ng."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.devices.export import import_tensorcircuit, to_tensorcircuit
from tnprep.results.check.contraction import WORK_LIMIT
from tnprep.results.check.diagram import Operation
from tnprep.results.check.fidelity import Layout, contracted_state
from tnprep.results.check.statevector import STATEVECTOR_QUBITS, group_gates


def second_state(circuit: NativeCircuit, layout: Layout, limit: float = WORK_LIMIT) -> np.ndarray:
    """The flat, unnormalised state of few data qubits after post-selection.

    tensorcircuit multiplies the gates into small blocks and applies those in time order. Left to
    choose its own order, it can need far more memory than the state does.
    """
    if circuit.qubit_count > STATEVECTOR_QUBITS:
        return contracted_state(second_operations(circuit), layout, limit)
    with _double_precision() as tensorcircuit:
        whole = to_tensorcircuit(replace(circuit, gates=()))
        for qubits, members in group_gates(gate.qubits for gate in circuit.gates):
            gates = (circuit.gates[number] for number in members)
            local = (replace(g, qubits=tuple(map(qubits.index, g.qubits))) for g in gates)
            with tensorcircuit.runtime_contractor("plain"):
                block = to_tensorcircuit(NativeCircuit(len(qubits), tuple(local), 0.0)).matrix()
            whole.any(*qubits, unitary=block)
        with tensorcircuit.runtime_contractor("custom", optimizer=_in_order):
            return layout.accepted(np.asarray(whole.state()))


def second_operations(circuit: NativeCircuit) -> list[Operation]:
    """Each gate's tensor as tensorcircuit builds it."""
    with _double_precision():
        instructions = to_tensorcircuit(circuit).to_qir()
    return [
        (tuple(step["index"]), np.reshape(step["gate"].tensor, (2 ** len(step["index"]), -1)))
        for step in instructions
    ]


def _in_order(inputs: Any, *_: Any, **__: Any) -> list[tuple[int, int]]:
    """The contraction path that takes the tensors as they were added."""
    return [(0, 1), *((0, last) for last in range(len(inputs) - 2, 0, -1))]


@contextmanager
def _double_precision() -> Iterator[Any]:
    tensorcircuit = import_tensorcircuit()
    with tensorcircuit.runtime_backend("numpy"), tensorcircuit.runtime_dtype("complex128"):
        yield tensorcircuit
