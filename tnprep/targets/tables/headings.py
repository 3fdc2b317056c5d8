"""Finds where a table's data start, below its titles, column names and units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from tnprep.errors import InputError
from tnprep.targets.documents import fold
from tnprep.targets.tables import cells
from tnprep.targets.tables.bitstrings import bit_string
from tnprep.targets.tables.rows import MAX_HEADING_ROWS, Rows
from tnprep.targets.tables.separators import split
from tnprep.targets.tables.units import is_quantity, is_unit, split_unit
from tnprep.targets.target import abbreviate

SAMPLE_ROWS = 50  # from the end, to tell which columns hold numbers
SAMPLE_COLUMNS = 200
TITLE_ROWS = 5  # so many that look like data may stand above a sure header
WIDTH_ROWS = 5  # from the end, which vote on the table's width

# Words that head a column or a table, and do not label one of its rows.
_HEAD_WORD = re.compile(
    r"(values?|amplitudes?|density|probability|counts?|weights?|prices?|names?|labels?|ids?|items?"
    r"|regions?|country|state|city|site|station|category|group|product|species|samples?|years?"
    r"|months?|weeks?|days?|dates?|time|rows|columns|run|table|figure|version|trial|experiment):?"
)
_YEAR = re.compile(r"(19|20)\d\d")
_NEAR_A_YEAR = re.compile(r"[123]\D?\d{3}([.,]\d*)?")
_BIN = re.compile(r"\d+ ?[-–] ?\d+|\d+\+")
_DASH = re.compile(r"[-–—]+")


@dataclass(frozen=True)
class Heading:
    """`start` is the position of the first row of data. `line` is that of the `names`."""

    start: int
    names: list[str] | None = None
    line: int = 0


class _Body:
    """What the rows at the end of a table look like. Rows above are judged against them."""

    def __init__(self, table: list[list[str]]) -> None:
        tail = table[len(table) // 2 :][-SAMPLE_ROWS:]
        tail = [row for row in tail if any(map(is_quantity, row[:SAMPLE_COLUMNS]))] or tail
        widths = [len(row) for row in reversed(tail[-WIDTH_ROWS:])]
        self.width = max(widths, key=widths.count)
        self.sample = [row for row in tail if len(row) == self.width]
        columns = list(zip(*(row[:SAMPLE_COLUMNS] for row in self.sample), strict=True))
        numeric = [k for k, column in enumerate(columns) if any(map(is_quantity, column))]
        self.numeric = numeric or [*range(len(columns))]
        self.text = [k for k in range(len(columns)) if k not in self.numeric]
        self.dates = [k for k in self.text if any(map(cells.is_date, columns[k]))]
        self.units = {"", *(split_unit(cell)[1] for cell in self.sample[-1][:SAMPLE_COLUMNS])}

    def picked(self, row: list[str]) -> list[str]:
        """The row's cells in the columns of numbers."""
        return [row[k] for k in self.numeric] if len(row) == self.width else row

    def is_value(self, cell: str) -> bool:
        return is_quantity(cell) and split_unit(cell)[1] in self.units

    def is_heading(self, row: list[str]) -> bool:
        """Whether the row has names, and no values, where the others have numbers."""
        picked = self.picked(row)
        if len(row) == self.width and any(cells.is_date(row[k]) for k in self.dates):
            return False
        names = [cell for cell in picked if _is_name(cell)]
        faults = all(cells.is_fault(name) and fold(name) != "error" for name in names)
        return not faults and not any(map(self.is_value, picked))

    def is_units(self, row: list[str]) -> bool:
        """Whether the row gives units. One dash alone may be a missing value."""
        units = [cell for cell in self.picked(row) if cell and not _DASH.fullmatch(cell)]
        filled = [cell for cell in row if cell]
        if units:
            return all(map(is_unit, units))
        return (len(filled) > 1 or not row[0]) and all(map(_DASH.fullmatch, filled))

    def is_title(self, row: list[str]) -> bool:
        """Text that has another width than the data, or that leaves most of their columns empty."""
        first = next(cell for cell in row if cell)
        if len(row) != self.width:
            return not self.is_value(first) and sum(map(str.isalpha, first)) > 1
        if 0 in self.text and _pattern(row[0]) == _pattern(self.sample[0][0]):
            return False  # a row that lacks its values
        return cells.is_label(first) and 2 * sum(map(bool, self.picked(row))) < len(self.numeric)


