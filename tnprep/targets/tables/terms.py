"""A table of bit strings and amplitudes, and how it is told from a table of coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tnprep.errors import Doubt, InputError
from tnprep.targets.arrays import qubits_for
from tnprep.targets.tables import bitstrings, cells
from tnprep.targets.tables.bitstrings import bit_string
from tnprep.targets.tables.columns import (
    AMPLITUDE,
    PROBABILITY,
    complex_parts,
    data_columns,
    how_read,
    stem,
)
from tnprep.targets.tables.listing import is_even
from tnprep.targets.tables.reader import read_table
from tnprep.targets.tables.readings import Reading, may_be_decimal_commas
from tnprep.targets.tables.table import Table
from tnprep.targets.target import Encoding, Terms, abbreviate

Columns = Sequence[str | int] | None

NORM_TOLERANCE = 0.01  # amplitudes typed with two or three digits have a norm this near to 1

_BITS_ONLY = re.compile(r"bit_?strings?")  # a column named "state" or "bits" may hold numbers
_MARKED = re.compile(r"0b?[01][01 _]*|[|'=\"].*")  # no number is written so
_POWER_OF_TEN = re.compile(r"0|10*")


def read_terms(
    path: Path,
    columns: Columns = None,
    *,
    qubits: tuple[int, ...] | None = None,
    encoding: Encoding = "amplitude",
) -> tuple[Terms, tuple[str, ...]]:
    """The terms in a table, and the notices. The table is never taken for anything else.

    `columns` names the bit strings, and then the amplitudes or their real and imaginary parts.
    `qubits` gives the width of bit strings that have lost their leading zeros.
    """
    table = read_table(path, [name for name in columns or () if isinstance(name, str)])
    used = _candidates(table, columns)
    keys = _keys(table, used) or [next((k for k in used if _strings(table, k)), used[0])]
    reading = _reading(table, keys, used, qubits, chosen=columns is not None)
    assert isinstance(reading.content, Terms)
    return reading.content, reading.notices(path.name, encoding)


def terms_reading(table: Table, qubits: tuple[int, ...] | None, columns: Columns) -> Reading | None:
    """The table's terms, or None if it holds no bit strings. What may be either is refused."""
    used = _candidates(table, columns)
    if len(used) < 2:
        if columns is None and _is_key(table, used[0]) and len(table.rows[0][used[0]]) > 2:
            raise InputError(
                f"{table.path} has bit strings, but no amplitudes. Put a column of them beside "
                f"the strings; or, if these are values, give columns = [{used[0]}]."
            )
        return None
    if keys := _keys(table, used):
        if keys == [1] and may_be_decimal_commas(table):  # 0,01 and 0,10
            return None
        return _reading(table, keys, used, qubits, chosen=columns is not None)
    shape = len(table.rows), len(used)
    if columns is None and qubits != qubits_for(shape) and _may_be_terms(table, used):
        raise InputError(
            f"{table.path} is ambiguous: {table.name(used[0])} may hold bit strings or numbers. "
            'For bit strings, head it "bitstring" or give the file as state. For coordinates, name '
            f"them and the value in columns. For a grid, give qubits = {list(qubits_for(shape))}."
        )
    return None


def _candidates(table: Table, columns: Columns) -> list[int]:
    if columns is not None:
        return table.pick(columns)
    first = [0] if _is_key(table, 0) else []  # pandas gives an index of bit strings no name
    return sorted({*first, *data_columns(table)})


def _keys(table: Table, used: list[int]) -> list[int]:
    """The columns that surely hold bit strings. Several are the parts of one string."""
    if keys := [k for k in used if _is_key(table, k)]:
        return keys
    widths = set(map(len, _strings(table, used[0]) or ()))
    return used[:1] if len(widths) == 1 and min(widths) > bitstrings.SPREADSHEET_DIGITS else []


def _is_key(table: Table, column: int) -> bool:
    name = stem(table.header[column]) if table.header else ""
    if _BITS_ONLY.fullmatch(name):
        return True
    if name in (*bitstrings.COLUMN_NAMES, "basis") and _strings(table, column):
        return True
    if not any(bit_string(row[column]) for row in table.rows[:2]):
        return False
    found = [row[column] for row in table.rows if bit_string(row[column])]
    # One mistyped string must not turn the others into numbers. 00 to 11 in a count to 59 are none.
    faults = len(table.rows) - len(found)
    whole = not faults or (faults == 1 and len(found[0]) > 2)
    return whole and any(map(_MARKED.fullmatch, found))


def _strings(table: Table, column: int) -> list[str] | None:
    """The column's bit strings, if it holds nothing else."""
    strings = []
    for row in table.rows:
        if (bits := bit_string(row[column])) is None:
            return None
        strings.append(bits)
    return strings


