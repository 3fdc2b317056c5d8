"""The exports that say what each qubit is for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tnprep.devices import toolkits
from tnprep.results.report import Report
from tnprep.results.store.contents import Contents

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def labelled(
    circuit: QuantumCircuit, report: Report, places: Sequence[int] = (), *, registers: bool = False
) -> QuantumCircuit:
    """The circuit with the report's `data_qubits` and `postselect` as metadata, in its numbers.

    Our qubit k is its `places[k]`, by default n − 1 − k. With `registers`, the same qubits in the
    same order lie in the registers x0, x1, ... and ancilla. A register's first qubit is its least
    significant, so measuring it gives the grid index.
    """
    places = places or range(report.qubits)[::-1]
    data = [[places[qubit] for qubit in own] for own in report.data_qubits]
    accepted = dict(sorted((places[qubit], bit) for qubit, bit in report.postselect.items()))
    if registers:
        groups = {f"x{k}": own[::-1] for k, own in enumerate(data)}
        idle = sorted(set(range(circuit.num_qubits)) - set(places))
        circuit = _in_registers(circuit, groups | {"ancilla": list(accepted), "idle": idle})
    circuit.metadata = {"data_qubits": data, "postselect": accepted}
    return circuit


def _in_registers(circuit: QuantumCircuit, groups: dict[str, list[int]]) -> QuantumCircuit:
    from qiskit import QuantumCircuit, QuantumRegister

    registers = [QuantumRegister(len(own), name) for name, own in groups.items() if own]
    registers.sort(key=lambda register: min(groups[register.name]))
    bits = {k: bit for r in registers for k, bit in zip(groups[r.name], r, strict=True)}
    named = QuantumCircuit([bits[k] for k in range(circuit.num_qubits)])
    named.add_register(*registers)
    return named.compose(circuit)


def to_qasm3(contents: Contents) -> str:
    """OpenQASM 3, with comments that name each variable's qubits and the post-selection."""
    report = contents.report
    comments = [
        f"x{k}, most significant bit first: {', '.join(f'q[{qubit}]' for qubit in own)}"
        for k, own in enumerate(report.data_qubits)
    ]
    if report.postselect:
        wanted = ", ".join(f"q[{qubit}] = {bit}" for qubit, bit in report.postselect.items())
        comments.append(f"Keep only the shots with {wanted}")
    return toolkits.to_qasm3(contents.native(), comments)