def find_heading(rows: Rows, expected: Sequence[str], path: Path) -> Heading:
    """A row that may hold data is never skipped, unless column names stand below it."""
    table, wanted = rows.cells, {fold(name) for name in expected}
    body, top = _Body(table), table[:MAX_HEADING_ROWS]
    matches = [len(wanted.intersection(map(fold, row))) if wanted else 0 for row in top]
    matches = [n and n * _fits(row, body.width, rows) for n, row in zip(matches, top, strict=True)]
    named = matches.index(max(matches)) if any(matches) else None
    if named is None and _numbers_the_columns(table):
        return Heading(1, table[0], rows.lines[0])
    start, headers = _heading_rows(rows, body, named)
    if named is None and not any(_is_whole(table[p]) for p in headers) and start < len(table) - 1:
        _refuse_doubtful_row(rows, start, body, path)
    if named is None:
        whole = [p for p in headers if _is_whole(table[p])]
        whole = [p for p in whole if body.is_heading(table[p])] or whole
        together = [p for p in whole if rows.lines[start - 1] - rows.lines[p] == start - 1 - p]
        if body.width == 1:  # titles come first, and units last
            together = [p for p in together if not is_unit(table[p][0])][-1:]
        named = next(iter(together or whole[-1:]), None)
    if named is None:
        return Heading(start, *_commented_names(rows, start, body))
    names = table[named]
    return Heading(start, [""] * (body.width - len(names)) + names, rows.lines[named])


def _heading_rows(rows: Rows, body: _Body, named: int | None) -> tuple[int, list[int]]:
    """Where the data start, and the rows above that have a name or a unit for each column."""
    table, start, names = rows.cells, 0 if named is None else named + 1, named
    headers: list[int] = []
    for position in range(start, min(len(table), MAX_HEADING_ROWS)):
        row = table[position]
        # Lines such as "Rows,64" may part two headings, if an empty line ends them.
        apart = rows.lines[position] - 1 in rows.skipped and named is None
        may_follow = start == position or apart or names is None
        heads = False
        if may_follow and _fits(row, body.width, rows):
            heads = body.is_heading(row)
            if names is not None:
                left = len(table) - position - 1
                heads = heads and _may_follow(table[names], row, body, left, apart=apart)
            if start == position and (headers or names is not None):
                heads = heads or body.is_units(row)
            if heads and _is_whole(row) and (names is None or apart or body.width == 1):
                names = position
            below = table[position + 1 : position + 1 + SAMPLE_ROWS]
            is_placed = start == position or (names is None and _is_sure_header(row, below, body))
            heads = heads or (is_placed and _is_header_of_numbers(row, below, body))
        if heads:
            headers.append(position)
            start = position + 1
        elif names is None and body.is_title(row):
            start = position + 1 if start == position else start
        elif not any(map(_is_name, body.picked(row))):
            is_data = names is not None or not cells.is_label(row[0])
            if is_data or not _has_header_below(table, position, body):
                break
    return start, headers


def _has_header_below(table: list[list[str]], position: int, body: _Body) -> bool:
    """Whether a row that looks like data, such as "Channels,4", has a sure header just below."""
    return any(
        _is_sure_header(table[below], table[below + 1 : below + SAMPLE_ROWS], body)
        for below in range(position + 1, min(TITLE_ROWS + 1, len(table) - 1))
    )


def _is_sure_header(row: list[str], below: list[list[str]], body: _Body) -> bool:
    if len(row) != body.width or not _HEAD_WORD.fullmatch(fold(row[0])):
        return False
    if any(fold(other[0]) == fold(row[0]) for other in below):
        return False
    return body.is_heading(row) or all(map(_YEAR.fullmatch, body.picked(row)))


def _may_follow(names: list[str], row: list[str], body: _Body, left: int, *, apart: bool) -> bool:
    """Whether words under a row of names are more names, and not the first row's faulty values."""
    picked = body.picked(row)
    if any(map(cells.is_fault, picked)):
        return apart and len(set(picked)) > 1
    if apart or any(_HEAD_WORD.fullmatch(fold(cell)) for cell in picked):
        return True
    if len(picked) > 1:
        return len(set(filter(_is_name, picked))) > 1
    if body.dates or (body.width > 1 and _HEAD_WORD.fullmatch(fold(row[0]))):
        return True
    # One word in the only column of numbers is a name if the line above reads as a title.
    words = " ".join(names).split()
    is_long = len(words) > body.width and (left + 1).bit_count() > 1
    return is_long or any(word.strip(",:#")[:1].isdigit() for word in words)


def _is_header_of_numbers(row: list[str], below: list[list[str]], body: _Body) -> bool:
    """Whether a row with numbers surely heads the columns, as "region,2020,2021" does."""
    below = [other for other in below if len(other) == len(row) == body.width]
    numbers = [cell for cell in body.picked(row) if is_quantity(cell)]
    if not below or not numbers or cells.is_numeral(row[0]):
        return False
    if 0 in body.text:
        recurs = any(fold(other[0]) == fold(row[0]) for other in below)
        heads = _HEAD_WORD.fullmatch(fold(row[0])) or (0 in body.dates and cells.is_label(row[0]))
        if not recurs and (heads or (not row[0] and len(numbers) > 1 and _steps(numbers))):
            return True
    elif not cells.is_label(row[0]):
        return False
    return _are_years(numbers, below, body) and (len(numbers) > 1 or 0 in body.numeric)


