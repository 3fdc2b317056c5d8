"""The threads of a search, and what stops them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numba
from threadpoolctl import threadpool_limits

from tnprep.clock import Clock

Outcome = TypeVar("Outcome")
ShouldStop = Callable[[], bool]

MOST_CORES = 8  # a round seldom has more tasks, and they share the GIL between kernels


class Control:
    """Runs tasks side by side. Their results never depend on the number of cores."""

    def __init__(self, cores: int, clock: Clock) -> None:
        self.clock, self._pool = clock, ThreadPoolExecutor(cores, "tnprep-search")

    def should_stop(self) -> bool:
        return self.clock.has_stopped()

    def map(self, tasks: Iterable[Callable[[ShouldStop], Outcome]]) -> list[Outcome]:
        """The outcomes. Ctrl-C hurries them all."""
        futures = [self._pool.submit(task, self.should_stop) for task in tasks]
        try:
            return [future.result() for future in futures]
        except KeyboardInterrupt:
            self.clock.reason = "interrupted"
            return [future.result() for future in futures]

    def map_largest_first(
        self, tasks: Sequence[Callable[[ShouldStop], Outcome]], sizes: Sequence[float]
    ) -> list[Outcome]:
        """As `map`, started so that no core waits long for the last."""
        order = sorted(range(len(tasks)), key=lambda k: -sizes[k])
        outcomes = dict(zip(order, self.map(tasks[k] for k in order), strict=True))
        return [outcomes[k] for k in range(len(tasks))]

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def controlled(clock: Clock) -> Iterator[Control]:
    """Ends the block quietly on Ctrl-C. NUMBA_NUM_THREADS limits the cores."""
    control = Control(min(vars(numba.config)["NUMBA_NUM_THREADS"], MOST_CORES), clock)
    try:
        with threadpool_limits(1):  # the matrices are small, and the cores have other work
            yield control
    except KeyboardInterrupt:
        clock.reason = "interrupted"
    except BaseException:
        clock.reason = "stalled"  # so that the other threads end too
        raise
    finally:
        control.close()
