"""Finds where a table's data start, below its titles, column names and units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from tnprep.targets.documents import fold
from tnprep.targets.tables import cells
from tnprep.targets.tables.bitstrings import bit_string
from tnprep.targets.tables.rows import Rows, split

MAX_HEADING_ROWS = 200  # instruments write long lists of settings above their data
SAMPLE_ROWS = 50  # from the end, to tell which columns hold numbers
SAMPLE_COLUMNS = 200


@dataclass(frozen=True)
class Heading:
    """`start` is the position of the first row of data. `line` is that of the `names`."""

    start: int
    names: list[str] | None = None
    line: int = 0


def find_heading(rows: Rows, expected: Sequence[str]) -> Heading:
    """A row that may hold data is never skipped, unless column names stand below it."""
    table, wanted = rows.cells, {fold(name) for name in expected}
    width = _usual_width(table)
    top = table[:MAX_HEADING_ROWS]
    matches = [len(wanted.intersection(map(fold, row))) if wanted else 0 for row in top]
    matches = [count * _fits(row, width, rows) for count, row in zip(matches, top, strict=True)]
    named = matches.index(max(matches)) if any(matches) else None
    if named is None and _numbers_the_columns(table):
        return Heading(1, table[0], rows.lines[0])
    numeric = _numeric_columns(table, width)
    start = 0 if named is None else named + 1
    headers: list[int] = []
    for position in range(start, len(top)):
        row = table[position]
        picked = [row[k] for k in numeric if k < len(row)]
        if len(row) == width - 1 and _fits(row, width, rows):
            picked = row
        # Lines such as "Rows,64" may part two headings, if an empty line ends them.
        apart = rows.lines[position] - 1 in rows.skipped and named is None
        may_follow = start == position or apart or not (headers or named is not None)
        if may_follow and _fits(row, width, rows) and _is_heading(picked):
            headers.append(position)
            start = position + 1
        elif _is_title(row, width, numeric) and named is None and not headers:
            start = position + 1 if start == position else start
        elif not any(map(cells.is_label, picked)):
            break
    if named is None:
        # Rows of units and of group names have gaps or repeats, and titles have gaps.
        whole = [p for p in headers if all(table[p][1:]) and len(set(table[p])) == len(table[p])]
        together = [p for p in whole if rows.lines[start - 1] - rows.lines[p] == start - 1 - p]
        named = next(iter(together[-1:] if width == 1 else together or whole[-1:]), None)
    if named is None:
        return Heading(start, *_commented_names(rows, start, width))
    names = table[named]
    return Heading(start, [""] * (width - len(names)) + names, rows.lines[named])


def _usual_width(table: list[list[str]]) -> int:
    widths = [len(row) for row in table[len(table) // 2 :][-SAMPLE_ROWS:]]
    return max(widths, key=widths.count)


def _fits(row: list[str], width: int, rows: Rows) -> bool:
    """Whether the row has a name for each column. R gives none to its column of row numbers."""
    if len(row) == width - 1 > 1:
        return cells.counts_rows([below[0] for below in rows.cells[1 : SAMPLE_ROWS + 1]])
    return len(row) == width


def _numeric_columns(table: list[list[str]], width: int) -> list[int]:
    sample = [row for row in table[len(table) // 2 :][-SAMPLE_ROWS:] if len(row) == width]
    columns = range(min(width, SAMPLE_COLUMNS))
    return [k for k in columns if any(cells.is_numeral(row[k]) for row in sample)] or [*columns]


def _is_heading(picked: list[str]) -> bool:
    return any(map(cells.is_label, picked)) and not any(map(cells.is_numeral, picked))


def _is_title(row: list[str], width: int, numeric: list[int]) -> bool:
    """Text that has another width than the data, or that leaves most of their columns empty."""
    first = next(cell for cell in row if cell)
    if len(row) != width:
        return not cells.is_numeral(first) and sum(map(str.isalpha, first)) > 1
    return cells.is_label(first) and 2 * sum(bool(row[k]) for k in numeric) <= len(numeric) - 1


def _numbers_the_columns(table: list[list[str]]) -> bool:
    """Whether this is what pandas writes for an array: numbered rows and numbered columns."""
    top = table[0]
    if top[0] or len(top) < 2 or len(table) < 3:
        return False
    index = [row[0] for row in table[1:]]
    by_bits = top[1] == "0" and all(len(label) > 1 and bit_string(label) for label in index)
    return cells.counts_rows(top[1:]) and (by_bits or cells.counts_rows(index))


def _commented_names(rows: Rows, start: int, width: int) -> tuple[list[str] | None, int]:
    """The names in a comment just above the data, where numpy.savetxt puts them."""
    line = rows.lines[start] - 1 if start < len(rows.lines) else 0
    comment = rows.skipped.get(line, "")
    if rows.separator is None or not cells.is_comment(comment):
        return None, 0
    names = split(comment.lstrip("#% ").replace('"', ""), rows.separator)
    return (names, line) if len(names) == width and _is_heading(names) else (None, 0)
