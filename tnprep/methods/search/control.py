"""The threads of a search, and what stops them."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numba
from threadpoolctl import threadpool_limits

from tnprep.methods.protocol import StopReason

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Control:
    """Runs tasks side by side. Their results never depend on the number of threads."""

    def __init__(self, pool: ThreadPoolExecutor, seconds: float | None) -> None:
        self._pool = pool
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds
        self.stop_reason: StopReason | None = None

    def should_stop(self) -> bool:
        if self.stop_reason is None and time.monotonic() > self._deadline:
            self.stop_reason = "time_cap"
        return self.stop_reason is not None

    def map(self, task: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        return list(self._pool.map(task, items))


@contextmanager
def controlled(seconds: float | None) -> Iterator[Control]:
    """Ends the block quietly on Ctrl-C. NUMBA_NUM_THREADS limits the threads."""
    pool = ThreadPoolExecutor(vars(numba.config)["NUMBA_NUM_THREADS"], "tnprep-search")
    control = Control(pool, seconds)
    try:
        with threadpool_limits(1):  # the matrices are small, and the cores have other work
            yield control
    except KeyboardInterrupt:
        control.stop_reason = "interrupted"
    except BaseException:
        control.stop_reason = "stalled"  # so that the other threads end too
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
