"""The one reader of text tables. What could be read in two ways is refused, never guessed."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tnprep.errors import InputError
from tnprep.targets import cells
from tnprep.targets.target import Values, abbreviate
from tnprep.targets.text import read_text

# From these heights on, two or three columns are more often a list of points than a grid.
_LIST_ROWS = {2: 5, 3: 16}

_Rows = dict[int, list[str]]  # cells by line number


@dataclass(frozen=True)
class Reading:
    """The values of a file. `doubt` is another meaning that only the user can rule out."""

    values: Values
    notices: tuple[str, ...] = ()
    doubt: str | None = None


def read_table(path: Path) -> Reading:
    """The numbers of a text table, of shape (rows, columns)."""
    text = read_text(path, numbers_only=True)
    lines = {n: line for n, line in enumerate(text.split("\n"), 1) if not cells.is_comment(line)}
    separator = cells.find_separator(lines.values())
    try:
        rows = {n: cells.split(line, separator) for n, line in lines.items()}
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}. Check its quotes.") from None
    rows = _trim_margins({n: row for n, row in rows.items() if any(row)})
    rows, headed, notices = _drop_labels(rows, path)
    if not rows:
        raise InputError(f"{path} holds no rows of numbers. Give a table of numbers alone.")
    _refuse_lost_rows(lines, rows, path)
    values = _numbers(_with_decimal_points(rows, separator, path), path)
    return Reading(values, notices, _doubt(values, rows, separator, headed))


def _is_power_of_two(count: int) -> bool:
    return count.bit_count() == 1


def _trim_margins(rows: _Rows) -> _Rows:
    """Removes the columns at either side that are empty in every row."""
    if not rows:
        return rows
    start = min(next(k for k, cell in enumerate(row) if cell) for row in rows.values())
    stop = max(
        len(row) - next(k for k, cell in enumerate(reversed(row)) if cell) for row in rows.values()
    )
    widths = {len(row) for row in rows.values()}
    if not _is_power_of_two(stop - start) and all(map(_is_power_of_two, widths)):
        return rows  # the empty column would complete the grid, so its values may be missing
    return {n: row[start:stop] for n, row in rows.items()}


def _refuse_lost_rows(lines: dict[int, str], rows: _Rows, path: Path) -> None:
    """Where rows are short of a power of two, a skipped line may have been one of them."""
    if _is_power_of_two(len(rows)):
        return
    single = len(rows[min(rows)]) == 1
    written = [n for n, line in lines.items() if line.strip()]
    for n, line in lines.items():
        if n in rows or not written[0] <= n <= written[-1]:
            continue
        if n == written[0]:
            suspect = single and any(cells.number(word) is not None for word in line.split())
        else:
            suspect = single or (n > min(rows) and bool(line.strip()))
        if suspect:
            raise InputError(
                f"{path}, line {n}, holds no plain number, and may stand for a missing value. "
                "Fill it in or remove it."
            )


def _drop_labels(rows: _Rows, path: Path) -> tuple[_Rows, bool, tuple[str, ...]]:
    """Removes titles and a header, and the index column that pandas puts under an empty name."""
    width = len(rows[max(rows)]) if rows else 0
    skipped: list[int] = []
    for n, row in rows.items():
        filled = [cell for cell in row if cell]
        title = len(row) != width and cells.is_label(filled[0])
        corner = not row[0] and _counts(row[1:], shortest=1) and n != max(rows)
        if corner:
            corner = _counts([below[0] for m, below in rows.items() if m > n], shortest=2)
        if not (title or corner or all(map(cells.is_label, filled))):
            break
        skipped.append(n)
        if corner:
            break
    if not skipped:
        return rows, False, ()
    header = rows[skipped[-1]]
    rows = {n: row for n, row in rows.items() if n > skipped[-1]}
    notices = [f"{path.name}: the values start on line {min(rows, default=0)}, below a heading."]
    if len(header) == width and not header[0] and all(header[1:]):
        rows = {n: row[1:] for n, row in rows.items()}
        notices.append(f"{path.name}: the first column has no name, and was taken as row labels.")
    return rows, len(header) == width and all(header[1:]), tuple(notices)


def _counts(row: list[str], shortest: int) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(row) >= shortest and any(
        all(cell == str(k) for k, cell in enumerate(row, start)) for start in (0, 1)
    )


def _with_decimal_points(rows: _Rows, separator: str, path: Path) -> _Rows:
    commas = [(n, cell) for n, row in rows.items() for cell in row if "," in cell]
    if not commas and separator != ";":
        return rows
    points = [(n, cell) for n, row in rows.items() for cell in row if "." in cell]
    marked = commas or points
    grouped = all(re.fullmatch(r"[+-]?[1-9][0-9]{0,2}([.,][0-9]{3})+", c) for _, c in marked)
    # Files with semicolons come from countries that group thousands with a point.
    if marked and (grouped or (commas and points)):
        n, cell = marked[0]
        raise InputError(
            f"{path}, line {n}: the mark in {abbreviate(cell)!r} may be a decimal mark or may "
            "group thousands. Save the numbers ungrouped, with decimal points and commas between."
        )
    return {n: [cell.replace(",", ".") for cell in row] for n, row in rows.items()}


def _numbers(rows: _Rows, path: Path) -> Values:
    first = min(rows)
    for n, row in rows.items():
        if len(row) != len(rows[first]):
            raise InputError(
                f"{path}, line {n}, has {len(row)} value(s), but line {first} has "
                f"{len(rows[first])}. Give rows of equal length, with decimal points."
            )
    try:
        return np.array(list(rows.values()), dtype=np.float64)
    except ValueError:
        pass  # complex numbers, or a fault whose place is found below
    values = np.empty((len(rows), len(rows[first])), dtype=np.complex128)
    for i, (n, row) in enumerate(rows.items()):
        for k, cell in enumerate(row):
            value = cells.number(cell)
            if value is None:
                fault = f"{abbreviate(cell)!r} is not a number" if cell else "the cell is empty"
                raise InputError(f"{path}, line {n}, column {k + 1}: {fault}. Put a number there.")
            values[i, k] = value
    return values


def _doubt(values: Values, rows: _Rows, separator: str, headed: bool) -> str | None:
    height, width = values.shape
    table = list(rows.values())
    if width == 2 and separator == ",":
        decimals = all(re.fullmatch(r"[+-]?[0-9]+,[0-9]+([eE].*)?", ",".join(r)) for r in table)
        if decimals and (height > 2 or any(re.match("0[0-9]", row[1]) for row in table)):
            return "it may be one column with decimal commas; if so, use decimal points"
    if width in _LIST_ROWS and height > 1 and (headed or height >= _LIST_ROWS[width]):
        return "it may list points beside their values; if so, keep only the values"
    if _is_power_of_two(width - 1) and _counts([row[0] for row in table], shortest=4):
        return "its first column may number the rows; if so, remove it"
    if _is_power_of_two(height - 1) and height > 2 and _counts(table[0], shortest=4):
        return "its first row may number the columns; if so, remove it"
    return None
