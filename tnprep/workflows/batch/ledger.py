"""What has become of each job of a batch, and the table and the index page that say so."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from tnprep.results.store.disk import write_text
from tnprep.workflows.batch.names import INDEX
from tnprep.workflows.batch.plan import Entry
from tnprep.workflows.batch.store import Store
from tnprep.workflows.summary import TABLE, Row, failed_row, result_row, table_lines, writing

INTERRUPTED = "The batch was interrupted."


@dataclass(frozen=True, kw_only=True)
class Summary:
    """Counts of jobs. The `skipped` were already finished, and count as met or missed too.

    `failures` has each failed job's reason, and `stopped` says why some are `unfinished`.
    """

    jobs: int
    met: int
    missed: int
    failed: int
    unfinished: int
    skipped: int
    interrupted: bool
    stopped: str | None
    failures: dict[str, str]


@dataclass
class Ledger:
    """It holds names and reasons only. The figures are read from the folder when needed."""

    entries: list[Entry]
    store: Store
    finished: set[str] = field(default_factory=set)
    failures: dict[str, str] = field(default_factory=dict)
    skipped: int = 0
    stopped: str | None = None

    def close(self) -> Summary:
        """Writes results.csv and the index page."""
        from tnprep.reports.batch import render_batch

        counts = Counter(row["status"] for row in self._rows())
        swept = dict.fromkeys(key for entry in self.entries for key in json.loads(entry.point))
        headlines = {"jobs": len(self.entries)} | {
            k: counts[k] for k in ("met", "missed", "failed")
        }
        failed_first = chain(self._rows(finished=False), self._rows(finished=True))
        with writing(self.store.folder):
            write_text(self.store.folder / TABLE, table_lines(self._rows(), list(swept)))
            write_text(self.store.folder / INDEX, render_batch(headlines, failed_first))
        return Summary(
            jobs=len(self.entries),
            met=counts["met"],
            missed=counts["missed"],
            failed=len(self.failures),
            unfinished=counts["failed"] - len(self.failures),
            skipped=self.skipped,
            interrupted=self.stopped == INTERRUPTED,
            stopped=self.stopped,
            failures=self.failures,
        )

    def _rows(self, *, finished: bool | None = None) -> Iterator[Row]:
        for entry in self.entries:
            if finished in (None, entry.name in self.finished):
                yield self._row(entry) | json.loads(entry.point)

    def _row(self, entry: Entry) -> Row:
        report = self.store.report(entry)
        if report and entry.name in self.finished:
            return result_row(entry.name, report)
        reason = self.failures.get(entry.name) or f"Not run. {self.stopped or ''}".strip()
        if report:
            reason += " Its folder still holds an earlier result."
        return failed_row(entry.name, entry.method, reason)
