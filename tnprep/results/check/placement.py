"""Whether a circuit's gates lie on its device's edges."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from tnprep.circuits.native import NativeCircuit
from tnprep.results.report import ReportedDevice


def misplaced(
    circuit: NativeCircuit, device: ReportedDevice, physical_qubits: Sequence[int]
) -> Iterator[str]:
    """A sentence on the first reason that the device has to refuse the circuit, if it has any."""
    count = circuit.qubit_count
    size = max(device.qubits, count) if device.is_unconstrained else device.qubits
    if not len(physical_qubits) == len(set(physical_qubits) & set(range(size))) == count:
        yield f"physical_qubits does not list {count} different qubits of the device."
        return
    if device.edges is None:
        return
    allowed = {*device.edges, *(edge[::-1] for edge in device.edges)}
    allowed -= {edge[::-1] for edge in device.one_way}
    for name, qubits, _ in circuit.written.instructions:
        pair = tuple(physical_qubits[qubit] for qubit in qubits)
        if len(pair) == 2 and pair not in allowed:
            yield f"The device has no {name} from its qubit {pair[0]} to its qubit {pair[1]}."
            return
