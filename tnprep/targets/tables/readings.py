"""What a table of values means: a grid of values, or a list of points with their values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.errors import Doubt, InputError
from tnprep.targets.arrays import describe_shape, qubits_for
from tnprep.targets.tables import cells
from tnprep.targets.tables.columns import (
    Roles,
    data_columns,
    how_read,
    is_coordinate,
    named_roles,
    refuse_mixed_units,
)
from tnprep.targets.tables.listing import Listing, is_even, is_lattice
from tnprep.targets.tables.table import Table
from tnprep.targets.tables.totals import doubt_last_row
from tnprep.targets.tables.units import split_unit
from tnprep.targets.target import Encoding, Terms, Values

# From these heights on, two or three columns are more often a list of points than a grid.
_LIST_ROWS = {2: 5, 3: 16}
_SURE_LIST_ROWS = 8  # so many in order in the first of two columns are coordinates


@dataclass(frozen=True, eq=False)
class Reading:
    """The content of a file, and what the file was taken to be. `pixels` marks an image.

    `remarks` are further notices. `probabilities` says that the values are headed as such.
    """

    content: Values | Listing | Terms
    account: str
    pixels: bool = False
    remarks: tuple[str, ...] = ()
    probabilities: bool = False

    def notices(self, name: str, encoding: Encoding) -> tuple[str, ...]:
        """The account, and then the remarks."""
        notices = f"{name} was read as {self.account}.", *self.remarks
        if not self.probabilities or encoding == "probability":
            return notices
        doubt = (
            f"{name} heads its values as probabilities or counts, but they were loaded as "
            'amplitudes. Give encoding = "probability" to measure them.'
        )
        return *notices, Doubt(doubt)


def table_reading(
    table: Table, qubits: tuple[int, ...] | None, columns: Sequence[str | int] | None
) -> Reading:
    """What could be meant in two ways is refused, unless `qubits` or `columns` settle it."""
    if columns is not None:
        *coordinates, value = table.pick(columns)
        return _listed(table, Roles(coordinates, [value]), is_settled=True)
    used = data_columns(table)
    roles = named_roles(table.header, used) if table.header else None
    if (
        roles
        and not may_be_decimal_commas(table)
        and (qubits is None or len(qubits) == max(len(roles.coordinates), 1))
    ):
        return _listed(table, roles, is_settled=qubits is not None)
    values = table.numbers(used)
    if qubits != qubits_for(values.shape):
        if may_be_decimal_commas(table):
            cure = "if so, use plain numbers; if it lists points, give columns = [0, 1]"
            raise _ambiguous(table, f"it may be one column with decimal commas; {cure}", values)
        if _is_list(values, table.header is not None, qubits):
            return _listed(table, Roles(used[:-1], used[-1:]), is_settled=True)
        if doubt := _doubt(table, used, values):
            raise _ambiguous(table, doubt, values)
    values = table.numbers(used, one_unit=True) if _has_units(table, used) else values
    refuse_mixed_units(table, used)
    _refuse_lost_column(table, len(used))
    _refuse_lost_rows(table, single=len(used) == 1)
    kind = f"a grid of {describe_shape(values.shape)} values"
    if min(values.shape) == 1:
        kind = f"{values.size} values in {table.name(used[0]) if len(used) == 1 else 'one row'}"
    doubts = _doubt_total(table, values, is_settled=qubits is not None)
    return Reading(values, f"{kind} ({how_read(table, used)})", remarks=doubts)


def _has_units(table: Table, used: list[int]) -> bool:
    return any(split_unit(row[k])[1] for row in (table.rows[0], table.rows[-1]) for k in used)


def _doubt_total(table: Table, values: Values, *, is_settled: bool) -> tuple[str, ...]:
    """Rows that number a power of two are likely to be values, all of them."""
    return doubt_last_row(table, values, is_settled=is_settled or len(values).bit_count() == 1)


def _listed(table: Table, roles: Roles, *, is_settled: bool) -> Reading:
    refuse_mixed_units(table, [*roles.coordinates, *roles.value])
    numbers = table.numbers([*roles.coordinates, *roles.value])
    points, parts = np.split(numbers, [len(roles.coordinates)], axis=1)
    values = parts[:, 0] if len(roles.value) == 1 else parts[:, 0] + 1j * parts[:, 1]
    named = " + i ".join(map(table.name, roles.value))
    rest = f" ({how_read(table, [*roles.coordinates, *roles.value])})"
    if not roles.coordinates:
        _refuse_lost_rows(table, single=True)
        doubts = _doubt_total(table, parts, is_settled=is_settled)
        return Reading(values, f"{len(values)} values in {named}{rest}", remarks=doubts)
    points = points if points.imag.any() else points.real
    listing = Listing(points, values, lambda row: table.place(row, roles.value[0]))
    at = ", ".join(map(table.name, roles.coordinates))
    return Reading(listing, f"{len(values)} values in {named} at the points in {at}{rest}")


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
    """Whether two columns may be one column such as 0,25 or 1,250."""
    rows, header = table.rows, table.header
    if table.separator != "," or table.width != 2:
        return False
    if not all(row[0] and cells.is_well_formed(split_unit(",".join(row))[0]) for row in rows):
        return False
    padded = any(re.match(r"0\d", row[1]) for row in rows)
    if header:  # "Weight, kg" may head one column, since the rows have no space after the comma
        names = [text for n, text in table.skipped.items() if n not in table.left_out]
        first = "".join(table.top[table.lines[0] - 1 : table.lines[0]])
        spaced = ", " in re.sub('"[^"]*"', "", "".join(names)) and ", " not in first
        return padded or (spaced and not named_roles(header, [0, 1]))
    numbered = len(rows) >= _SURE_LIST_ROWS and cells.counts_rows([row[0] for row in rows])
    headed = bool(table.skipped.get(table.lines[0] - 1, "").strip())
    return padded or ((len(rows) > 2 or headed) and not numbered)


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
