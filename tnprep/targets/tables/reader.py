"""The one reader of tables. Cells stay text until the caller asks for numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tnprep.errors import InputError
from tnprep.targets.tables import cells
from tnprep.targets.tables.cells import ONE_COLUMN
from tnprep.targets.tables.headings import Heading, find_heading
from tnprep.targets.tables.rows import Rows, text_rows
from tnprep.targets.tables.separators import SEPARATORS
from tnprep.targets.tables.table import Table
from tnprep.targets.tables.totals import without_totals
from tnprep.targets.tables.workbook import workbook_rows
from tnprep.targets.text import read_bytes

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".tab", ".xlsx", ".xlsm")
UNNAMED = ("", "Unnamed: 0")  # pandas' index, as written and as read back

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_table(path: Path, names: Sequence[str] = ()) -> Table:
    """The table in a text file or a workbook. Expected column `names` help to find the header."""
    return parse_table(read_bytes(path), path, names)


def parse_table(data: bytes, path: Path, names: Sequence[str] = ()) -> Table:
    """The table in a file's content, whose kind is told by its first bytes."""
    if data.startswith(_OLD_EXCEL):
        raise InputError(
            f"{path} is an old .xls workbook, or has a password. Save it as plain .xlsx or .csv."
        )
    rows = workbook_rows(data, path) if data.startswith(_ZIP) else text_rows(data, path)
    rows, left, right = _without_margins(rows)
    heading = find_heading(rows, names, path) if rows.cells else Heading(0)
    body, lines = rows.cells[heading.start :], rows.lines[heading.start :]
    if not body:
        raise InputError(f"{path} holds no rows of numbers. Check that it was saved whole.")
    header = heading.names
    _require_equal_widths(body, lines, heading, path)
    separator = ONE_COLUMN if rows.separator == "," and len(body[0]) == 1 else rows.separator
    skipped = rows.skipped | {rows.lines[k]: rows.text(k) for k in range(heading.start)}
    # An empty line among the values of one column may stand for a missing one.
    gaps = range(lines[0], lines[-1] if len(body[0]) == 1 else 0)
    left_out = {
        n: text
        for n, text in skipped.items()
        if n != heading.line and (text.strip(" \t,;|") or n in gaps)
    }
    names_read = tuple(header) if header else None
    table = Table(path, names_read, body, lines, "", separator, skipped, (left, right), left_out)
    table = without_totals(replace(table, top=rows.top))
    form = _describe(rows, heading, table)
    # Two columns that the caller expects by name are both data, as in a saved pandas Series.
    has_index = header and header[0] in UNNAMED and len(header) > (2 if names else 1)
    if header and has_index and cells.counts_rows([row[0] for row in table.rows]):
        body, form = [row[1:] for row in table.rows], f"{form}, row numbers in the first column"
        table = replace(table, header=tuple(header[1:]), rows=body, margins=(left + 1, right))
    return replace(table, form=form)


def _without_margins(rows: Rows) -> tuple[Rows, int, int]:
    """Removes the columns at either side that are empty in every row."""
    table = rows.cells
    if not table:
        return rows, 0, 0
    left, stop = 0, max(map(len, table))
    while not any(row[left] for row in table):
        left += 1
    widest = stop
    stop = max(len(row) if row[-1] else _filled_width(row) for row in table)
    if (left, stop) == (0, widest):
        return rows, 0, 0
    return replace(rows, cells=[row[left:stop] for row in table]), left, widest - stop


def _filled_width(row: list[str]) -> int:
    return len(row) - next(k for k, cell in enumerate(reversed(row)) if cell)


def _require_equal_widths(
    body: list[list[str]], lines: list[int], heading: Heading, path: Path
) -> None:
    first, width = (heading.line, len(heading.names)) if heading.names else (lines[0], len(body[0]))
    for n, row in zip(lines, body, strict=True):
        if len(row) != width:
            raise InputError(
                f"{path}, line {n}, has {len(row)} value(s), but line {first} has {width}. "
                "Give rows of equal length, with decimal points and no notes below them."
            )


def _describe(rows: Rows, heading: Heading, table: Table) -> str:
    parts = [rows.form]
    if rows.separator is not None and table.width > 1:
        parts.append(f"separated by {SEPARATORS[rows.separator]}")
    parts.append(f"header on {rows.unit} {heading.line}" if heading.names else "no header")
    parts.append(f"data on {rows.unit}s {table.lines[0]} to {table.lines[-1]}")
    return ", ".join(parts)
