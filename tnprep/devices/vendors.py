"""Qiskit's and pytket's descriptions of a machine, as the table of a device file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from tnprep.devices.graphs import Edge, largest_part, ordered
from tnprep.errors import InputError

# The vendors' names for each of our gates, in order of preference.
_QISKIT_GATES = {"cz": "cz", "ecr": "ecr", "cx": "cx", "rzz": "zzphase", "ms": "ms", "rxx": "ms"}
_PYTKET_GATES = {"ZZPhase": "zzphase", "CZ": "cz", "ECR": "ecr", "CX": "cx", "XXPhase": "ms"}


def vendor_table(machine: Any) -> dict[str, Any]:
    """From a Qiskit `Target` or backend, or a pytket `BackendInfo` or backend."""
    if hasattr(info := getattr(machine, "backend_info", machine), "architecture"):
        return _from_pytket(info)
    if hasattr(target := getattr(machine, "target", machine), "operation_names"):
        return _from_qiskit(target, getattr(machine, "name", None) or target.description)
    raise InputError(
        f"The device is a {type(machine).__name__}. Give a name, a file, a mapping, a Qiskit "
        "Target or backend, or a pytket BackendInfo."
    )


def _from_qiskit(target: Any, name: str | None) -> dict[str, Any]:
    gate = _first_known(_QISKIT_GATES, set(target.operation_names))
    table = {"name": name or "Qiskit target", "gate": _QISKIT_GATES[gate]}
    if None in target[gate]:
        return table | {"connectivity": "all", "qubits": target.num_qubits}
    errors = {pair: getattr(known, "error", None) for pair, known in target[gate].items()}
    return table | {"qubits": target.num_qubits} | _working(errors)


def _from_pytket(info: Any) -> dict[str, Any]:
    kinds = {kind.name: kind for kind in info.gate_set}
    gate, graph = _first_known(_PYTKET_GATES, set(kinds)), info.architecture
    table = {"name": info.device_name or info.name, "gate": _PYTKET_GATES[gate]}
    if not hasattr(graph, "coupling"):
        return table | {"connectivity": "all", "qubits": graph and len(graph.nodes)}
    number = {node: node.index[0] for node in graph.nodes}
    if len(set(number.values())) < len(number):  # such as a grid's nodes, with three indices
        number = {node: k for k, node in enumerate(sorted(graph.nodes))}
    known = dict(info.averaged_edge_gate_errors or {})
    for pair, by_gate in (info.all_edge_gate_errors or {}).items():
        known[pair] = by_gate.get(kinds[gate], known.get(pair))
    errors = {
        (number[a], number[b]): known.get((a, b), known.get((b, a))) for a, b in graph.coupling
    }
    return table | {"qubits": max(number.values(), default=0) + 1} | _working(errors)


def _first_known(gates: Mapping[str, str], offered: set[str]) -> str:
    for gate in gates:
        if gate in offered:
            return gate
    raise InputError(
        f"The device has none of the two-qubit gates {', '.join(gates)}. Describe it by its "
        "connectivity and one of these."
    )


def _working(errors: Mapping[Edge, float | None]) -> dict[str, Any]:
    """Vendors mark a broken coupler with an error of 1. Qubits that it cuts off are left out."""
    whole = [pair for pair, error in errors.items() if error is None or not error >= 1]
    part = largest_part(ordered(*pair) for pair in whole)
    kept = sorted(pair for pair in whole if pair[0] in part)
    known = [(pair, error) for pair in kept if (error := errors[pair]) is not None]
    return {
        "connectivity": [list(pair) for pair in kept],
        "directed": True,
        "edge_errors": [[*pair, float(error)] for pair, error in known if not math.isnan(error)],
    }