def _refuse_doubtful_row(rows: Rows, start: int, body: _Body, path: Path) -> None:
    """With no names above it, a first row that is unlike the others may be a header or a title."""
    row, *below = rows.cells[start : start + 1 + SAMPLE_ROWS]
    below = [other for other in below if len(other) == len(row) == body.width > 1]
    numbers = body.picked(row)
    if not below or not all(map(cells.is_numeral, numbers)):
        return
    doubtful = _are_years(numbers, below, body) and (bool(body.text) or len(numbers) > 2)
    if 0 in body.text:
        years = [all(map(_YEAR.fullmatch, body.picked(other))) for other in (row, below[0])]
        doubtful |= years == [True, False] and bool(_steps(numbers))
        rank = _regularity(numbers)
        doubtful |= all(_regularity(body.picked(other)) < rank for other in below)
        numbered = [any(map(str.isdigit, other[0])) or other[0][-1:] == ":" for other in below]
        doubtful |= re.search(r"\s#?\d|:$", row[0]) is not None and not any(numbered)
    if doubtful:
        raise InputError(
            f"{path} is ambiguous: {rows.unit} {rows.lines[start]}, "
            f"{abbreviate(rows.text(start), 40)!r}, may be a heading or the first row of values. "
            "If it is a heading, remove it. If not, put a row of column names above it."
        )


def _steps(numbers: list[str]) -> list[float]:
    """The differences between neighbours, if the numbers only rise or only fall."""
    values = [cells.number(split_unit(cell)[0].replace(",", ".")) for cell in numbers]
    steps = [(b - a).real if a is not None and b is not None else 0 for a, b in pairwise(values)]
    return steps if all(step * steps[0] > 0 for step in steps) else []


def _regularity(numbers: list[str]) -> int:
    """2 for three or more in even steps, 1 for four or more in order, and otherwise 0."""
    steps = _steps(numbers)
    if len(steps) > 1 and max(steps) - min(steps) < 1e-9 * abs(steps[0]):
        return 2
    return int(len(steps) > 2)


def _are_years(numbers: list[str], below: list[list[str]], body: _Body) -> bool:
    """Whether these are years in order, and either consecutive or unlike the numbers below."""
    if not all(map(_YEAR.fullmatch, numbers)) or (len(numbers) > 1 and not _steps(numbers)):
        return False
    if len(numbers) > 2 and set(map(abs, _steps(numbers))) == {1}:
        return not all(map(_YEAR.fullmatch, body.picked(below[0])))
    return not any(_NEAR_A_YEAR.fullmatch(cell) for row in below for cell in body.picked(row))


def _is_name(cell: str) -> bool:
    return cells.is_label(cell) or cells.is_date(cell) or _BIN.fullmatch(cell) is not None


def _is_whole(row: list[str]) -> bool:
    """Rows of units and of group names have gaps or repeats, and titles have gaps."""
    return all(row[1:]) and len(set(row)) == len(row)


def _pattern(label: str) -> str:
    """The label with each run of letters as a, and each run of digits as 0."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", label))


def _fits(row: list[str], width: int, rows: Rows) -> bool:
    """Whether the row has a name for each column. R gives none to its column of row numbers."""
    if len(row) == width - 1 > 1:
        return cells.counts_rows([below[0] for below in rows.cells[1 : SAMPLE_ROWS + 1]])
    return len(row) == width


def _numbers_the_columns(table: list[list[str]]) -> bool:
    """Whether this is what pandas writes for an array: numbered columns beside its index."""
    top = table[0]
    if top[0] or len(top) < 2 or len(table) < 3:
        return False
    index = [row[0] for row in table[1:]]
    by_bits = top[1] == "0" and all(len(label) > 1 and bit_string(label) for label in index)
    return cells.counts_rows(top[1:]) and (by_bits or cells.counts_rows(index))


def _commented_names(rows: Rows, start: int, body: _Body) -> tuple[list[str] | None, int]:
    """The names in a comment just above the data, where numpy.savetxt puts them."""
    line = rows.lines[start] - 1 if start < len(rows.lines) else 0
    comment = rows.skipped.get(line, "")
    if rows.separator is None or not cells.is_comment(comment):
        return None, 0
    names = split(comment.lstrip("#% ").replace('"', ""), rows.separator)
    heads = len(names) == body.width and not any(map(cells.is_numeral, names))
    return (names, line) if heads and any(map(cells.is_label, names)) else (None, 0)
