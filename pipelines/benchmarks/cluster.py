"""A Dask scheduler, workers and a batch driver, each a process of its own on loopback."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

LOCAL_ONLY = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
PATIENCE_SECONDS = 300


@dataclass(frozen=True)
class Cluster:
    address: str
    scheduler: psutil.Popen
    workers: list[psutil.Popen]

    def batch(self, jobs: Path, out: Path) -> psutil.Popen:
        """Starts a driver, whose standard output is its summary as JSON."""
        words = ["batch", str(jobs), "--out", str(out), "--scheduler", self.address, "--json"]
        return psutil.Popen(
            [sys.executable, "-m", "tnprep", *words],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )


@contextmanager
def cluster(scratch: Path, workers: int) -> Iterator[Cluster]:
    """Workers without a nanny, so that one that is killed stays dead."""
    scratch.mkdir(parents=True)
    file = scratch / "scheduler.json"
    started = [_start("dask_scheduler", "--port", "0", "--scheduler-file", str(file))]
    try:
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        options = "--nthreads", "1", "--no-nanny", "--local-directory", str(scratch)
        started += [_start("dask_worker", address, *options) for _ in range(workers)]
        yield Cluster(address, started[0], started[1:])
    finally:
        for process in started:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


def wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Nothing happened for {PATIENCE_SECONDS} s.")
        time.sleep(0.02)


def _start(program: str, *words: str) -> psutil.Popen:
    return psutil.Popen(
        [sys.executable, "-m", f"distributed.cli.{program}", *words, *LOCAL_ONLY],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
