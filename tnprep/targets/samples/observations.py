"""Observations from a file, an array or a pandas object: a row each, a column per variable."""

from __future__ import annotations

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
from tnprep.targets.tables.columns import (
    holds_dates,
    how_read,
    numbers_the_rows,
    refuse_mixed_units,
    without_summaries,
)
from tnprep.targets.tables.dataframes import frame_table, is_frame
from tnprep.targets.tables.reader import read_table
from tnprep.targets.tables.readings import may_be_decimal_commas
from tnprep.targets.tables.table import Table, describe_lines
from tnprep.targets.tables.totals import doubt_last_row
from tnprep.targets.target import Values

Columns = Sequence[str | int] | None


@dataclass(frozen=True, eq=False)
class Observations:
    """`points` has the shape (observations, variables), with NaN for a missing value.

    `form` says how a table was read and what was left out. `doubts` are notices for the target.
    """

    points: Values
    names: list[str]
    source: str
    form: str = ""
    doubts: tuple[str, ...] = ()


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
        used = without_summaries(table, [k for k in used if not holds_dates(table, k)])
        if not used:
            raise InputError(f"{table.path} has no column of numbers. Check its decimal marks.")
        if table.width > 1 and len(table.rows) > 2 and _counts(table, used[0]):
            raise InputError(
                f"{table.path} is ambiguous: {table.name(used[0])} may only number the rows. "
                "Name the variables in columns."
            )
    for n in table.totals[:1]:  # a sign that the rows are sums of observations, too
        raise InputError(
            f"{table.path}, {table.unit} {n}: {table.left_out[n]!r:.60} is a summary, not an "
            "observation. Remove it; or, if the rows are values, load the table as a file."
        )
    refuse_mixed_units(table, used)
    if len(table.rows) == 1 and table.header is None and columns is None:
        points = table.numbers(used, missing=True, one_unit=True).T
        gaps = [k for k, point in zip(used, points[:, 0], strict=True) if np.isnan(point)]
        form = how_read(table, [k for k in used if k not in gaps])
        return Observations(points, ["its one row"], table.path.name, form)
    points = table.numbers(used, missing=True)
    doubts = doubt_last_row(table, points, is_settled=columns is not None)
    form = how_read(table, used, *_incomplete(points, table.unit, table.lines))
    return Observations(points, [table.name(k) for k in used], table.path.name, form, doubts)


def _incomplete(points: Values, unit: str, lines: Sequence[int]) -> list[str]:
    """The rows that lack a value, as a notice names them."""
    gaps = [lines[row] for row in np.flatnonzero(np.isnan(points).any(axis=1)).tolist()]
    return [f"{describe_lines(unit, gaps)} with a missing value"] if gaps else []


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
    others = [k + 1 for k in range(width) if k not in used]
    left_out = [describe_lines("column", others)] * bool(others)
    left_out += _incomplete(values[:, used], "row", range(1, len(values) + 1))
    form = f"left out: {', '.join(left_out)}" if left_out else ""
    return Observations(values[:, used], [f"column {k + 1}" for k in used], source, form)
