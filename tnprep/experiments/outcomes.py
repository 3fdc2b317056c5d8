"""Shots in the forms that SDKs and files hold them, as outcomes with their counts."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.experiments.counts import Counts, keyed, tally_bits
from tnprep.experiments.output import is_counts_file
from tnprep.targets.arrays import is_instance
from tnprep.targets.documents import read_json
from tnprep.targets.files.values import read_array
from tnprep.targets.tables import cells
from tnprep.targets.tables.bitstrings import COLUMN_NAMES
from tnprep.targets.tables.columns import omissions
from tnprep.targets.tables.dataframes import frame_table
from tnprep.targets.tables.reader import read_table
from tnprep.targets.tables.table import Table

_COUNT_COLUMN = ("count", "counts", "shots", "frequency")
_QISKIT = "qiskit.primitives"


@dataclass(frozen=True)
class Outcomes:
    """Outcomes as the source spells them, each with its count.

    `has_order` says that the source puts qubit 0 leftmost by its own convention.
    """

    name: str
    rows: Iterable[tuple[Any, Any]]
    has_order: bool
    notices: tuple[str, ...] = ()


def read_outcomes(source: Any, width: int) -> Outcomes:
    """The outcomes in a file, a mapping, a list of shots or an SDK's result of `width` qubits."""
    name = "The counts"
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        name, suffix = str(path), path.suffix.lower()
        # run writes CSV under any name
        if suffix not in (".json", ".npy", ".npz") or is_counts_file(path):
            table = read_table(path, names=("basis", *COLUMN_NAMES, *_COUNT_COLUMN))
            return _from_table(table, width)
        source = read_json(path) if suffix == ".json" else read_array(path)
        if isinstance(source, dict) and "bits" in source:
            source = _backend_result(source, name)
    if isinstance(source, Counts):
        return Outcomes(source.source, source.items(), True, source.notices * bool(source.missing))
    if is_instance(source, "pandas", "DataFrame"):
        return _from_table(frame_table(source), width)
    source = _unwrapped(source, width, name)
    if isinstance(source, Mapping):
        return _from_pairs(list(source.items()), name)
    if is_instance(source, "pandas", "Series"):
        if not is_instance(source.index, "pandas", "RangeIndex"):  # as value_counts gives it
            return _from_pairs(list(source.items()), name)
        source = source.tolist()
    if isinstance(source, np.ndarray) and source.ndim:
        return _from_array(source, width, name)
    if isinstance(source, Sequence) and not isinstance(source, str | bytes):
        return _from_list(source, width, name)
    raise InputError(
        f"{name}: a {type(source).__name__} cannot be read as counts. Give a counts file, a "
        "mapping from outcomes to counts, a list of shots, or a result of pytket's or Qiskit's."
    )


def _unwrapped(source: Any, width: int, name: str) -> Any:
    """The counts or the shots inside an SDK's result."""
    listed = isinstance(source, list | tuple) and source and hasattr(source[0], "get_counts")
    if listed or is_instance(source, _QISKIT, "PrimitiveResult"):
        source = _only(source, name)
    if is_instance(source, _QISKIT, "PubResult"):
        source = source.data
    if is_instance(source, _QISKIT, "DataBin"):
        source = _measured_bits(source, width, name)
    if is_instance(source, _QISKIT, "BitArray"):
        _only(range(source.size), name)  # get_counts would add up a sweep of parameters
    if not hasattr(source, "get_counts"):
        return source
    try:
        counts = source.get_counts()
    except Exception as error:  # each library has its own class for a result without shots
        raise InputError(f"{name}: the result holds no shots ({error}).") from None
    return _only(counts, name) if isinstance(counts, list) else counts


def _only(results: Any, name: str) -> Any:
    if len(results) != 1:
        raise InputError(
            f"{name}: the result holds the shots of {len(results)} circuits. Give those of one, "
            "such as result[0]."
        )
    return results[0]


def _measured_bits(data: Any, width: int, name: str) -> Any:
    """A Sampler's one register of this width, or all of them, with the first at the right."""
    registers = {key: bits for key, bits in data.items() if is_instance(bits, _QISKIT, "BitArray")}
    whole = [bits for bits in registers.values() if bits.num_bits == width]
    if len(whole) == 1:
        return whole[0]
    if whole or not registers:
        raise InputError(
            f"{name}: the result has {len(whole)} registers of {width} bits. Give a Sampler's "
            "register that measured every qubit, such as result[0].data.meas."
        )
    parts = list(registers.values())
    return parts[0].concatenate_bits(parts)


