"""What one cell of a table holds: a number, a word, or a mark for a missing value."""

from __future__ import annotations

import re

MAX_NUMBER_LENGTH = 1000  # characters; a double written out in full has under 800 digits

_PLAIN_SIGNS = str.maketrans("\N{MINUS SIGN}－＋．", "--+.")  # typographic and full-width
_COMPLEX = re.compile(r"\(?[^\s()]*[0-9.]\*?(?:[ijIJ]|im)\)?")
_FORTRAN = re.compile(r"[+-]?[0-9]*\.[0-9]+[dD][+-]?[0-9]+")
_MISSING = re.compile(r"|<?#?n[/.]?a\.?>?|nan|null|none|nil|missing|[-–—?.]", re.IGNORECASE)
_NOT_A_WORD = re.compile(r"true|false|#[^\s,;]+[!?]", re.IGNORECASE)  # as spreadsheets write them
_MARKED = re.compile(r"[+\N{MINUS SIGN}-]?\d+([.,'’\u00a0\u202f\u2009]\d+)+([eE][+-]?\d+)?")


def number(cell: str) -> complex | None:
    """The cell's value, as Python, NumPy, MATLAB, Julia or Fortran writes it, or None.

    >>> number("1e3"), number("(1+2j)"), number("1 - 2i"), number("1 2")
    (1000.0, (1+2j), (1-2j), None)
    """
    if "_" in cell or len(cell) > MAX_NUMBER_LENGTH:  # Python alone reads 2024_01 as a number
        return None
    try:
        return float(cell)
    except ValueError:
        cell = cell.translate(_PLAIN_SIGNS)
    if _FORTRAN.fullmatch(cell):
        cell = cell.lower().replace("d", "e")
    joined = re.sub(r" ?([+-]) ?", r"\1", cell).replace("+-", "-")
    try:
        if _COMPLEX.fullmatch(joined):
            return complex(re.sub(r"\*?(im|[iIJj])", "j", joined))
        return float(cell)
    except ValueError:
        return None


def spell(value: object) -> str:
    """A stored value as a cell. A stored 1.234 gets a 0, since no mark in it groups thousands.

    >>> spell(1.234), spell("1.234"), spell(12), spell(None)
    ('1.2340', '1.234', '12', '')
    """
    text = "" if value is None else str(value).strip()
    return (
        text + "0"
        if isinstance(value, float) and text[-4:-3] == "." and text[-3:].isdigit()
        else text
    )


def is_numeral(cell: str) -> bool:
    """Whether the cell is a number, in any country's marks."""
    return number(cell) is not None or _MARKED.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says that there is no value."""
    return _MISSING.fullmatch(cell) is not None


def is_label(cell: str) -> bool:
    """Whether the cell is a word, rather than a number, a mistyped one or a missing one."""
    if number(cell) is not None or is_missing(cell) or _NOT_A_WORD.fullmatch(cell):
        return False
    has_letter = any(char.isalpha() or char == "\ufffd" for char in cell)
    return has_letter and re.match(r"\W*\d", cell) is None


def is_comment(line: str) -> bool:
    """Whether the line is a comment. A spreadsheet's error value, such as #N/A, is none."""
    line = line.lstrip()
    return line[:1] in ("#", "%") and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


def counts_rows(column: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(all(cell == str(k) for k, cell in enumerate(column, start)) for start in (0, 1))
