"""The device on a result's page: its rows, and its graph with the qubits that are used."""

from __future__ import annotations

from collections import Counter

from tnprep.circuits.native import NativeCircuit
from tnprep.devices.graphs import neighbours, ordered
from tnprep.devices.model import GATES, H2
from tnprep.reports.content import Coupling
from tnprep.results.report import Report

DRAWN_QUBITS = 200  # of a larger device, only the part around the circuit is drawn


def device_rows(circuit: NativeCircuit, report: Report) -> list[tuple[str, str]]:
    """The count of each of the device's gates, the depth, and the device."""
    device, counts = report.device, Counter(gate.name for gate in circuit.written.instructions)
    singles = ("PhasedX", "Rz") if device.gate in ("zzphase", "ms") else ("SX", "X", "Rz")
    rows = [(f"{name} gates", str(counts[name])) for name in (GATES[device.gate], *singles)]
    rows.append(("Two-qubit depth", str(report.two_qubit_depth)))
    if device.is_unconstrained and device.qubits == H2.qubit_count:
        fits = "yes" if report.fits_h2 else f"no: {H2.name} has {H2.qubit_count} qubits"
        return [*rows, (f"Fits {H2.name}", fits)]
    joined = "any pair" if device.edges is None else f"{len(device.edges)} edges"
    return [*rows, ("Device", f"{device.name}: {device.qubits} qubits, {joined}")]


def coupling_of(circuit: NativeCircuit, report: Report) -> Coupling | None:
    """None if any pair takes a gate, or if the circuit is too wide to draw."""
    edges, places = report.device.edges, report.physical_qubits
    if not edges or len(places) > DRAWN_QUBITS:
        return None
    near, shown = neighbours(edges), list(places)
    for qubit in shown:
        shown += [q for q in near.get(qubit, ()) if q not in shown][: DRAWN_QUBITS - len(shown)]
    pairs = (gate.qubits for gate in circuit.gates if gate.is_two_qubit)
    gates = Counter(ordered(places[a], places[b]) for a, b in pairs)
    drawn = {edge: gates[edge] for edge in edges if set(edge) <= set(shown)}
    return Coupling(tuple(sorted(shown)), drawn, places)