def _backend_result(document: dict[str, Any], name: str) -> object:
    from pytket.backends.backendresult import BackendResult

    try:
        return BackendResult.from_dict(document)
    except (ValueError, TypeError, LookupError, AssertionError, RuntimeError):
        raise InputError(f"{name} is damaged. Write it with BackendResult.to_dict().") from None


def _from_pairs(pairs: Sequence[tuple[Any, Any]], name: str) -> Outcomes:
    return Outcomes(name, pairs, all(isinstance(key, tuple) for key, _ in pairs))


def _from_list(shots: Sequence[Any], width: int, name: str) -> Outcomes:
    """One entry per shot, or pairs of an outcome and its count."""
    entries = [tuple(s) if isinstance(s, list | np.ndarray) else s for s in shots]
    first = entries[0] if entries else None
    if entries and all(map(_is_pair, entries)):
        return _from_pairs(entries, name)
    try:
        tally = Counter(entries)
    except TypeError:
        raise InputError(
            f"{name}: the list holds something other than shots. Give each as a bit string, a "
            "whole number or a row of bits."
        ) from None
    found = _from_pairs(list(tally.items()), name)
    if len(entries) != 2**width or not isinstance(first, Integral):
        return found
    if not all(isinstance(shot, Integral) and int(shot) < 2**width for shot in tally):
        raise InputError(
            f"{name}: the list seems to hold a count for each of the {2**width} outcomes. Give "
            "dict(enumerate(counts)), since a list is read as one entry per shot."
        )
    notice = f"{name}: the list was read as {len(entries)} shots, not as a count for each outcome."
    return Outcomes(name, found.rows, False, (notice,))


def _is_pair(entry: object) -> bool:
    """Whether this is an outcome with its count, and not the two bits of one shot."""
    if not isinstance(entry, tuple) or len(entry) != 2:
        return False
    return isinstance(entry[0], str | tuple) and not isinstance(entry[1], str)


def _from_array(shots: np.ndarray, width: int, name: str) -> Outcomes:
    """One outcome per shot, or (shots, qubits) with qubit k in column k."""
    if shots.dtype.kind == "f" and (np.abs(shots) < 2**53).all() and not (shots % 1).any():
        shots = shots.astype(np.int64)
    if shots.ndim == 1 or shots.dtype.kind in "OUS":
        return _from_list(shots.tolist(), width, name)
    if shots.ndim != 2 or shots.shape[1] != width or not np.isin(shots, (0, 1)).all():
        raise InputError(
            f"{name}: the array has shape {shots.shape}. Give a row for each shot, with a 0 or a "
            f"1 for each of the {width} qubits."
        )
    return Outcomes(name, tally_bits(shots).items(), True)


def _from_table(table: Table, width: int) -> Outcomes:
    """The columns bitstring and count; or a row for each shot, with a string or a bit per qubit."""
    name, used = str(table.path), list(range(table.width))
    bits, count = table.column(*COLUMN_NAMES), table.column(*_COUNT_COLUMN)
    basis, named = table.column("basis"), bool(table.header and any(table.header))
    is_bits = bits is None and count is None and table.width == width > 1
    if is_bits and all(cell in ("0", "1", "0.0", "1.0") for row in table.rows for cell in row):
        rows = tally_bits(table.numbers(used)).items()
        return Outcomes(name, rows, True, _left_out(table, used))
    if not named and table.width == 2:
        bits, count = 0, 1
    elif table.width == 1 and count is None:
        bits = 0
    used = [k for k in (basis, bits, count) if k is not None]
    # Any other column of numbers may be the counts, under a name that is not known here.
    others = [k for k in range(table.width) if k not in used and table.holds_numbers(k)]
    only_numbered = all(cells.counts_rows([row[k] for row in table.rows]) for k in others)
    if bits is None or (count is None and not only_numbered):
        raise InputError(f"{name} lacks the columns bitstring and count. Name them in its header.")
    keys = [keyed("" if basis is None else row[basis].upper(), row[bits]) for row in table.rows]
    if count is None:
        notice = f"{name} has no column count, so each of its {len(keys)} rows is one shot."
        return Outcomes(name, Counter(keys).items(), True, (notice, *_left_out(table, used)))
    counts = table.numbers([count], whole=True)[:, 0].tolist()
    return Outcomes(name, zip(keys, counts, strict=True), True, _left_out(table, used))


def _left_out(table: Table, used: list[int]) -> tuple[str, ...]:
    left_out = ", ".join(omissions(table, used))
    return (f"{table.path} was read without {left_out}.",) if left_out else ()
