"""What a table of values means: a grid of values, or a list of points with their values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.arrays import describe_shape, qubits_for
from tnprep.targets.documents import fold
from tnprep.targets.tables import cells
from tnprep.targets.tables.listing import Listing, is_even, is_lattice
from tnprep.targets.tables.reader import Table
from tnprep.targets.target import Values

_INDEX = re.compile(r"|unnamed:_0|index|idx|id|row|row_?id|no\.?|nr\.?|#")
_VALUE = re.compile(r"values?|val|f|psi|amp|amplitudes?|density|pdf|pmf|prob|probabilit(y|ies)")
_AXIS = re.compile(r"[xyz]|x_?\d+")
_OTHER_COORDINATE = re.compile(r"t|time|position|frequency|wavelength")
_REAL = re.compile(r"re|real|real_part")
_IMAGINARY = re.compile(r"im|imag|imaginary|imaginary_part|imag_part")

# From these heights on, two or three columns are more often a list of points than a grid.
_LIST_ROWS = {2: 5, 3: 16}
_SURE_LIST_ROWS = 8  # so many in order in the first of two columns are coordinates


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
    return _stem(name) == "x" or _OTHER_COORDINATE.fullmatch(_stem(name)) is not None


def named_roles(header: Sequence[str], used: Sequence[int]) -> Roles | None:
    """The roles, if the names settle them, whatever the order of the columns.

    >>> named_roles(["f(x)", "Y [m]", "X [m]"], [0, 1, 2])
    Roles(coordinates=[2, 1], value=[0])
    """
    stems = {k: _stem(header[k]) for k in used}

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [k for k, stem in stems.items() if pattern.fullmatch(stem)]

    real, imaginary = named(_REAL), named(_IMAGINARY)
    value = real + imaginary if len(real) == len(imaginary) == 1 else None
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


def _stem(name: str) -> str:
    """The name without its unit or argument."""
    return fold(re.split(r"[(\[]", name, maxsplit=1)[0])


@dataclass(frozen=True, eq=False)
class Reading:
    """The content of a file, and what the file was taken to be. `pixels` marks an image."""

    content: Values | Listing
    account: str
    pixels: bool = False


def table_reading(
    table: Table, qubits: tuple[int, ...] | None, columns: Sequence[str | int] | None
) -> Reading:
    """What could be meant in two ways is refused, unless `qubits` or `columns` settle it."""
    if columns is not None:
        *coordinates, value = table.pick(columns)
        return _listed(table, Roles(coordinates, [value]))
    used = _data_columns(table)
    roles = named_roles(table.header, used) if table.header else None
    if roles and (qubits is None or len(qubits) == max(len(roles.coordinates), 1)):
        return _listed(table, roles)
    values = table.numbers(used)
    if qubits != qubits_for(values.shape):
        if may_be_decimal_commas(table):
            cure = "if so, use decimal points; if it lists points, give it the header x,value"
            raise _ambiguous(table, f"it may be one column with decimal commas; {cure}", values)
        if _is_list(values, table.header is not None, qubits):
            return _listed(table, Roles(used[:-1], used[-1:]))
        if doubt := _doubt(table, used, values):
            raise _ambiguous(table, doubt, values)
    _refuse_lost_column(table, len(used))
    _refuse_lost_rows(table, single=len(used) == 1)
    kind = f"a grid of {describe_shape(values.shape)} values"
    if min(values.shape) == 1:
        kind = f"{values.size} values in {table.name(used[0]) if len(used) == 1 else 'one row'}"
    return Reading(values, f"{kind}{_unused(table, used)} ({table.form})")


def _data_columns(table: Table) -> list[int]:
    """All but those that label the rows. A column of NA or of errors is data, and is refused."""
    used = list(range(table.width))
    if table.header and table.width > 2 and numbers_the_rows(table.header):
        used.pop(0)
    words = [k for k in used if cells.is_label(table.rows[0][k]) and not table.holds_numbers(k)]
    if len(words) == len(used) or len(table.rows) == 1:
        return used
    return [k for k in used if k not in words]


def _listed(table: Table, roles: Roles) -> Reading:
    numbers = table.numbers([*roles.coordinates, *roles.value])
    points, parts = np.split(numbers, [len(roles.coordinates)], axis=1)
    values = parts[:, 0] if len(roles.value) == 1 else parts[:, 0] + 1j * parts[:, 1]
    named = " + i ".join(map(table.name, roles.value))
    rest = f"{_unused(table, [*roles.coordinates, *roles.value])} ({table.form})"
    if not roles.coordinates:
        _refuse_lost_rows(table, single=True)
        return Reading(values, f"{len(values)} values in {named}{rest}")
    points = points if points.imag.any() else points.real
    listing = Listing(points, values, lambda row: table.place(row, roles.value[0]))
    at = ", ".join(map(table.name, roles.coordinates))
    return Reading(listing, f"{len(values)} values in {named} at the points in {at}{rest}")


def _unused(table: Table, used: list[int]) -> str:
    others = [table.name(k) for k in sorted(set(range(table.width)) - set(used))]
    return f", without {', '.join(others[:8])}{', ...' * (len(others) > 8)}" if others else ""


def _is_list(values: Values, headed: bool, qubits: tuple[int, ...] | None) -> bool:
    height, width = values.shape
    if height < 2 or values[:, :-1].imag.any():
        return False
    if width == 2:
        ordered = [_is_ordered(column.real) for column in values.T]
        one_variable = qubits is not None and len(qubits) == 1
        sure = one_variable or (qubits is None and (headed or height >= _SURE_LIST_ROWS))
        # Even steps in the second column alone suggest that the coordinates are there.
        swapped = is_even(values[:, 1].real) and not is_even(values[:, 0].real)
        return sure and ordered[0] and not swapped
    return (width == 3 or (headed and width > 3)) and is_lattice(values[:, :-1].real)


def _is_ordered(column: Values) -> bool:
    return bool((column[1:] > column[:-1]).all() or (column[1:] < column[:-1]).all())


def may_be_decimal_commas(table: Table) -> bool:
    """Whether two unnamed columns of whole numbers may be one column such as 0,25."""
    rows = table.rows
    if table.separator != "," or table.header or table.width != 2:
        return False
    if not all(re.fullmatch(r"[+-]?\d+,\d+([eE].*)?", ",".join(row)) for row in rows):
        return False
    numbered = len(rows) >= _SURE_LIST_ROWS and cells.counts_rows([row[0] for row in rows])
    return any(re.match(r"0\d", row[1]) for row in rows) or (len(rows) > 2 and not numbered)


def _doubt(table: Table, used: list[int], values: Values) -> str | None:
    height, width = values.shape
    first = values[:, 0].real
    if width in _LIST_ROWS and height > 1:
        stepped = width == 2 and height > 2 and first[0] == 0 and is_even(first)
        if table.header or stepped or height >= _LIST_ROWS[width]:
            return (
                "it may list points beside their values; if so, name them in columns, the value "
                "last, and if it lists observations, load it as samples"
            )
    if table.header and height > 1 and is_coordinate(table.header[used[0]]) and width > 1:
        return "its first column may hold coordinates; if so, name it and the value in columns"
    if width > 2 and height > 3 and (width - 1).bit_count() == 1 and is_even(first):
        return "its first column may number the rows, or hold coordinates; if so, remove it"
    top = values[0].real
    if height > 2 and width > 3 and (height - 1).bit_count() == 1 and is_even(top):
        return "its first row may number the columns, or hold coordinates; if so, remove it"
    if width == 1 and height > 2 and (height - 1).bit_count() == 1 and _pandas_zero(table):
        return "its first row may be the column name 0 that pandas writes; if so, remove it"
    return None


def _pandas_zero(table: Table) -> bool:
    """A bare 0 above numbers that all have a decimal point."""
    texts = [row[-1] for row in table.rows]
    return not table.header and texts[0] == "0" and all("." in text for text in texts[1:])


def _ambiguous(table: Table, doubt: str, values: Values) -> InputError:
    shape = values.shape
    return InputError(
        f"{table.path} is ambiguous: {doubt}. If it is a grid of {describe_shape(shape)} values, "
        f"say so with qubits = {list(qubits_for(shape))}."
    )


def _refuse_lost_column(table: Table, width: int) -> None:
    """An empty column that would complete the grid may have lost its values."""
    if width.bit_count() > 1 and (width + sum(table.margins)).bit_count() == 1:
        column = table.width if table.margins[1] else -1
        raise InputError(f"{table.place(0, column)}: the cell is empty. Put a number there.")


def _refuse_lost_rows(table: Table, *, single: bool) -> None:
    """Where rows are short of a power of two, a skipped line may have been one of them."""
    if len(table.rows).bit_count() == 1:
        return
    first, last = table.lines[0], table.lines[-1]
    one_short = (len(table.rows) + 1).bit_count() == 1
    for n, line in sorted(table.skipped.items()):
        if not single:
            suspect = first < n < last and bool(line.strip())
        elif line.strip() in ("", '""'):  # the second is how a lone empty cell is written
            suspect = first < n < last or bool(line.strip()) or (n == first - 1 and one_short)
        elif cells.is_comment(line):
            suspect = first < n < last
        else:
            suspect = n == first - 1 and any(map(cells.is_numeral, line.split()))
        if suspect:
            raise InputError(
                f"{table.path}, line {n}, holds no plain number, and may stand for a missing "
                "value. Fill it in or remove it."
            )
