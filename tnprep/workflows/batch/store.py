"""A batch's output folder, with its table and its index page. Only the driver writes to it.

A job is finished once its stamp is written, which happens after its result. The stamp holds the
job's fingerprint and a digest of each file, so a changed job or a damaged result is redone.
"""

from __future__ import annotations

import hashlib
import json
import shutil
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from tnprep.errors import InputError
from tnprep.reports.render import render_batch
from tnprep.results.store.disk import DRAFT_PREFIX, locked, write_text, writing
from tnprep.results.store.folder import REPORT, check_destination, write_folder
from tnprep.workflows.batch.entries import Entry
from tnprep.workflows.summary import (
    INDEX,
    TABLE,
    Row,
    check_summary_folder,
    failed_row,
    result_row,
    table_lines,
)

STAMPS = ".tnprep-batch"
STATUSES = ("met", "missed", "failed")
INTERRUPTED = "The batch was interrupted."


@dataclass(frozen=True)
class Store:
    folder: Path

    def check(self, *, overwrite: bool) -> None:
        """Raises InputError unless the folder is new, empty, a batch's, or to be overwritten."""
        with writing(self.folder):
            resumes = (self.folder / STAMPS).is_dir()
        check_summary_folder(self.folder, INDEX, may_hold_files=overwrite or resumes)

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Keeps any other driver waiting, and clears away what a killed one left half-written."""
        with writing(self.folder):
            (self.folder / STAMPS).mkdir(parents=True, exist_ok=True)
        with locked(self.folder / STAMPS):
            for parent in (self.folder, self.folder / STAMPS):
                for draft in parent.glob(f"{DRAFT_PREFIX}*"):
                    shutil.rmtree(draft) if draft.is_dir() else draft.unlink()
            yield

    def is_finished(self, entry: Entry) -> bool:
        try:
            stamp = json.loads((self.folder / STAMPS / entry.name).read_bytes())
            return stamp["fingerprint"] == entry.fingerprint and all(
                _digest((self.folder / entry.name / name).read_bytes()) == digest
                for name, digest in stamp["files"].items()
            )
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def check_place(self, entry: Entry) -> None:
        """Raises InputError if the job's folder leads elsewhere, or has another's files."""
        place = self.folder / entry.name
        if place.is_symlink():
            raise InputError(f"{place} is a link, and a batch writes only its own folder. Move it.")
        check_destination(place, overwrite=True)

    def write(self, entry: Entry, files: Mapping[str, bytes]) -> None:
        write_folder(self.folder / entry.name, files, overwrite=True)
        digests = {name: _digest(content) for name, content in files.items()}
        stamp = json.dumps({"fingerprint": entry.fingerprint, "files": digests})
        with writing(self.folder):
            write_text(self.folder / STAMPS / entry.name, [stamp])

    def report(self, entry: Entry) -> dict[str, Any] | None:
        """The content of the report.json in the job's folder, if there is one."""
        try:
            return dict(json.loads((self.folder / entry.name / REPORT).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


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
    """What has become of each job: names and reasons only. Figures are read from the folder."""

    entries: list[Entry]
    store: Store
    finished: set[str] = field(default_factory=set)
    failures: dict[str, str] = field(default_factory=dict)
    skipped: int = 0
    stopped: str | None = None

    @property
    def swept(self) -> list[str]:
        return list(dict.fromkeys(key for entry in self.entries for key in json.loads(entry.point)))

    def page(self, counts: Mapping[str, int], *, links: bool) -> Iterator[str]:
        headlines = {"jobs": len(self.entries)} | {k: counts[k] for k in STATUSES}
        failed_first = chain(self.rows(finished=False), self.rows(finished=True))
        return render_batch(headlines, failed_first, self.swept, self.rows(finished=True), links)

    def close(self) -> Summary:
        """Writes results.csv and the index page."""
        counts = Counter(row["status"] for row in self.rows())
        swept = self.swept
        with writing(self.store.folder):
            write_text(self.store.folder / TABLE, table_lines(self.rows(), swept))
            write_text(self.store.folder / INDEX, self.page(counts, links=True))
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

    def rows(self, *, finished: bool | None = None) -> Iterator[Row]:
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
