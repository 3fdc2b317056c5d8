"""The rows of an .xlsx workbook, as text. Formulas are never evaluated."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from tnprep.errors import InputError
from tnprep.targets.tables import cells
from tnprep.targets.tables.cells import MAX_CELLS
from tnprep.targets.tables.rows import MAX_ROWS, Rows, too_many_cells
from tnprep.targets.text import MAX_TEXT_BYTES

_LAST_COLUMN = 2**14  # of any workbook
_FORMULA = "\0formula"  # no cell of a workbook can hold this


def workbook_rows(data: bytes, path: Path) -> Rows:
    """The rows of the one visible sheet that holds numbers."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_TEXT_BYTES:
                raise InputError(
                    f"{path} unpacks to more than {MAX_TEXT_BYTES // 2**20} MB. "
                    "Save its sheet as a .csv file."
                )
        with warnings.catch_warnings(action="ignore"):
            name, rows = _only_sheet(_read_sheets(data, path, results=False), path)
            if any(_FORMULA in row for row in rows):
                rows = _with_results(rows, _read_sheets(data, path, results=True)[name], path)
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{path} is damaged, has a password or is not an Excel workbook. "
            "Save it again as .xlsx or .csv."
        ) from None
    width = max((k + 1 for row in rows for k, cell in enumerate(row) if cell), default=0)
    # Empty columns count, as in a CSV file, unless they are so many that they are mere formatting.
    stated = max(map(len, rows), default=0)
    width = stated if stated < 2 * width else width
    filled = {n: row for n, row in enumerate(rows, 1) if any(row)}
    if width * len(filled) > MAX_CELLS:
        raise too_many_cells(path)
    return Rows(
        cells=[row[:width] + [""] * (width - len(row)) for row in filled.values()],
        lines=list(filled),
        separator=None,
        form=f"sheet {name!r} of a workbook",
        skipped={n: "" for n in range(1, len(rows)) if n not in filled},
    )


def _read_sheets(data: bytes, path: Path, *, results: bool) -> dict[str, list[list[str]]]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    sheets: dict[str, list[list[str]]] = {}
    total = 0
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        stated = min(sheet.max_column or 0, _LAST_COLUMN)
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table
        rows = sheets[sheet.title] = []
        for row in sheet.iter_rows():
            total += len(row)
            if total > MAX_CELLS or len(rows) > MAX_ROWS:
                raise too_many_cells(path)
            rows.append([_text(cell) for cell in row])
        if rows:
            rows[0] += [""] * (stated - len(rows[0]))
    return sheets


def _text(cell: Any) -> str:
    if cell.data_type == "f":
        return _FORMULA
    value = cell.value
    if type(value) is int and re.fullmatch("0{2,}", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # as shown, such as a bit string
    return cells.spell(value)


def _only_sheet(sheets: dict[str, list[list[str]]], path: Path) -> tuple[str, list[list[str]]]:
    names = [
        name
        for name, rows in sheets.items()
        if any(cell == _FORMULA or cells.is_numeral(cell) for row in rows for cell in row)
    ]
    if len(names) > 1:
        raise InputError(
            f"{path} has numbers on several sheets ({', '.join(names)}). "
            "Hide all but the one to load, or save that one on its own."
        )
    name = (names or list(sheets))[0]
    return name, sheets[name]


def _with_results(rows: list[list[str]], results: list[list[str]], path: Path) -> list[list[str]]:
    for n, (row, stored) in enumerate(zip(rows, results, strict=True), 1):
        for k, (cell, result) in enumerate(zip(row, stored, strict=True), 1):
            if cell == _FORMULA and not result:
                raise InputError(
                    f"{path}, row {n}, column {k}: the formula has no stored result. "
                    "Open the workbook in a spreadsheet and save it, or paste the values."
                )
    return results
