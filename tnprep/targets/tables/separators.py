"""What separates the cells of a text table, told from its last rows so that no title has a say."""

from __future__ import annotations

import csv
import re
from pathlib import Path

from tnprep.errors import InputError
from tnprep.targets.tables import cells
from tnprep.targets.tables.units import split_unit
from tnprep.targets.target import abbreviate

SAMPLE_LINES = 60  # from the end of the file
SAMPLE_WIDTH = 2000  # characters of each
MAX_NOTES = 5  # lines below the rows, such as a source, that may be passed over to find them

SPACES = " "
# A tie goes to the earlier one: beside another separator, a comma is part of a number.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}

_SPACED_CELL = re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+)')
_REGISTERS = re.compile(r"[01]+( [01]+)+")  # Qiskit's bit strings


def split(line: str, separator: str, place: str = "") -> list[str]:
    """The cells of a line, with no quotes and no space round them."""
    if separator == SPACES:
        if '"' not in line and line.isascii():
            return line.split(maxsplit=cells.MAX_CELLS)
        return [(quoted or bare).strip() for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{place} is not a table's row: {error}. Check its quotes.") from None
    return [cell.strip() for cell in row]


def find_separator(last_lines: list[str], path: Path) -> str:
    """The separator that leaves the least of the last rows unexplained.

    `last_lines` holds no comments or empty lines. One column counts as separated by commas.

    >>> find_separator(["Run 3", "x,|psi|^2", "0,10", "1,40"], Path())
    ','
    """
    lines, runs = _body([line[:SAMPLE_WIDTH].strip(" ") for line in last_lines])
    if not runs:
        return ","
    shared = min(runs.values())
    body, above = lines[-shared:], "".join(lines[-shared - 1 : -shared])
    debris = {mark: sum(_debris(line, mark) for line in body) for mark in runs}
    best = [mark for mark in runs if debris[mark] == min(debris.values())]
    if best == [",", SPACES]:
        return _commas_or_spaces(body, above, runs, path)
    if best == [SPACES]:
        # Cells may hold spaces that nothing here explains, if the names show the separator.
        named = (mark for mark in runs if _names(above, body, mark) and ", " not in above)
        return next(named, SPACES)
    return best[0]


def _body(lines: list[str]) -> tuple[list[str], dict[str, int]]:
    """The lines down to the last row, and for each separator how many rows it finds there."""
    found: list[tuple[list[str], dict[str, int]]] = []
    for end in range(len(lines), 0, -1):
        last = re.sub(r'"[^"]*"', "0", lines[end - 1])
        marks = [mark for mark in SEPARATORS if mark in last or mark == ","]
        runs = {mark: run for mark in marks if (run := _run(lines[:end], mark))}
        if runs and max(runs.values()) > 1:
            return lines[:end], runs
        if runs:
            found.append((lines[:end], runs))
            may_be_note = last[0].isalpha() or not any(mark in last for mark in SEPARATORS)
            if not may_be_note or len(found) > MAX_NOTES:
                break
    return found[0] if found else (lines, {})


def _run(lines: list[str], mark: str) -> int:
    """How many of the last lines have the same width, and numbers in the same columns."""
    last = split(lines[-1], mark)
    numeric = [k for k, cell in enumerate(last) if _is_number(cell)]
    for count, line in enumerate(reversed(lines)):
        row = split(line, mark)
        picked = [row[k] for k in numeric] if len(row) == len(last) else []
        if not any(map(_is_number, picked)) or any(map(cells.is_label, picked)):
            return count
    return len(lines)


def _is_number(cell: str) -> bool:
    return cells.is_well_formed(split_unit(cell)[0])


def _debris(line: str, mark: str) -> int:
    """The digits in cells that are no number, date or word, and the separators left over."""
    total = 0
    for cell in split(line, mark):
        total += mark == SPACES and "," in cell and not _is_number(cell)
        known = _is_number(cell) or cells.is_label(cell) or cells.is_date(cell)
        if not known and not _REGISTERS.fullmatch(cell):
            total += sum(map(str.isdigit, cell))
    return total


def _names(line: str, body: list[str], mark: str) -> bool:
    """Whether the line may name the columns that this separator gives."""
    row = split(line, mark)
    return len(row) == len(split(body[-1], mark)) > 1 and any(map(cells.is_label, row))


def _commas_or_spaces(body: list[str], above: str, runs: dict[str, int], path: Path) -> str:
    """For rows that both explain, such as "39.1 mm", "1 234" or "Week 1,5"."""
    longer = max(runs, key=runs.__getitem__)
    if runs[","] != runs[SPACES] and _is_number(split(above, longer)[0]):
        return longer
    endings = {split_unit(line)[1].removesuffix("s") for line in body}
    if "" not in endings:  # a number with a unit, unless the words differ
        return "," if len(endings) == 1 or "," in body[-1] else SPACES
    if "," not in body[-1]:
        if not any(cells.is_spaced(line) for line in body):
            return ","  # as in 1 + 2i
        if len(above.split()) != 1:
            return SPACES
    elif _names(above, body, ",") != _names(above, body, SPACES):
        if _names(above, body, ","):
            return ","
        if len({split(line, SPACES)[0] for line in body}) > 1:  # not Week 1 and Week 2
            return SPACES
    raise InputError(
        f"{path} is ambiguous: the space in {abbreviate(body[-1], 40)!r} may part two cells or "
        "lie within one. Put semicolons between the cells, and no spaces in numbers."
    )