def _may_be_terms(table: Table, used: list[int]) -> bool:
    """Whether the first column's numbers, all made of 0 and 1, may be bit strings after all."""
    strings = _strings(table, used[0]) if len(used) <= 3 else None
    if not strings or len(set(strings)) < max(len(strings), 2) or max(map(len, strings)) < 2:
        return False
    names = [stem(table.header[k]) for k in used] if table.header else []
    if any(map(AMPLITUDE.fullmatch, names)) or complex_parts(table.header or (), used):
        return True
    if len(set(map(len, strings))) == 1 and len(strings[0]) > 2:
        return True
    if abs(np.linalg.norm(table.numbers(used[1:])) - 1) < NORM_TOLERANCE:
        return True
    steps = np.array(strings, dtype=np.float64)
    return not (is_even(steps) or all(map(_POWER_OF_TEN.fullmatch, strings)))


def _reading(
    table: Table, keys: list[int], used: list[int], qubits: tuple[int, ...] | None, *, chosen: bool
) -> Reading:
    parts = _amplitude_columns(table, [k for k in used if k not in keys], chosen=chosen)
    width = sum(qubits) if qubits and len(keys) == 1 else None
    found = [_whole_strings(table, k, width) for k in keys]
    strings = ["".join(pieces) for pieces in zip(*(column for column, _ in found), strict=True)]
    first: dict[str, int] = {}
    for row, text in enumerate(strings):
        if first.setdefault(text, row) != row:
            raise InputError(
                f"{table.place(row, keys[0])}: the bit string {abbreviate(text)} is listed twice. "
                "List each once."
            )
    values = table.numbers(parts, one_unit=True) @ ([1] if len(parts) == 1 else [1, 1j])
    if not values.any():
        raise InputError(f"{table.path} has no amplitude but 0, so it gives no state. Check it.")
    bits = np.frombuffer("".join(strings).encode(), np.uint8).reshape(len(strings), -1) - ord("0")
    values = values if values.imag.any() else values.real
    account = (
        f"{len(values)} values in {' + i '.join(map(table.name, parts))} for the basis states of "
        f"{bits.shape[1]} qubits in {' and '.join(map(table.name, keys))}, qubit 0 leftmost"
        f" ({how_read(table, [*keys, *parts])})"
    )
    return Reading(
        Terms(bits[values != 0], values[values != 0]),
        account,
        remarks=tuple(remark for _, remarks in found for remark in remarks),
        probabilities=bool(table.header and PROBABILITY.fullmatch(stem(table.header[parts[0]]))),
    )


def _amplitude_columns(table: Table, others: list[int], *, chosen: bool) -> list[int]:
    """The column of the amplitudes, or those of their real and imaginary parts."""
    header = table.header if table.header and any(table.header) else ()
    if parts := complex_parts(header, others):
        return parts
    if len(others) == 1 or (len(others) == 2 and (chosen or not header)):
        return others
    named = [k for k in others if header and AMPLITUDE.fullmatch(stem(header[k]))]
    rest = [k for k in others if header and k not in named]
    if len(named) == 1 and all(PROBABILITY.fullmatch(stem(header[k])) for k in rest):
        return named
    raise InputError(
        f"{table.path} has {len(others)} columns of numbers beside its bit strings. In columns, "
        "name the bit strings and then the amplitudes, or their real and imaginary parts."
    )


def _whole_strings(table: Table, column: int, width: int | None) -> tuple[list[str], list[str]]:
    """The column's bit strings at one width, and a notice if leading zeros may have been lost."""
    texts = [row[column] for row in table.rows]
    strings = [bit_string(text) or "" for text in texts]
    if not all(strings):
        row = strings.index("")
        bitstrings.refuse_rounded(texts[row], table.place(row, column))
        raise InputError(
            f"{table.place(row, column)}: {abbreviate(texts[row])!r} is no bit string. "
            "Use only 0 and 1."
        )
    lengths = list(map(len, strings))
    longest, equal = max(lengths), len(set(lengths)) == 1
    if not bitstrings.may_be_numbers(strings) and not equal:
        row = next(row for row, length in enumerate(lengths) if length != lengths[0])
        raise InputError(
            f"{table.place(row, column)}: the bit string has {lengths[row]} bits, but the first "
            f"has {lengths[0]}. Give each string a bit for every qubit."
        )
    if equal and not all(isinstance(text, cells.StoredInteger) for text in texts):
        return strings, []
    bitstrings.refuse_cut(strings, str(table.path))
    padded = [bits.zfill(max(longest, width or 0)) for bits in strings]
    lost = f"The bit strings in {table.name(column)} were stored as numbers"
    if width:
        return padded, [f"{lost}, and their leading zeros were put back."] * (padded != strings)
    doubt = (
        f"{lost}, which keep no leading zeros. They were taken to have {longest} bits, as the "
        "longest has. Give qubits to state their width."
    )
    return padded, [Doubt(doubt)]
