"""What the cells of a table hold. Decimal marks are told from the cells together, never guessed."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.tables import cells
from tnprep.targets.target import Values, abbreviate

MAX_CELLS = 2**24  # a cell takes about 70 bytes as a Python string
MAX_NUMBER_LENGTH = 1000  # characters; a double written out in full has under 800 digits

_PLAIN_SIGNS = str.maketrans("\N{MINUS SIGN}－＋．", "--+.")  # typographic and full-width
_COMPLEX = re.compile(r"\(?[^\s()]*[0-9.]\*?(?:[ijIJ]|im)\)?")
_FORTRAN = re.compile(r"[+-]?[0-9]*\.[0-9]+[dD][+-]?[0-9]+")
_MISSING = re.compile(r"|<?#?n[/.]?a\.?>?|nan|null|none|nil|missing|[-–—?.]", re.IGNORECASE)
_NOT_A_WORD = re.compile(r"true|false|#[^\s,;]+[!?]", re.IGNORECASE)  # as spreadsheets write them
_MARKED = re.compile(r"[+\N{MINUS SIGN}-]?\d+([.,'’\u00a0\u202f\u2009]\d+)+([eE][+-]?\d+)?")
_FAULT = re.compile(
    r"err(or)?|unknown|undefined|invalid|fail(ed|ure)?|bad|pending|tb[acd]|n[./]?d\.?|overflow"
    r"|overload|timeout|broken|no (data|value|reading)|not (available|measured|recorded|known)",
    re.IGNORECASE,
)
_MONTH = (
    r"(jan(uary?)?|feb(ruary?)?|mar(ch)?|märz?|apr(il)?|ma[yi]|jun[ei]?|jul[yi]?|aug(ust)?"
    r"|sep(t|tember)?|o[ck]t(ober)?|(nov|de[cz])(ember)?)\.?"
)
_TIME = r"\d\d?:\d\d(:\d\d([.]\d+)?)?( ?[ap]m)?( ?(z|utc|[+-]\d\d:?\d\d))?"
_DATE = re.compile(
    r"(\d{4}(?P<a>[-/.])\d\d?(?P=a)\d\d?|\d\d?(?P<b>[-/.])\d\d?(?P=b)(\d\d){1,2}"
    r"|\d{4}[-/][01]\d|[01]?\d/\d{4}|\d{4}[ -]?(q[1-4]|w\d\d)"
    rf"|\d\d?\.?[ -]?{_MONTH}([ -]?(\d\d){{1,2}})?|{_MONTH}[ -](\d\d?,? )?(\d\d){{1,2}})"
    rf"([ t]{_TIME})?|{_TIME}",
    re.IGNORECASE,
)

Place = Callable[[int], str]  # the file, line and column of a cell, from its position

ONE_COLUMN = "\n"  # the separator of a text table that has none

_NOT_PLAIN = re.compile(r"[^0-9eE+.\n-]")
_SPACED = re.compile(r"[+−-]?[1-9]\d{0,2}([ '’\u00a0\u202f\u2009]\d{3})+([.,]\d+)?")
_EITHER = re.compile(r"[+−-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234 have two readings
_GROUPED = {  # by decimal mark
    ".": re.compile(r"[+−-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+−-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_OTHER = {".": ",", ",": "."}
_HUNDREDS = re.compile(r"-?[1-9]\d\d")


class StoredInteger(str):
    """A cell of a workbook or a data frame that held a whole number, and so no leading zeros."""

    __slots__ = ()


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
    if type(value) is int:
        return StoredInteger(value)
    text = "" if value is None else str(value).strip()
    return (
        text + "0"
        if isinstance(value, float) and text[-4:-3] == "." and text[-3:].isdigit()
        else text
    )


def is_numeral(cell: str) -> bool:
    """Whether the cell is a number, in any country's marks."""
    if number(cell) is not None:
        return True
    return (_MARKED.fullmatch(cell) is not None or is_spaced(cell)) and not is_date(cell)


def is_well_formed(cell: str) -> bool:
    """Whether the cell is a number whose marks all stand where some country puts them."""
    grouped = is_spaced(cell) or any(form.fullmatch(cell) for form in _GROUPED.values())
    return grouped or number(cell) is not None or (cell[-1:] != "," and _is_decimal(cell, ","))


def is_spaced(cell: str) -> bool:
    """Whether the cell is a number with spaces or apostrophes between its thousands."""
    return _SPACED.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    """Whether the cell is a date or a time of day.

    >>> [is_date(cell) for cell in ("2024-01-03", "03.01.2024", "3 Jan 24", "1.234.567")]
    [True, True, True, False]
    """
    return _DATE.fullmatch(cell) is not None


