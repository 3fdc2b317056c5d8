"""From a user's description of a device, in any of its forms, to a checked `Device`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike, fspath
from os.path import expanduser, isfile
from pathlib import Path
from typing import Any

from tnprep.devices.graphs import SHAPES, Edge, largest_part, lattice, ordered, size_for
from tnprep.devices.machines import MACHINES, RETIRED
from tnprep.devices.model import GATES, H2, Device
from tnprep.devices.vendors import vendor_table
from tnprep.errors import InputError
from tnprep.targets.documents import fold, fold_keys, read_document, suggest

KEYS = ("name", "connectivity", "gate", "qubits", "directed", "edge_errors")
NAMED = {fold(name): name for name, machine in MACHINES.items() if machine.kind == "computer"}
MAX_QUBITS = 100_000
_CONNECTIVITIES = {fold(name): name for name in ("all", *SHAPES)}


def device_of(spec: object, qubit_count: int, folder: Path = Path()) -> Device:
    """The device for a circuit of this width. None is the default, which takes any width.

    `spec` is a name, a file in `folder`, a mapping of `KEYS`, a Qiskit `Target` or backend, or a
    pytket `BackendInfo`. A lattice with no stated size is made large enough.

    >>> device_of({"connectivity": "line", "gate": "cz"}, 3).pairs(3).tolist()
    [[0, 1], [1, 2]]
    """
    if isinstance(spec, Device):
        return spec.holding(qubit_count)
    table = resolved_table(spec, folder)
    if not table:
        return H2
    if table.keys() == {"name"}:
        return replace(MACHINES[table["name"]].device, name=table["name"]).holding(qubit_count)
    return _described(table, qubit_count).holding(qubit_count)


def device_table(spec: object) -> dict[str, Any]:
    """The description as a job's [device] table. No file is read."""
    if isinstance(spec, str | PathLike):
        return {"name": fspath(spec)}
    if spec is None or isinstance(spec, Mapping):
        table = {str(key): _plain(value) for key, value in (spec or {}).items()}
    else:
        table = vendor_table(spec)
    table = fold_keys(table, KEYS)
    for key in table.keys() - KEYS:
        raise InputError(f"The key device.{key} is unknown. {suggest(key, KEYS)}")
    if not isinstance(table.get("name") or "", str):
        raise InputError(f"device.name is {table['name']!r:.80}. It must be text.")
    return {key: value for key, value in table.items() if value is not None}


def resolved_table(spec: object, folder: Path) -> dict[str, Any]:
    """The table with a file's content in place of its name, so that it stands alone."""
    table = device_table(spec)
    name = table.get("name")
    if name is None or "connectivity" in table:  # beside a connectivity, a name is a label
        return table
    others = {key: value for key, value in table.items() if key != "name"}
    if fold(name) in NAMED:
        if others:
            raise InputError(
                f"The device {name} has its own {', '.join(others)}. Give either its name alone, "
                "or a connectivity and a gate."
            )
        return {"name": NAMED[fold(name)]}
    if fold(name) in _CONNECTIVITIES:
        return {"connectivity": name, **others}
    if not isfile(path := folder / expanduser(name)):
        cause = "is retired" if name.upper() in RETIRED else "is neither a known name nor a file"
        known = ", ".join([*NAMED.values(), *SHAPES])
        raise InputError(f"The device {name!r:.80} {cause}. Give one of {known}, or a device file.")
    content = fold_keys(read_document(path), ["device"])
    stated = content["device"] if content.keys() == {"device"} else content
    if not isinstance(stated, dict) or "connectivity" not in fold_keys(stated, KEYS):
        raise InputError(f"The device file {path} has no connectivity. Add a shape or its edges.")
    return {"name": path.stem} | device_table(stated) | others


