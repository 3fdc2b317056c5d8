"""A table as it was read: its cells as text, and where each stood in the file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import groupby
from pathlib import Path

from tnprep.errors import InputError
from tnprep.targets.documents import fold
from tnprep.targets.tables import cells
from tnprep.targets.tables.cells import to_numbers
from tnprep.targets.tables.units import is_quantity, without_units
from tnprep.targets.target import Values, abbreviate
from tnprep.targets.text import LEGACY

QUOTED_LINES = 6  # of those that are left out; the others are given by number
MAX_RANGES = 20  # of line numbers in one notice


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of equal width, with trimmed cells. `form` says how the file was read.

    `lines` has each row's line in the file. `skipped` has the lines that are no row, by number:
    titles, comments and empty rows, and the header. `margins` counts the columns that were left
    out at the left and at the right, because they were empty or only numbered the rows.
    `left_out` has the lines that a notice must name: all that hold anything but rows and names.
    `totals` are those of them that sum up the rows. `top` has the first lines as written.
    """

    path: Path
    header: tuple[str, ...] | None
    rows: list[list[str]] = field(repr=False)
    lines: list[int] = field(repr=False)
    form: str
    separator: str | None
    skipped: Mapping[int, str] = field(repr=False)
    margins: tuple[int, int]
    left_out: Mapping[int, str] = field(default_factory=dict, repr=False)
    totals: tuple[int, ...] = ()
    top: Sequence[str] = field(default=(), repr=False)

    @property
    def unit(self) -> str:
        """What a message calls one of the `lines`."""
        return "row" if self.separator is None else "line"

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def column(self, *names: str) -> int | None:
        """The column with the first of these names that there is, in any letter case."""
        header = self.header or ()
        for name in names:
            found = [k for k, written in enumerate(header) if fold(written) == fold(name)]
            if len(found) > 1:
                found = [k for k in found if header[k] == name] or found
            if len(found) > 1:
                raise InputError(f"{self.path} has two columns named {name!r}. Rename one.")
            if found:
                return found[0]
        return None

    def pick(self, choices: Sequence[str | int]) -> list[int]:
        """The columns with these names, or at these positions from 0."""
        picked = [self._pick(choice) for choice in choices]
        if not picked or len(set(picked)) < len(picked):
            raise InputError(f"columns is {list(choices)}. Name one or more columns, each once.")
        return picked

    def name(self, column: int) -> str:
        """A column as a message names it."""
        written = self.header[column] if self.header else ""
        return repr(abbreviate(written, 40)) if written else f"column {self._number(column)}"

    def place(self, row: int, column: int) -> str:
        """A cell as a message names it."""
        return f"{self.path}, {self.unit} {self.lines[row]}, column {self._number(column)}"

    def numbers(
        self,
        columns: Sequence[int],
        *,
        whole: bool = False,
        missing: bool = False,
        one_unit: bool = False,
    ) -> Values:
        """Finite numbers of shape (rows, columns), complex only if a cell is.

        `whole` says that they are counts, so that 1,234 has one reading and 12k has none. With
        `missing`, an empty cell or a mark such as NA gives NaN. Each column may have a unit of
        its own, unless there must be `one_unit`.
        """

        def place(position: int) -> str:
            return self.place(position // len(columns), columns[position % len(columns)])

        texts = [row[k] for row in self.rows for k in columns]
        for position, text in enumerate(texts[: len(columns)] if self.header else ()):
            if cells.is_label(text) and not is_quantity(text) and not cells.is_date(text):
                raise InputError(
                    f"{place(position)}: {abbreviate(text)!r} is not a number. Put one there; or, "
                    f"if this {self.unit} names the columns, remove those above it."
                )
        if not whole:
            texts = without_units(texts, place, 1 if one_unit else len(columns))
        values = to_numbers(texts, place, self.separator, whole=whole, missing=missing)
        return values.reshape(len(self.rows), len(columns))

    def holds_numbers(self, column: int) -> bool:
        """Whether any cell of the column is a number, with a unit or without."""
        return any(is_quantity(row[column]) for row in self.rows)

    def omissions(self) -> list[str]:
        """The lines that were left out, as a notice names them."""
        numbers = sorted(self.left_out)
        quoted = [n for n in numbers if self.left_out[n].strip()]
        if len(quoted) > QUOTED_LINES:
            quoted = quoted[: QUOTED_LINES // 2] + quoted[-QUOTED_LINES // 2 :]
        named = [f"{self.unit} {n} {abbreviate(self.left_out[n], 40)!r}" for n in quoted]
        others = [n for n in numbers if n not in quoted]
        return named + [describe_lines(self.unit, others)] * bool(others)

    def _number(self, column: int) -> int:
        return self.margins[0] + column + 1

    def _pick(self, choice: str | int) -> int:
        if isinstance(choice, int):
            if 0 <= choice < self.width:
                return choice
            cure = f"Positions count from 0 to {self.width - 1}."
        elif (found := self.column(choice)) is not None:
            return found
        elif self.header is None:
            cure = "It has no header, so give positions, counting from 0."
        elif LEGACY in self.form and not choice.isascii():
            cure = "It is not UTF-8, so its accents cannot be read. Save it as UTF-8."
        elif close := get_close_matches(choice, self.header, n=1):
            cure = f"Did you mean {close[0]!r}?"
        else:
            cure = f"Its columns are: {abbreviate(', '.join(self.header), 300)}."
        raise InputError(f"{self.path} has no column {choice!r}. {cure}")


def describe_lines(unit: str, numbers: Sequence[int]) -> str:
    """Rising line numbers, with each run as a range.

    >>> describe_lines("line", [2, 3, 4, 9]), describe_lines("row", [7])
    ('lines 2 to 4, 9', 'row 7')
    """
    runs = [[*run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    ranges = [f"{run[0][1]}" + f" to {run[-1][1]}" * (len(run) > 1) for run in runs[:MAX_RANGES]]
    more = sum(map(len, runs[MAX_RANGES:]))
    rest = f" and {more} more" if more else ""
    return f"{unit}{'s' * (len(numbers) > 1)} {', '.join(ranges)}{rest}"
