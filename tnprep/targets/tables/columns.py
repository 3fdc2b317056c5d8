"""What a table's columns are for, as far as their names and their kind of cells tell."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tnprep.errors import InputError
from tnprep.targets.documents import fold
from tnprep.targets.tables import cells
from tnprep.targets.tables.headings import SAMPLE_ROWS
from tnprep.targets.tables.table import Table, describe_lines
from tnprep.targets.tables.totals import summary_columns
from tnprep.targets.tables.units import is_unit, split_unit

NAMED_COLUMNS = 12  # of those that are left out; the others are given by number

AMPLITUDE = re.compile(r"psi|amps?|amplitudes?|coeff?s?|coefficients?")
PROBABILITY = re.compile(r"p|probs?|probabilit(y|ies)|counts?|shots|frequency")

_INDEX = re.compile(r"|unnamed:_0|index|idx|id|row|row_?id|no\.?|nr\.?|#")
_VALUE = re.compile(r"values?|val|f|psi|amp|amplitudes?|density|pdf|pmf|prob|probabilit(y|ies)")
_AXIS = re.compile(r"[xyz]|x_?\d+")
_OTHER_COORDINATE = re.compile(r"t|time|position|frequency|wavelength")
_DATE_NAME = re.compile(r"(.*_)?(date|datum|day|month|period)")
_NUMERIC_DATE = re.compile(r"(19|20)\d\d[01]\d([0-3]\d)?|[01]?\d\.(19|20)\d\d")
_NUMBERED = re.compile(r"#\w+")
_REAL = re.compile(r"re|real|real_part")
_IMAGINARY = re.compile(r"im|imag|imaginary|imaginary_part|imag_part")


@dataclass(frozen=True)
class Roles:
    """The columns of the coordinates, and that of the value or those of its two parts."""

    coordinates: list[int]
    value: list[int]


def numbers_the_rows(header: Sequence[str]) -> bool:
    """Whether the first column has no name among named ones, or a name such as "index"."""
    return _INDEX.fullmatch(fold(header[0])) is not None and all(header[1:])


def is_coordinate(name: str) -> bool:
    """Whether this is the usual name of a first coordinate."""
    return stem(name) == "x" or _OTHER_COORDINATE.fullmatch(stem(name)) is not None


def named_roles(header: Sequence[str], used: Sequence[int]) -> Roles | None:
    """The roles, if the names settle them, whatever the order of the columns.

    >>> named_roles(["f(x)", "Y [m]", "X [m]"], [0, 1, 2])
    Roles(coordinates=[2, 1], value=[0])
    """
    stems = {k: stem(header[k]) for k in used}

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [k for k, stem in stems.items() if pattern.fullmatch(stem)]

    value = complex_parts(header, used)
    if value is None and len(named(_VALUE)) == 1:
        value = named(_VALUE)
    axes = sorted(named(_AXIS), key=lambda k: (len(stems[k]), stems[k]))
    if value is None:
        # x and y, or x, y and z, and nothing else: the last is a function of the others.
        whole = [stems[k] for k in axes] in (["x", "y"], ["x", "y", "z"]) and len(axes) == len(used)
        return Roles(axes[:-1], axes[-1:]) if whole else None
    others = [k for k in used if k not in value]
    coordinates = axes + named(_OTHER_COORDINATE)
    if coordinates:
        return Roles(coordinates, value)
    return Roles(others, value) if len(others) <= 1 else None


def complex_parts(header: Sequence[str], used: Sequence[int]) -> list[int] | None:
    """The columns that are named as the real and the imaginary part, if there are both."""
    real, imaginary = (
        [k for k in used if header and part.fullmatch(stem(header[k]))]
        for part in (_REAL, _IMAGINARY)
    )
    return real + imaginary if len(real) == len(imaginary) == 1 else None


def stem(name: str) -> str:
    """The name without its unit or argument."""
    return fold(re.split(r"[(\[]", name, maxsplit=1)[0])


def data_columns(table: Table) -> list[int]:
    """All but labels, dates and totals. A column of NA or of errors is data, and is refused."""
    used = list(range(table.width))
    if table.header and table.width > 2 and numbers_the_rows(table.header):
        used.pop(0)
    labels = [k for k in used if _holds_labels(table, k) or holds_dates(table, k)]
    if len(labels) == len(used) or len(table.rows) == 1:
        return used
    return without_summaries(table, [k for k in used if k not in labels])


def _holds_labels(table: Table, column: int) -> bool:
    top = [row[column] for row in table.rows[:SAMPLE_ROWS] if not cells.is_fault(row[column])]
    named = any(cells.is_label(cell) or _NUMBERED.fullmatch(cell) for cell in top)
    return named and not table.holds_numbers(column)


def holds_dates(table: Table, column: int) -> bool:
    """Whether the column has dates. Those that look like numbers need a name such as "date"."""
    top = [row[column] for row in table.rows[:SAMPLE_ROWS]]
    is_named = table.header and _DATE_NAME.fullmatch(stem(table.header[column]))
    if is_named and all(map(_NUMERIC_DATE.fullmatch, top)):
        return True
    return any(map(cells.is_date, top)) and not table.holds_numbers(column)


def without_summaries(table: Table, used: list[int]) -> list[int]:
    """The columns but those that sum up the others. Beside x and y, a sum is their function."""
    if table.header and any(_AXIS.fullmatch(stem(table.header[k])) for k in used):
        return used
    totals = summary_columns(table, used)
    return [k for k in used if k not in totals]


def refuse_mixed_units(table: Table, used: Sequence[int]) -> None:
    """Refuses numbers whose units stand in the next column, and differ from row to row."""
    for k in {k + 1 for k in used} - {*used, table.width}:
        named = table.header and stem(table.header[k]) in ("unit", "units", "currency")
        if not named and (table.header or not is_unit(table.rows[0][k])):
            continue
        found = [row[k] for row in table.rows]
        kinds = set(found) - {""}
        # Single letters are more often the names of groups.
        if len(kinds) > 1 and (named or (all(map(is_unit, kinds)) and max(map(len, kinds)) > 1)):
            row = next(row for row, unit in enumerate(found) if unit and unit != found[0])
            raise InputError(
                f"{table.place(row, k)}: the unit {found[row]!r:.40} is not that of the first row, "
                f"{found[0]!r:.40}. Give them all one unit."
            )


def omissions(table: Table, used: Sequence[int]) -> list[str]:
    """The lines and the columns that were left out, as a notice names them."""
    others = sorted(set(range(table.width)) - set(used))
    named = [f"column {table.name(k).removeprefix('column ')}" for k in others[:NAMED_COLUMNS]]
    if rest := [table.margins[0] + k + 1 for k in others[NAMED_COLUMNS:]]:
        named.append(describe_lines("column", rest))
    return [*table.omissions(), *named]


def how_read(table: Table, used: Sequence[int], *more: str) -> str:
    """For a notice: the file's form, the units, and all that was left out, with `more` of it."""
    units = {split_unit(row[k])[1] for row in table.rows[:2] for k in used} - {""}
    form = table.form + "".join(f", numbers in {unit!r}" for unit in sorted(units))
    left_out = ", ".join([*omissions(table, used), *more])
    return f"{form}; left out: {left_out}" if left_out else form
