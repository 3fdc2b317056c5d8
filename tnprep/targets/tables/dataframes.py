"""pandas objects, read by the same rules as a table in a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.arrays import as_values, describe_shape, is_instance
from tnprep.targets.documents import fold
from tnprep.targets.tables import cells
from tnprep.targets.tables.bitstrings import bit_string
from tnprep.targets.tables.cells import MAX_CELLS
from tnprep.targets.tables.listing import Listing
from tnprep.targets.tables.readings import Reading, table_reading
from tnprep.targets.tables.table import Table
from tnprep.targets.tables.terms import terms_reading
from tnprep.targets.tables.totals import may_be_summary, without_totals


def is_frame(value: object) -> bool:
    return is_instance(value, "pandas", "DataFrame") or is_instance(value, "pandas", "Series")


def frame_table(data: Any) -> Table:
    """The columns of a DataFrame or Series as a table. Its index is left out."""
    kind = type(data).__name__
    frame = data.to_frame() if data.ndim == 1 else data
    if frame.size == 0 or frame.size > MAX_CELLS:
        raise InputError(
            f"The {kind} has {frame.size:,} cells. Give from 1 to {MAX_CELLS:,}, or a NumPy array."
        )
    # Python's text for a number reads back as the same number.
    rows = [
        [cells.spell(int(cell) if isinstance(cell, bool) else cell) for cell in row]
        for row in frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    ]
    header = tuple(map(str, frame.columns))
    if isinstance(frame.iloc[0, 0], str) and cells.counts_rows([*header]) and header[0] == "0":
        header = ("",) * len(header)  # pandas numbers the columns that have no names
    lines = list(range(1, len(rows) + 1))
    table = Table(Path(f"The {kind}"), header, rows, lines, "without its index", None, {}, (0, 0))
    return without_totals(table, _labels(frame))


def _labels(data: Any) -> list[str]:
    """The labels of the rows, if they are text."""
    return [] if data.index.dtype.kind != "O" else [str(label) for label in data.index]


def frame_reading(data: Any, qubits: tuple[int, ...] | None, columns: Any) -> Reading:
    """Named columns are read as in a file. An index of floats holds coordinates."""
    if _indexed_by_bits(data):
        data = data.rename_axis(data.index.name or "bitstring").reset_index(allow_duplicates=True)
    named = data.ndim == 2 and data.columns.dtype.kind not in "iuf"
    if (data.ndim == 2 and columns is not None) or (named and data.shape[1] > 1) or _has_text(data):
        table = frame_table(data)
        return terms_reading(table, qubits, columns) or table_reading(table, qubits, columns)
    if named and data.shape[1] == 1:
        data = data.iloc[:, 0]
    subject = f"The {type(data).__name__}"
    values = as_values(data, subject)
    labels = [axis for axis, length in zip(data.axes, values.shape, strict=True) if length > 1]
    if data.ndim == 1 and data.index.nlevels > 1:
        points = as_values(data.index.to_frame(), f"The index of {subject.lower()}")
    elif labels and all(map(_holds_coordinates, labels)):
        mesh = np.meshgrid(*(as_values(axis, subject) for axis in labels), indexing="ij")
        points = np.stack(mesh, axis=-1).reshape(values.size, -1)
    else:
        return Reading(values, f"{describe_shape(values.shape)} values in their stored order")
    listing = Listing(points, values.ravel(), lambda row: f"{subject}, entry {row} from 0")
    return Reading(listing, f"{values.size} values at the points in its index")


def _has_text(data: Any) -> bool:
    """Whether it starts with text, such as bit strings or units, or ends with a total."""
    if not data.size:
        return False
    last = data.index[-1]
    is_summed = isinstance(last, str) and may_be_summary(last)
    return is_summed or isinstance(data.iloc[(0,) * data.ndim if data.ndim > 1 else 0], str)


def _indexed_by_bits(data: Any) -> bool:
    if data.index.nlevels > 1 or not data.size:
        return False
    named = fold(str(data.index.name)).startswith(("bitstring", "bit_string"))
    return named or all(isinstance(label, str) and bit_string(label) for label in data.index)


def _holds_coordinates(axis: Any) -> bool:
    """Numbers other than 0, 1, 2, ..., such as the shuffled index that value_counts gives."""
    counts = axis.dtype.kind in "iu" and np.array_equal(axis, np.arange(len(axis)))
    return axis.dtype.kind in "iuf" and not counts
