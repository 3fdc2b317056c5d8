"""Splits the lines of a text table into cells, and reads a cell as a number."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable

WHITESPACE = " "
_SEPARATORS = ("\t", ";", "|", ",")  # the comma last: beside another, it is part of a number

_COMPLEX = re.compile(r"\(?[^\s()]*[0-9.]\*?(?:[ijIJ]|im)\)?")
_FORTRAN = re.compile(r"[+-]?[0-9]*\.[0-9]+[dD][+-]?[0-9]+")
_MISSING = re.compile(r"#?n/?a|null|none|nil|missing|true|false|#\S+[!?]", re.IGNORECASE)


def number(cell: str) -> complex | None:
    """The cell's value, as Python, NumPy, MATLAB or Fortran writes it, or None.

    >>> number("1e3"), number("(1+2j)"), number("1 - 2i"), number("1 2")
    (1000.0, (1+2j), (1-2j), None)
    """
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if _FORTRAN.fullmatch(cell):
        cell = cell.lower().replace("d", "e")
    joined = re.sub(r" ?([+-]) ?", r"\1", cell).replace("+-", "-")
    try:
        if _COMPLEX.fullmatch(joined):
            return complex(re.sub(r"\*?(im|[iIJj])", "j", joined))
        return float(cell)
    except ValueError:
        return None


def is_label(cell: str) -> bool:
    """Whether the cell is a word, rather than a number, a mistyped one or a missing one."""
    if number(cell) is not None or _MISSING.fullmatch(cell):
        return False
    return re.match(r"[^\w]*[0-9]", cell) is None and any(char.isalpha() for char in cell)


def is_comment(line: str) -> bool:
    """Whether the line is a comment. A spreadsheet's error value, such as #N/A, is none."""
    line = line.strip()
    return line.startswith(("#", "%")) and not _MISSING.match(line.split()[0], endpos=8)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, with no quotes and no space round them."""
    if separator == WHITESPACE:
        return [cell.strip('"') for cell in line.split()]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    return [c.strip() for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def find_separator(lines: Iterable[str]) -> str:
    """The separator of the lines that hold numbers."""
    lines = [line for line in lines if re.match(r"[^\w]*[0-9]", line)]
    for separator in _SEPARATORS:
        line = next((line for line in lines if separator in line.strip()), None)
        # A tab that only pads another separator is none itself.
        if line and not (separator == "\t" and re.search(r"[,;|] *\t|\t *[,;|]", line)):
            return separator
    # A single column is split at commas, so that its "1 + 2i" stays whole.
    return "," if all(number(line.strip().strip('"')) is not None for line in lines) else WHITESPACE
