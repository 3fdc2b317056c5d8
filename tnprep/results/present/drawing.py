"""Where a circuit's two-qubit gates stand in its picture."""

from __future__ import annotations

from tnprep.circuits.native import NativeCircuit
from tnprep.reports.content import Drawing
from tnprep.results.report import Report

MOST_GATES = 400


def drawing_of(circuit: NativeCircuit, report: Report) -> Drawing:
    """Each gate goes into the first column in which the wires that it crosses are free."""
    labels = [f"q{qubit}" for qubit in range(circuit.qubit_count)]
    for variable, qubits in enumerate(report.data_qubits):
        for bit, qubit in enumerate(qubits):
            labels[qubit] = f"x{variable}[{bit}] q{qubit}"
    pairs = [sorted(gate.qubits) for gate in circuit.gates if gate.is_two_qubit]
    free, shown = [0] * circuit.qubit_count, []
    for first, last in pairs[:MOST_GATES]:
        column = max(free[first : last + 1])
        free[first : last + 1] = [column + 1] * (last + 1 - first)
        shown.append((column, first, last))
    return Drawing(tuple(labels), tuple(shown), len(pairs))
