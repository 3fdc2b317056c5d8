"""results.csv and the page beside it: the files that sum up a comparison or a batch."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tnprep.errors import InputError
from tnprep.results.store.disk import DRAFT_PREFIX, nearest_existing

TABLE = "results.csv"
INDEX = "index.html"  # a batch's page
REPORT_COLUMNS = (
    *("two_qubit_gates", "two_qubit_depth", "qubits", "infidelity", "success_probability"),
    *("gates_per_accepted_shot", "noisy_infidelity", "noisy_error", "seconds", "met"),
    *("stop_reason", "network_error", "fits_h2", "norm", "log_norm", "seed", "target", "encoding"),
    *("checked_by", "noisy_checked_by", "format_version"),
)
COLUMNS = ("name", "method", "status", "reason", *REPORT_COLUMNS)
STOPS = {
    "time_cap": "The time ran out: this is its best circuit so far.",
    "interrupted": "Interrupted: this is its best circuit so far.",
}
# Where a cell may start: some spreadsheets split at semicolons, whatever the quotes say.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")
_OUR_TABLE = ",".join(COLUMNS[:4]).encode()
_OUR_PAGE = re.compile(rb'<meta name="generator" content="tnprep (compare|batch)">')

Row = dict[str, Any]


def result_row(name: str, report: Mapping[str, Any]) -> Row:
    """The row of a result, from the content of its report.json."""
    missed = "" if report["met"] else "Its best circuit misses the goal."
    return {
        "name": name,
        "method": report["method"],
        "status": "met" if report["met"] else "missed",
        "reason": STOPS.get(report["stop_reason"], missed),
    } | {key: report.get(key) for key in REPORT_COLUMNS}


def failed_row(name: str, method: str, reason: str) -> Row:
    row = {"name": name, "method": method, "status": "failed", "reason": reason}
    return dict.fromkeys(COLUMNS) | row


def cell(value: object) -> str:
    """A value for results.csv. An apostrophe keeps text from being read as a formula.

    >>> cell(-1.5), cell("-x**2"), cell(" =A1;@B"), cell(True), cell(None)
    ('-1.5', "'-x**2", "' =A1;'@B", 'true', '')
    """
    if value is None or isinstance(value, int | float):
        return "" if value is None else str(value).lower()
    return _FORMULA.sub(r"\1'", "".join(c if c.isprintable() else " " for c in str(value)))


def table_lines(rows: Iterable[Row], extra: Sequence[str] = ()) -> Iterator[str]:
    """The lines of results.csv, with `extra` columns after the usual ones."""
    columns = (*COLUMNS, *extra)
    yield _line(columns)
    yield from (_line(map(row.get, columns)) for row in rows)


def check_folder(folder: Path, page: str, *, may_hold_files: bool) -> None:
    """Raises InputError unless the table and the page may be written. Nothing is changed."""
    with writing(folder):
        nearest = nearest_existing(folder)
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest} is not a folder that can be written to. Choose another.")
        if nearest != folder:
            return
        if not may_hold_files and any(_is_kept(entry) for entry in folder.iterdir()):
            raise InputError(
                f"{folder} is not empty. Choose another folder, or pass --overwrite "
                "(overwrite=True in Python), which replaces tnprep's own files and keeps the rest."
            )
        for path in (folder / TABLE, folder / page):
            if os.path.lexists(path) and not _is_summary(path):
                raise InputError(
                    f"{path} is not from a comparison or a batch, and its name is needed. "
                    "Move it away, or choose another output folder."
                )


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turns a failure of the disk into one message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"The results cannot be written to {folder}: {error.strerror or error}. "
            "Put that right, or choose another output folder."
        ) from error


def _line(values: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(cell, values))
    return line.getvalue()


def _is_kept(entry: Path) -> bool:
    return not entry.name.startswith(DRAFT_PREFIX)


def _is_summary(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(256)
    return start.startswith(_OUR_TABLE) or bool(_OUR_PAGE.search(start))
