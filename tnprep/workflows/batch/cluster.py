"""The Dask cluster: the user's own, or one started on loopback.

Jobs are fed to it a few at a time, so that the driver's memory does not grow.
"""

from __future__ import annotations

import logging
import queue
import signal
import sys
import tempfile
import time
import uuid
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from multiprocessing import resource_tracker
from typing import Any

import dask
from distributed import Client, Future, KilledWorker, LocalCluster

from tnprep.errors import InputError
from tnprep.workflows.batch.entries import Entry
from tnprep.workflows.batch.inputs import Input
from tnprep.workflows.batch.work import Order, perform, runners_of
from tnprep.workflows.runner import Failure, Runner, time_limit

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 10
_LOCAL_SETTINGS = {
    # Dask always opens an HTTP port. With no routes, it serves nothing.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.allowed-failures": 0,  # the driver retries, and finds who is to blame
}

TASKS_PER_THREAD = 2  # one that runs, and one that is ready when it ends
POLL_SECONDS = 1.0  # between counts of the workers
SHARED_BYTES = 2**20  # a larger file is sent once, and the workers fetch it from each other
KEPT_FILES = 16
SOLO_TRIES = 2  # a worker may also be lost through no fault of its job
KILLED = Failure("Its worker died each time it ran. It may need more memory than a worker has.")

Outcome = tuple[Entry, Any]  # what `perform` returns


@contextmanager
def connect(scheduler: str | None, workers: int, *, embedded: bool = False) -> Iterator[Client]:
    """A client of `scheduler`, or without one, of `workers` local workers.

    `embedded` workers are threads of this process. Jobs run in child processes either way, but
    Dask's own processes would run the user's script again, and change its environment.
    """
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        address = scheduler or _local_cluster(stack, workers, embedded)
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r} ({error}). Give the address that "
                "`dask scheduler` prints, or leave out --scheduler to run on this machine."
            ) from None
        stack.callback(client.close)
        yield client


def _local_cluster(stack: ExitStack, workers: int, embedded: bool) -> str:
    """The address of a new cluster, which closes with the stack."""
    scratch = tempfile.TemporaryDirectory(prefix="tnprep-", ignore_cleanup_errors=True)
    settings = {**_LOCAL_SETTINGS, "temporary-directory": stack.enter_context(scratch)}
    stack.enter_context(dask.config.set(settings))
    with _deaf_children():
        cluster = LocalCluster(
            n_workers=1 if embedded else workers,
            threads_per_worker=workers if embedded else 1,
            processes=not embedded,
            protocol="tcp://",  # the other, inproc, looks up this machine's public address
            host=LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            memory_limit=0,  # a job's memory is in a child process, which Dask does not see
            silence_logs=logging.CRITICAL,
        )
        for worker in cluster.workers.values() if embedded else ():
            stack.callback(_close_all, runners_of(worker))
        return str(stack.enter_context(cluster).scheduler_address)


def _close_all(runners: list[Runner]) -> None:
    for runner in runners:
        runner.close()


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Threads and processes that start here never see Ctrl-C, so the driver can close them."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def _quiet() -> Iterator[None]:
    """Whatever goes wrong with a job is in its row, so Dask's own account of it is left out."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        logger.setLevel(level)


class ClusterLost(Exception):
    """The scheduler no longer answers."""


@dataclass(frozen=True)
class Group:
    """The jobs on one target. Finished ones count too, so that a resumed run has one network."""

    members: Sequence[Entry]
    waiting: Sequence[Entry]


@dataclass(frozen=True)
class _Task:
    """A job, or with `group`, the network for that group."""

    entry: Entry
    order: Order
    group: Group | None = None
    solo_tries: int = 0


class Dispatcher:
    """Dask blames a worker's death on all its tasks, so each of those runs again alone, last."""

    def __init__(self, client: Client, groups: Iterable[Group], timeout: float | None) -> None:
        self._client, self._timeout = client, timeout
        self._sources: deque[Iterator[_Task]] = deque([map(self._first_task, groups)])
        self._suspects: deque[_Task] = deque()
        self._running: dict[str, tuple[Future, _Task]] = {}
        self._ended: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._content = lru_cache(KEPT_FILES)(self._load)
        self._counted_at = -POLL_SECONDS
        self.threads = 0

    def outcomes(self) -> Iterator[Outcome | None]:
        """Each job's outcome as it arrives, and None now and then while there is none."""
        while self._sources or self._running or self._suspects:
            self._count_threads()
            while task := self._next_task():
                try:
                    self._submit(task)
                except InputError as error:
                    yield self._settle(task, Failure(str(error)))
            try:
                key = self._ended.get(timeout=POLL_SECONDS if self._running else 0)
            except queue.Empty:
                yield None
                continue
            future, task = self._running.pop(key)
            yield self._collect(future, task)

    def _first_task(self, group: Group) -> _Task:
        first = group.members[0]
        if len(group.members) == 1:
            return self._job(first, None)
        caps = [entry.seconds for entry in group.members]
        seconds = max(filter(None, caps)) if all(caps) else None
        goals = tuple({entry.infidelity for entry in group.members})
        limit = time_limit(seconds, self._timeout)
        return _Task(first, Order(first.sections, limit, None, goals, seconds), group)

    def _job(self, entry: Entry, network: bytes | None) -> _Task:
        limit = time_limit(entry.seconds, self._timeout)
        return _Task(entry, Order(entry.sections, limit, network, request=entry.request))

    def _next_task(self) -> _Task | None:
        while self._sources and len(self._running) < TASKS_PER_THREAD * max(self.threads, 1):
            if task := next(self._sources[0], None):
                return task
            self._sources.popleft()
        if self._suspects and not self._running:
            suspect = self._suspects.popleft()
            return replace(suspect, solo_tries=suspect.solo_tries + 1)
        return None

    def _submit(self, task: _Task) -> None:
        files = {file.name: self._content(file) for file in task.entry.inputs}
        key = f"{'network' if task.group else 'job'}-{uuid.uuid4().hex}"
        future = self._client.submit(perform, task.order, files, key=key)
        self._running[key] = future, task
        future.add_done_callback(lambda _: self._ended.put(key))

    def _load(self, file: Input) -> bytes | Future:
        content = file.read()
        if len(content) < SHARED_BYTES:
            return content
        # Unlike scattered data, a task's value is made again if its worker dies.
        return self._client.submit(bytes, content, key=f"input-{uuid.uuid4().hex}")

    def _collect(self, future: Future, task: _Task) -> Outcome | None:
        try:
            return self._settle(task, future.result())
        except KilledWorker:
            self._content.cache_clear()  # a file's own task may have been blamed too
            if task.solo_tries < SOLO_TRIES:
                self._suspects.append(task)
                return None
            return self._settle(task, KILLED)
        except Exception as error:
            if self._client.status != "running":
                raise ClusterLost from error
            return self._settle(task, Failure(f"{type(error).__name__}: {error}"))
        finally:
            future.release()

    def _settle(self, task: _Task, answer: Any) -> Outcome | None:
        if task.group is None:
            return task.entry, answer
        # If the network failed, each job tries for its own: one job's goal may have been the cause.
        network = None if isinstance(answer, Failure) else answer
        self._sources.appendleft(self._job(entry, network) for entry in task.group.waiting)
        return None

    def _count_threads(self) -> None:
        if self._client.status != "running":
            raise ClusterLost
        if time.monotonic() - self._counted_at >= POLL_SECONDS:
            try:
                self.threads = sum(self._client.nthreads().values())
            except OSError as error:
                raise ClusterLost from error
            self._counted_at = time.monotonic()
