"""Observations from a file, an array or a pandas object: a row each, a column per variable."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.arrays import as_values
from tnprep.targets.files.values import ARRAY_SUFFIXES, read_array, require_table
from tnprep.targets.tables import cells
from tnprep.targets.tables.columns import numbers_the_rows
from tnprep.targets.tables.dataframes import frame_table, is_frame
from tnprep.targets.tables.reader import Table, read_table
from tnprep.targets.tables.readings import may_be_decimal_commas
from tnprep.targets.target import Values

Columns = Sequence[str | int] | None

_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average|median|std|min|max", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Observations:
    """`points` has the shape (observations, variables), with NaN for a missing value."""

    points: Values
    names: list[str]
    source: str
    form: str = ""


def read_observations(samples: Any, columns: Columns) -> Observations:
    """The chosen columns, or all that hold numbers."""
    if is_frame(samples):
        return _from_table(frame_table(samples), columns)
    if not isinstance(samples, str | PathLike):
        return _from_array(as_values(samples, "samples"), columns, "The array")
    path = Path(samples)
    if path.suffix.lower() in ARRAY_SUFFIXES:
        return _from_array(read_array(path), columns, path.name)
    require_table(path, " or ".join(ARRAY_SUFFIXES))
    names = [name for name in columns or () if isinstance(name, str)]
    return _from_table(read_table(path, names), columns)


def _from_table(table: Table, columns: Columns) -> Observations:
    if columns is None and may_be_decimal_commas(table):
        raise InputError(
            f"{table.path} is ambiguous: it may be one column with decimal commas; if so, use "
            "decimal points. If it has two variables, say so with columns = [0, 1]."
        )
    if columns is not None:
        used = table.pick(columns)
    else:
        first = int(table.width > 1 and bool(table.header) and numbers_the_rows(table.header or ()))
        used = [k for k in range(first, table.width) if table.holds_numbers(k)]
        if not used:
            raise InputError(f"{table.path} has no column of numbers. Check its decimal marks.")
        if table.width > 1 and len(table.rows) > 2 and _counts(table, used[0]):
            raise InputError(
                f"{table.path} is ambiguous: {table.name(used[0])} may only number the rows. "
                "Name the variables in columns."
            )
    for k, cell in enumerate(table.rows[-1]):
        if _SUMMARY.fullmatch(cell.rstrip(":")) and table.rows[0][k] != cell:
            raise InputError(
                f"{table.place(-1, k)}: a row marked {cell!r} is a summary, not an observation. "
                "Remove it."
            )
    if len(table.rows) == 1 and table.header is None and columns is None:
        points, names = table.numbers(used, missing=True).T, ["its one row"]
    else:
        points, names = table.numbers(used, missing=True), [table.name(k) for k in used]
    return Observations(points, names, table.path.name, table.form)


def _counts(table: Table, column: int) -> bool:
    return cells.counts_rows([row[column] for row in table.rows])


def _from_array(values: Values, columns: Columns, source: str) -> Observations:
    if values.ndim == 1 or (values.ndim == 2 and len(values) == 1):
        values = values.reshape(-1, 1)
    if values.ndim != 2 or len(values) < values.shape[1]:
        raise InputError(
            f"{source} has shape {values.shape}. Give one row per observation and one column "
            "per variable, which may be its transpose."
        )
    width = values.shape[1]
    used = [k for k in columns or range(width) if isinstance(k, int) and 0 <= k < width]
    if columns is not None and not len(set(used)) == len(columns) > 0:
        raise InputError(
            f"{source} has no column names, and columns is {list(columns)}. "
            f"Give positions from 0 to {width - 1}, each once."
        )
    if np.isinf(values[:, used]).any():
        row = int(np.isinf(values[:, used]).any(axis=1).argmax())
        raise InputError(f"{source} is not finite in row {row}, counting from 0. Remove that row.")
    return Observations(values[:, used], [f"column {k + 1}" for k in used], source)
