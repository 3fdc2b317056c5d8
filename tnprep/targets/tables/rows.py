"""Splits a text table into rows of cells, whatever separates them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from tnprep.errors import InputError
from tnprep.targets.tables import cells
from tnprep.targets.tables.cells import MAX_CELLS
from tnprep.targets.tables.separators import SAMPLE_LINES, SPACES, find_separator, split
from tnprep.targets.text import decode

MAX_ROWS = 2**22 + 1000  # one column for 22 qubits, below any heading; each takes 170 bytes
MAX_HEADING_ROWS = 200  # instruments write long lists of settings above their data

_RULE = re.compile(r"[ |+:]*[-=]{3}[-=|+: ]*")  # as below the header of a Markdown table
_NUMBERED = re.compile(r"#(\d[\w-]*|[0-9a-fA-F]{6}) *[,;|\t]")  # a label such as #101, or a colour


@dataclass(frozen=True)
class Rows:
    """The rows that hold anything, with the number of each one's line.

    `skipped` has the comments and the empty rows, by line, and `top` the first lines as they are
    written. A workbook has no `separator`.
    """

    cells: list[list[str]]
    lines: list[int]
    separator: str | None
    form: str
    skipped: dict[int, str] = field(default_factory=dict)
    top: Sequence[str] = ()

    def text(self, position: int) -> str:
        """One of the first rows, as it is written."""
        line = self.lines[position]
        return self.top[line - 1] if line <= len(self.top) else " ".join(self.cells[position])

    @property
    def unit(self) -> str:
        """What a message calls one of the `lines`."""
        return "row" if self.separator is None else "line"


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
    # Among rows that start with a number, "#5,7" is one that was commented out.
    plain = (line for line in reversed(lines) if line.strip() and not _is_aside(line, False))
    labelled = not any(re.match(r"[\s\"+.-]*\d[^,;|\t:/-]*[,;|\t]", t) for t in islice(plain, 2))
    filled = (line for line in reversed(lines) if line.strip() and not _is_aside(line, labelled))
    last_lines = [*islice(filled, SAMPLE_LINES)][::-1]
    separator = declared[1] if declared else find_separator(last_lines, path)
    # Runs of spaces make that count too high, so their cells are counted as they come.
    if separator != SPACES and text.count(separator) + len(lines) > MAX_CELLS + 1:
        raise too_many_cells(path)
    del text
    rows = Rows([], [], separator, encoding, top=lines[:MAX_HEADING_ROWS])
    numbered, total = enumerate(lines, 1), 0
    for n, line in numbered:
        if _is_aside(line, labelled):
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


def _is_aside(line: str, labelled: bool) -> bool:
    """Whether the line is a comment or a rule. A `labelled` row may start with #."""
    if cells.is_comment(line):
        return not (labelled and _NUMBERED.match(line))
    return _RULE.fullmatch(line) is not None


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
