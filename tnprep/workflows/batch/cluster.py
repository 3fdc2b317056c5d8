"""A connection to the user's Dask scheduler, or to a cluster started on loopback."""

from __future__ import annotations

import logging
import signal
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker

import dask
from distributed import Client, LocalCluster

from tnprep.errors import InputError

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 10
_LOCAL_SETTINGS = {
    # Dask always opens an HTTP port. With no routes, it serves nothing.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.allowed-failures": 0,  # the driver retries, and finds who is to blame
}


@contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Client]:
    """A client of `scheduler`, or without one, of `workers` local processes."""
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        address = scheduler or _local_cluster(stack, workers)
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r} ({error}). Give the address that "
                "`dask scheduler` prints, or leave out --scheduler to run on this machine."
            ) from None
        stack.callback(client.close)
        yield client


def _local_cluster(stack: ExitStack, workers: int) -> str:
    """The address of a new cluster, which closes with the stack."""
    scratch = tempfile.TemporaryDirectory(prefix="tnprep-", ignore_cleanup_errors=True)
    settings = {**_LOCAL_SETTINGS, "temporary-directory": stack.enter_context(scratch)}
    stack.enter_context(dask.config.set(settings))
    with _deaf_children():
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            memory_limit=0,  # a job's memory is in a child process, which Dask does not see
            silence_logs=logging.CRITICAL,
        )
        return str(stack.enter_context(cluster).scheduler_address)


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