def is_fault(cell: str) -> bool:
    """Whether the cell is a word that stands where a measurement went wrong."""
    return _FAULT.fullmatch(cell) is not None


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


def to_numbers(
    texts: list[str], place: Place, separator: str | None, *, whole: bool, missing: bool
) -> Values:
    """Finite float64 or complex128 numbers. With `missing`, a cell without a value is NaN."""
    texts = _with_decimal_points(texts, place, separator, whole)
    if not _NOT_PLAIN.search("\n".join(texts)):
        try:
            values = np.array(texts, dtype=np.float64)
        except ValueError:
            pass  # an empty cell, or a fault whose place is found below
        else:
            if np.isfinite(values).all():
                return values
    found = np.array([cells.number(text) for text in texts], dtype=np.complex128)  # None is NaN
    for position in np.flatnonzero(~np.isfinite(found)).tolist():
        text = texts[position]
        if missing and cells.is_missing(text):
            found[position] = np.nan
            continue
        kind = "a number" if cells.number(text) is None else "a finite number"
        fault = f"{abbreviate(text)!r} is not {kind}" if text else "the cell is empty"
        cure = "Put a plain number there, such as -12.5."
        if is_date(text):
            cure = "Dates are not loaded, so leave their column out of columns."
        raise InputError(f"{place(position)}: {fault}. {cure}")
    return found if found.imag.any() else found.real.copy()


def _with_decimal_points(
    texts: list[str], place: Place, separator: str | None, whole: bool
) -> list[str]:
    joined = "\n".join(texts)
    if re.search(r"[ '’\u00a0\u202f\u2009]", joined):
        texts = [re.sub(r"[^\d.,+−-]", "", t) if _SPACED.fullmatch(t) else t for t in texts]
    if "," not in joined and ("." not in joined or _proves_a_point(texts)):
        return texts
    mark = _decimal_mark(texts, place, separator, whole)
    grouped, other = _GROUPED[mark], _OTHER[mark]
    ungrouped = (text.replace(other, "") if grouped.fullmatch(text) else text for text in texts)
    return [text.replace(mark, ".") if _is_decimal(text, mark) else text for text in ungrouped]


def _proves_a_point(texts: list[str]) -> bool:
    return any("." in t and not _GROUPED[","].fullmatch(t) and t != "." for t in texts)


def _decimal_mark(texts: list[str], place: Place, separator: str | None, whole: bool) -> str:
    proofs: dict[str, int] = {}  # for each decimal mark, the first cell that needs it
    open_cells: dict[str, int] = {}  # for each mark, the first cell with two readings
    groups = False
    for position, text in enumerate(texts):
        if "," not in text and "." not in text:
            continue
        if _EITHER.fullmatch(text):
            open_cells.setdefault(text[-4], position)
            continue
        for mark, grouped in _GROUPED.items():
            if _OTHER[mark] in text and grouped.fullmatch(text):
                groups = True
                proofs.setdefault(mark, position)
            elif mark not in proofs and _is_decimal(text, mark):
                proofs[mark] = position
    if len(proofs) == 2:
        first, second = sorted(proofs.values())
        raise InputError(
            f"{place(second)}: {abbreviate(texts[second])!r} has another decimal mark than "
            f"{abbreviate(texts[first])!r} before it. Use the same mark in every number."
        )
    for mark in proofs:
        if groups or _OTHER[mark] not in open_cells or (whole and mark == "."):
            return mark
        open_cells.pop(mark, None)
    if not open_cells:
        return "."
    if not proofs and len(open_cells) == 1:
        settled = _settle(texts, next(iter(open_cells)), separator, whole)
        if settled:
            return settled
    position = min(open_cells.values())
    raise InputError(
        f"{place(position)}: the mark in {texts[position]!r} may be a decimal mark or may group "
        "thousands. Save the numbers ungrouped, with decimal points and commas between."
    )


def _is_decimal(text: str, mark: str) -> bool:
    if mark not in text or _OTHER[mark] in text:
        return False
    return cells.number(text.replace(mark, ".")) is not None


def _settle(texts: list[str], mark: str, separator: str | None, whole: bool) -> str | None:
    """The decimal mark, where every number that has the `mark` is like 1.234 or 1,234."""
    fractions = any(_EITHER.fullmatch(text) and not text.endswith("000") for text in texts)
    if whole and fractions and (mark == "," or separator in (";", "\t")):
        return _OTHER[mark]
    if mark == "," or separator == ";":  # semicolons come from countries that group with a point
        return None
    # Unless commas separate them, 998, 999, 1.000 may be a series that passes a thousand.
    doubtful = separator not in (",", " ") and any(map(_HUNDREDS.fullmatch, texts))
    return None if doubtful else "."
