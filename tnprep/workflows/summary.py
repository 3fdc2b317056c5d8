"""results.csv and the page beside it: the files that sum up a comparison or a batch."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from tnprep.results.store.disk import check_folder, file_start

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
    reason = STOPS.get(report["stop_reason"], missed)
    return {
        "name": name,
        "method": report["method"],
        "status": "met" if report["met"] else "missed",
        "reason": " ".join([reason, *report.get("warnings", ())]).strip(),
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


def check_summary_folder(folder: Path, page: str, *, may_hold_files: bool) -> None:
    """Raises InputError unless the table and the page may be written. Nothing is changed."""
    foreign = "is not from a comparison or a batch"
    check_folder(folder, (TABLE, page), _is_summary, foreign, may_hold_files=may_hold_files)


def _is_summary(path: Path) -> bool:
    start = file_start(path)
    return start.startswith(_OUR_TABLE) or bool(_OUR_PAGE.search(start))


def _line(values: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(cell, values))
    return line.getvalue()
