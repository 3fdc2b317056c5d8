"""`batch` for Python, and what it returns."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tnprep.errors import InputError, ResultWarning
from tnprep.progress import ProgressCallback, callback
from tnprep.reports.content import DEPTH, ERROR, GATES, text_table
from tnprep.reports.render import notebook_frame
from tnprep.targets.text import as_path
from tnprep.workflows.batch.driver import run_batch
from tnprep.workflows.batch.store import STATUSES, Ledger
from tnprep.workflows.summary import INDEX, Row

if TYPE_CHECKING:
    from tnprep.results.result import Result

JobSource = str | PathLike[str] | Mapping[str, Any]
SHOWN = 20  # rows in a printed table, and failures in a warning


def batch(
    jobs: JobSource | Iterable[JobSource],
    out: str | PathLike[str],
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
) -> Batch:
    """Runs jobs in parallel into the folder `out`, as `tnprep batch` does.

    A job is a file, a folder of them, or a mapping with a job file's tables and perhaps a `name`.
    Finished jobs are skipped unless `overwrite` is set. `scheduler` is the address of your own
    Dask scheduler; otherwise `workers` run here, one per core by default.

    A job that fails is a row with its reason, and a warning. Invalid ones are reported before
    the others run. After Ctrl-C, what is finished is returned.
    """
    is_one = isinstance(jobs, str | Mapping) or not isinstance(jobs, Iterable)
    listed: Any = [jobs] if is_one else jobs
    given = [job if isinstance(job, Mapping) else as_path(job, "a job file") for job in listed]
    if not given:
        raise InputError("There is no job. Give job files, folders of them, or mappings.")
    told: set[str] = set()

    def tell(failures: Mapping[str, str], stacklevel: int = 5) -> None:
        warn_of_failures({k: why for k, why in failures.items() if k not in told}, stacklevel)
        told.update(failures)

    summary, ledger = run_batch(
        given,
        as_path(out, "an output folder"),
        scheduler=scheduler,
        workers=workers,
        timeout=timeout,
        overwrite=overwrite,
        progress=callback(progress),
        refused=tell,
        embedded=True,
    )
    tell(summary.failures, stacklevel=4)
    if summary.unfinished:
        notice = f"{summary.stopped} Jobs not run: {summary.unfinished}. Call it again to resume."
        warnings.warn(notice, ResultWarning, stacklevel=2)
    return Batch(ledger, summary.interrupted)


def warn_of_failures(reasons: Mapping[str, str], stacklevel: int) -> None:
    lines = [f"{name} failed: {reason}" for name, reason in reasons.items()]
    if len(lines) > SHOWN:
        lines[SHOWN:] = [f"{len(lines) - SHOWN} more failed."]
    if lines:
        warnings.warn("\n".join(lines), ResultWarning, stacklevel=stacklevel)


class Batch:
    """What `batch` returns.

    `rows` are those of results.csv, and `results` loads a finished job's result by its name.
    `skipped` counts the jobs that an earlier run had finished.
    """

    def __init__(self, ledger: Ledger, interrupted: bool) -> None:
        self.folder: Path = ledger.store.folder.absolute()
        swept = dict.fromkeys(ledger.swept)
        self.rows: tuple[Row, ...] = tuple(row | swept | row for row in ledger.rows())
        finished = (row["name"] for row in self.rows if row["status"] != "failed")
        self.results: Mapping[str, Result] = _Saved(self.folder, dict.fromkeys(finished))
        self.skipped: int = ledger.skipped
        self.interrupted: bool = interrupted
        self._swept = list(swept)

    def _repr_html_(self) -> str:
        from tnprep.reports.render import render_batch

        rows = sorted(self.rows, key=lambda row: row["status"] != "failed")
        page = render_batch(self._counts(), rows, self._swept, rows, links=False)
        return notebook_frame("tnprep batch", "".join(page))

    def _counts(self) -> dict[str, int]:
        counts = Counter(row["status"] for row in self.rows)
        return {"jobs": len(self.rows)} | {status: counts[status] for status in STATUSES}

    def __repr__(self) -> str:
        lines = text_table(self.rows[:SHOWN], (GATES, ERROR, DEPTH), "job")
        lines += ["..."] * (len(self.rows) > SHOWN)
        counts = ", ".join(f"{count} {word}" for word, count in self._counts().items())
        return "\n".join([*lines, f"{counts}. See {self.folder / INDEX}."])


@dataclass(frozen=True, eq=False)
class _Saved(Mapping[str, "Result"]):
    folder: Path
    names: dict[str, None]

    def __getitem__(self, name: str) -> Result:
        from tnprep.results.result import load

        if name not in self.names:
            raise KeyError(name)
        return load(self.folder / name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)
