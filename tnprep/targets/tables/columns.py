"""What a table's columns are for, as far as their names and their kind of cells tell."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tnprep.targets.documents import fold
from tnprep.targets.tables import cells
from tnprep.targets.tables.reader import Table

AMPLITUDE = re.compile(r"psi|amps?|amplitudes?|coeff?s?|coefficients?")
PROBABILITY = re.compile(r"p|probs?|probabilit(y|ies)|counts?|shots|frequency")

_INDEX = re.compile(r"|unnamed:_0|index|idx|id|row|row_?id|no\.?|nr\.?|#")
_VALUE = re.compile(r"values?|val|f|psi|amp|amplitudes?|density|pdf|pmf|prob|probabilit(y|ies)")
_AXIS = re.compile(r"[xyz]|x_?\d+")
_OTHER_COORDINATE = re.compile(r"t|time|position|frequency|wavelength")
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
    """All but those that label the rows. A column of NA or of errors is data, and is refused."""
    used = list(range(table.width))
    if table.header and table.width > 2 and numbers_the_rows(table.header):
        used.pop(0)
    words = [k for k in used if cells.is_label(table.rows[0][k]) and not table.holds_numbers(k)]
    if len(words) == len(used) or len(table.rows) == 1:
        return used
    return [k for k in used if k not in words]


def unused(table: Table, used: list[int]) -> str:
    """The clause of a notice that names the other columns."""
    others = [table.name(k) for k in sorted(set(range(table.width)) - set(used))]
    return f", without {', '.join(others[:8])}{', ...' * (len(others) > 8)}" if others else ""
