"""Runs a batch: list its jobs, skip the finished, send out the rest, and write what comes back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tnprep.clock import holding_interrupt
from tnprep.errors import InputError
from tnprep.methods.protocol import Progress, ProgressCallback
from tnprep.workflows.batch.entries import Entry, list_entries
from tnprep.workflows.batch.store import INTERRUPTED, Ledger, Store, Summary
from tnprep.workflows.runner import Failure, check_timeout

if TYPE_CHECKING:
    from distributed import Client

MAX_LOCAL_WORKERS = 1024  # a slip of the finger must not fill the machine with processes


def run_batch(
    paths: Sequence[Path],
    out: Path,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    overwrite: bool = False,
    progress: ProgressCallback = lambda update: None,
) -> Summary:
    """Runs the jobs of the files and folders in `paths`, each into its own folder in `out`."""
    check_timeout(timeout)
    if workers is not None and scheduler is not None:
        raise InputError("--workers sizes the local cluster. Leave it out with --scheduler.")
    if workers is not None and not 1 <= workers <= MAX_LOCAL_WORKERS:
        raise InputError(f"--workers is {workers}. Give a number from 1 to {MAX_LOCAL_WORKERS}.")
    ledger = Ledger(list_entries(paths), Store(out))
    ledger.store.check(overwrite=overwrite)
    with ExitStack() as stack:
        # A wrong address is refused before anything is written.
        client = _connect(stack, scheduler, 0) if scheduler else None
        progress(Progress("opening the output folder"))
        stack.enter_context(ledger.store.opened())
        waiting = _sort_out(ledger, overwrite)
        try:
            if waiting:
                client = client or _connect(stack, None, min(workers or _cores(), len(waiting)))
                _run(client, ledger, waiting, timeout, progress)
        except KeyboardInterrupt:
            ledger.stopped = INTERRUPTED
        except InputError:
            with suppress(InputError):
                ledger.close()
            raise
        with holding_interrupt():
            return ledger.close()


def _sort_out(ledger: Ledger, overwrite: bool) -> set[str]:
    """Enters the jobs that are finished or cannot run, and returns the names of the others."""
    waiting = set()
    for entry in ledger.entries:
        try:
            if entry.fault:
                raise InputError(entry.fault)
            if not overwrite and ledger.store.is_finished(entry):
                ledger.finished.add(entry.name)
            else:
                ledger.store.check_place(entry)
                waiting.add(entry.name)
        except InputError as error:
            ledger.failures[entry.name] = str(error)
    ledger.skipped = len(ledger.finished)
    return waiting


def _run(
    client: Client,
    ledger: Ledger,
    waiting: set[str],
    timeout: float | None,
    progress: ProgressCallback,
) -> None:
    from tnprep.workflows.batch.cluster import ClusterLost, Dispatcher, Group

    by_target: defaultdict[str, list[Entry]] = defaultdict(list)
    for entry in ledger.entries:
        by_target[entry.target_key].append(entry)
    groups = (Group(jobs, [e for e in jobs if e.name in waiting]) for jobs in by_target.values())
    dispatcher = Dispatcher(client, (group for group in groups if group.waiting), timeout)
    try:
        for outcome in dispatcher.outcomes():
            if outcome is not None:
                entry, answer = outcome
                if isinstance(answer, Failure):
                    ledger.failures[entry.name] = answer.reason
                else:
                    ledger.store.write(entry, answer)
                    ledger.finished.add(entry.name)
            done = len(ledger.finished) + len(ledger.failures)
            stage = f"running {len(ledger.entries)} jobs"
            stage = stage if dispatcher.threads else "waiting for a worker"
            progress(Progress(stage, done / len(ledger.entries)))
    except ClusterLost:
        ledger.stopped = "The connection to the scheduler was lost."


def _connect(stack: ExitStack, scheduler: str | None, workers: int) -> Client:
    from tnprep.workflows.batch.cluster import connect

    return stack.enter_context(connect(scheduler, workers))


def _cores() -> int:
    from dask.system import cpu_count

    return int(cpu_count())
