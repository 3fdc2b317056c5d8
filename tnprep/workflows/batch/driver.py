"""Runs a batch: list its jobs, skip the finished, send out the rest, and write what comes back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tnprep.clock import holding_interrupt
from tnprep.errors import InputError
from tnprep.methods.protocol import Progress, ProgressCallback
from tnprep.workflows.batch.entries import Entry, Given, list_entries
from tnprep.workflows.batch.store import INTERRUPTED, Ledger, Store, Summary
from tnprep.workflows.runner import Failure, check_timeout

if TYPE_CHECKING:
    from distributed import Client

    from tnprep.workflows.batch.cluster import Group, Outcome

LOST = "The connection to the scheduler was lost."
MAX_LOCAL_WORKERS = 1024  # a slip of the finger must not fill the machine with processes


def run_batch(
    jobs: Sequence[Given],
    out: Path,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    overwrite: bool = False,
    progress: ProgressCallback = lambda update: None,
    refused: Callable[[dict[str, str]], None] = lambda reasons: None,
    embedded: bool = False,
) -> tuple[Summary, Ledger]:
    """Runs the jobs, each into its own folder in `out`, and writes the table and the index.

    `refused` is told the reason of each invalid job, before the others run.
    """
    check_cluster(scheduler, workers, timeout)
    ledger = Ledger(list_entries(jobs), Store(out))
    ledger.store.check(overwrite=overwrite)
    with ExitStack() as stack:
        # A wrong address is refused before anything is written.
        client = open_client(stack, scheduler) if scheduler else None
        progress(Progress("opening the output folder"))
        stack.enter_context(ledger.store.opened())
        waiting = _sort_out(ledger, overwrite)
        refused(dict(ledger.failures))
        try:
            if waiting:
                client = client or open_client(stack, None, workers, len(waiting), embedded)
                _run(client, ledger, waiting, timeout, progress)
        except KeyboardInterrupt:
            ledger.stopped = INTERRUPTED
        except InputError:
            with suppress(InputError):
                ledger.close()
            raise
        with holding_interrupt():
            return ledger.close(), ledger


def check_cluster(scheduler: object, workers: object, timeout: object) -> None:
    check_timeout(timeout)
    if not isinstance(scheduler, str | None):
        raise InputError(f"scheduler is {scheduler!r:.80}. Give its address, as tcp://HOST:PORT.")
    if workers is not None and scheduler is not None:
        raise InputError("workers sizes the local cluster. Leave it out with a scheduler.")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_LOCAL_WORKERS):
        raise InputError(f"workers is {workers!r}. Give a number from 1 to {MAX_LOCAL_WORKERS}.")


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
    from tnprep.workflows.batch.cluster import ClusterLost, Group

    by_target: defaultdict[str, list[Entry]] = defaultdict(list)
    for entry in ledger.entries:
        by_target[entry.target_key].append(entry)
    groups = (Group(jobs, [e for e in jobs if e.name in waiting]) for jobs in by_target.values())
    needed = (group for group in groups if group.waiting)
    try:
        for entry, answer in outcomes(
            client, needed, timeout, progress, len(waiting), len(ledger.entries)
        ):
            if isinstance(answer, Failure):
                ledger.failures[entry.name] = answer.reason
            else:
                ledger.store.write(entry, answer)
                ledger.finished.add(entry.name)
    except ClusterLost:
        ledger.stopped = LOST


def outcomes(
    client: Client,
    groups: Iterable[Group],
    timeout: float | None,
    progress: ProgressCallback,
    waiting: int,
    jobs: int,
) -> Iterator[Outcome]:
    """Each waiting job's outcome as it arrives. `progress` counts it once it has been taken."""
    from tnprep.workflows.batch.cluster import Dispatcher

    dispatcher, done = Dispatcher(client, groups, timeout), jobs - waiting
    for outcome in dispatcher.outcomes():
        if outcome is not None:
            yield outcome
            done += 1
        stage = "running" if dispatcher.threads else "waiting for a worker"
        progress(Progress(stage, done / jobs, finished=done, jobs=jobs))


def open_client(
    stack: ExitStack,
    scheduler: str | None,
    workers: int | None = None,
    jobs: int = 1,
    embedded: bool = False,
) -> Client:
    """A client that closes with the stack. A local cluster has no more workers than jobs."""
    from dask.system import cpu_count

    from tnprep.workflows.batch.cluster import connect

    count = min(workers or cpu_count(), jobs)
    return stack.enter_context(connect(scheduler, count, embedded=embedded))
