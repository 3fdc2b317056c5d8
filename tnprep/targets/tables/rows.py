"""Splits a text table into rows of cells, whatever separates them."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass, field
from pathlib import Path

from tnprep.errors import InputError
from tnprep.targets.tables import cells
from tnprep.targets.text import decode

# A cell takes about 70 bytes as a Python string, and a row about 100 more.
MAX_ROWS = 2**22 + 1000  # one column for 22 qubits, below any heading
MAX_CELLS = 2**24
SAMPLE_LINES = 60  # at each end of the file, to tell the separator
SAMPLE_WIDTH = 2000  # characters of each

SPACES = " "
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}

_RULE = re.compile(r"[ |+:]*[-=]{3}[-=|+: ]*")  # as below the header of a Markdown table
_SPACED_CELL = re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+)')


@dataclass(frozen=True)
class Rows:
    """The rows that hold anything, with the number of each one's line.

    `skipped` has the comments and the empty rows, by line. A workbook has no `separator`.
    """

    cells: list[list[str]]
    lines: list[int]
    separator: str | None
    form: str
    skipped: dict[int, str] = field(default_factory=dict)


def too_many_cells(path: Path) -> InputError:
    return InputError(
        f"{path} has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Save it as a .npy file."
    )


def text_rows(data: bytes, path: Path) -> Rows:
    """The rows of a text file in any encoding."""
    text, encoding = decode(data, path, legacy=True)
    if text.count("\n") > MAX_ROWS:
        raise too_many_cells(path)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=([\t;|,])"?[;,]*', lines[0], re.IGNORECASE)  # Excel's hint
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _find_separator(lines)
    # Runs of spaces make that count too high, so their cells are counted as they come.
    if separator != SPACES and text.count(separator) + len(lines) > MAX_CELLS + 1:
        raise too_many_cells(path)
    del text
    rows = Rows([], [], separator, encoding)
    numbered, total = enumerate(lines, 1), 0
    for n, line in numbered:
        if cells.is_comment(line) or _RULE.fullmatch(line):
            rows.skipped[n] = line
            continue
        if separator != SPACES and _ends_in_quotes(line, separator):
            line = _join_quoted(line, numbered, f"{path}, line {n}")
        row = split(line, separator, f"{path}, line {n}")
        total += len(row)
        if total > MAX_CELLS:
            raise too_many_cells(path)
        if any(row):
            rows.cells.append(row)
            rows.lines.append(n)
        else:
            rows.skipped[n] = line
    return rows


def split(line: str, separator: str, place: str = "") -> list[str]:
    """The cells of a line, with no quotes and no space round them."""
    if separator == SPACES:
        if '"' not in line and line.isascii():
            return line.split(maxsplit=MAX_CELLS)
        return [(quoted or bare).strip() for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{place} is not a table's row: {error}. Check its quotes.") from None
    return [cell.strip() for cell in row]


def _ends_in_quotes(line: str, separator: str) -> bool:
    """Whether a quoted cell goes on in the next line. The mark in 5" opens no cell."""
    if line.count('"') % 2 == 0:
        return False
    return line.replace('""', "").rpartition('"')[0].rstrip(" ")[-1:] in ("", separator)


def _join_quoted(line: str, following: enumerate[str], place: str) -> str:
    parts = [line]
    for _, part in following:
        parts.append(part)
        if part.count('"') % 2:
            return " ".join(parts)
    raise InputError(f"{place}: a quote is never closed. Close it or remove it.")


def _find_separator(lines: list[str]) -> str:
    """The separator that leaves the most digits in cells that are numbers.

    A tie goes to the earlier one of SEPARATORS: beside another, a comma is part of a number.
    """
    ends = lines[:SAMPLE_LINES] + lines[SAMPLE_LINES:][-SAMPLE_LINES:]
    sample = [line[:SAMPLE_WIDTH] for line in ends if line.strip() and not cells.is_comment(line)]
    unquoted = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in sample]
    numeric = [line for line in unquoted if re.search(r"\d", line)]
    # A single column is split at commas, so that its "1 + 2i" stays whole.
    found = [mark for mark in SEPARATORS if mark == "," or any(mark in line for line in numeric)]

    def digits_in_numbers(mark: str) -> int:
        parts = (cell for line in sample for cell in split(line, mark) if cells.is_numeral(cell))
        return sum(char.isdigit() for cell in parts for char in cell)

    best = max(found, key=digits_in_numbers)
    if best == SPACES and len(numeric) < len(unquoted):
        # A header that has the rows' separators settles it, though their cells hold spaces.
        for mark in found[:-1]:
            if mark in unquoted[0] and len({line.count(mark) for line in unquoted}) == 1:
                return mark
    return best