def _plain(value: Any) -> Any:
    """Arrays, tuples and mappings from edges as the lists that a job file can hold."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "get_edges"):  # Qiskit's CouplingMap
        return _plain(list(value.get_edges()))
    if isinstance(value, Mapping) and all(isinstance(key, tuple) for key in value):
        return _plain([(*key, entry) for key, entry in value.items()])
    if isinstance(value, list | tuple | set | frozenset):
        return [_plain(entry) for entry in value]
    return fspath(value) if isinstance(value, PathLike) else value


def _described(table: Mapping[str, Any], width: int) -> Device:
    gate = _word("gate", table.get("gate", "zzphase"), {name: name for name in GATES})
    size, connectivity = table.get("qubits"), table.get("connectivity", "all")
    if size is not None and not (type(size) is int and 0 < size <= MAX_QUBITS):
        raise InputError(f"device.qubits is {size!r:.80}. Give a number from 1 to {MAX_QUBITS}.")
    if not isinstance(directed := table.get("directed", False), bool):
        raise InputError(f"device.directed is {directed!r:.80}. It must be true or false.")
    arrows: set[Edge] = set()
    if isinstance(connectivity, list):
        arrows = {_edge("connectivity", entry, size) for entry in connectivity}
        edges: frozenset[Edge] | None = frozenset(ordered(*edge) for edge in arrows)
        shape, count = "custom", size or max(map(max, arrows), default=0) + 1
        _check_connected(arrows)
    elif (shape := _word("connectivity", connectivity, _CONNECTIVITIES)) == "all":
        edges, count = None, size or width
    else:
        count = size or size_for(shape, width)
        edges = lattice(shape, count)
    if directed and shape != "custom":
        raise InputError("device.directed belongs to a list of edges. List them, or remove it.")
    one_way = {(a, b) for a, b in arrows if (b, a) not in arrows}
    return replace(
        H2,
        name=table.get("name", shape),
        qubit_count=count,
        edges=edges,
        two_qubit_gate=GATES[gate],
        smallest_angles=(0.0, 0.0),
        edge_errors=_edge_errors(table.get("edge_errors", []), edges, count),
        one_way=frozenset(one_way if directed and gate in ("cx", "ecr") else ()),
        grows_as=shape if size is None and shape != "custom" else None,
    )


def _word(key: str, word: object, known: Mapping[str, str]) -> str:
    if isinstance(word, str) and fold(word) in known:
        return known[fold(word)]
    edges = ", or a list of edges such as [[0, 1], [1, 2]]" if key == "connectivity" else ""
    raise InputError(
        f"device.{key} is {word!r:.80}, which is unknown. "
        f"Use one of: {', '.join(known.values())}{edges}."
    )


def _edge(key: str, entry: object, size: int | None) -> Edge:
    if not (isinstance(entry, list) and len(entry) == 2 and all(type(q) is int for q in entry)):
        cure = "Give two qubit numbers, as in [0, 1]"
    elif entry[0] == entry[1]:
        cure = "It must join two different qubits"
    elif not all(0 <= qubit < (size or MAX_QUBITS) for qubit in entry):
        cure = f"The qubits are numbered from 0 to {(size or MAX_QUBITS) - 1}"
    else:
        return entry[0], entry[1]
    raise InputError(f"device.{key} has the malformed edge {entry!r:.80}. {cure}.")


def _check_connected(edges: set[Edge]) -> None:
    if not edges:
        raise InputError("device.connectivity has no edge. List them, as in [[0, 1], [1, 2]].")
    part = largest_part(edges)
    if apart := {qubit for edge in edges for qubit in edge} - part:
        raise InputError(
            f"The device is not connected: no path of edges joins qubit {min(part)} to qubit "
            f"{min(apart)}. Add the missing edge, or list only one connected part."
        )


def _edge_errors(rows: Any, edges: frozenset[Edge] | None, size: int) -> dict[Edge, float]:
    """Of an edge's two directions, the worse counts."""
    errors: dict[Edge, float] = {}
    for row in rows if isinstance(rows, list) else [rows]:
        is_row = isinstance(row, list) and len(row) == 3 and type(row[2]) in (int, float)
        if not (is_row and 0 <= row[2] <= 1):
            raise InputError(
                f"device.edge_errors has {row!r:.80}. Give two qubits and an error from 0 to 1 "
                "for each edge, as in [[0, 1, 0.004], [1, 2, 0.02]]."
            )
        edge = ordered(*_edge("edge_errors", row[:2], size))
        if edges is not None and edge not in edges:
            raise InputError(f"device.edge_errors has {row[:2]}, which is no edge. Remove it.")
        errors[edge] = max(float(row[2]), errors.get(edge, 0.0))
    return errors
