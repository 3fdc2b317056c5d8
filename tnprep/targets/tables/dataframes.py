"""pandas objects, read by the same rules as a table in a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.arrays import as_values, describe_shape, is_instance
from tnprep.targets.tables import cells
from tnprep.targets.tables.listing import Listing
from tnprep.targets.tables.reader import Table
from tnprep.targets.tables.readings import Reading, table_reading
from tnprep.targets.tables.rows import MAX_CELLS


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
    lines = list(range(1, len(rows) + 1))
    return Table(Path(f"The {kind}"), header, rows, lines, "without its index", None, {}, (0, 0))


def frame_reading(data: Any, qubits: tuple[int, ...] | None, columns: Any) -> Reading:
    """Named columns are read as in a file. An index of floats holds coordinates."""
    if data.ndim == 2 and (columns is not None or data.columns.dtype.kind not in "iuf"):
        if data.shape[1] > 1 or columns is not None:
            return table_reading(frame_table(data), qubits, columns)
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


def _holds_coordinates(axis: Any) -> bool:
    """Numbers other than 0, 1, 2, ..., such as the shuffled index that value_counts gives."""
    counts = axis.dtype.kind in "iu" and np.array_equal(axis, np.arange(len(axis)))
    return axis.dtype.kind in "iuf" and not counts
