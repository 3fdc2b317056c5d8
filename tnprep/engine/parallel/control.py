"""The threads and processes of a search, and what stops them."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import TypeVar, cast

import numba
from threadpoolctl import threadpool_limits

from tnprep.clock import Clock
from tnprep.engine.parallel.worker import ShouldStop, Worker, answer

Outcome = TypeVar("Outcome")

MOST_CORES = 8  # a round seldom has more tasks, and each process takes memory
WORTH_PROCESSES = 1.5e9  # less work is over before they have started


class Control:
    """Runs tasks side by side. Their results never depend on the number of cores."""

    def __init__(self, cores: int, clock: Clock) -> None:
        self._cores, self._pool = cores, ThreadPoolExecutor(cores, "tnprep-search")
        self.clock = clock
        self._is_shared = False
        self._workers: list[Worker] = []
        self._idle: SimpleQueue[Worker] = SimpleQueue()

    def should_stop(self) -> bool:
        return self.clock.has_stopped()

    def expect(self, work: float, *, is_complex: bool) -> None:
        """Start processes for the other cores, if so much work repays them."""
        if work < WORTH_PROCESSES or self._is_shared:
            return
        self._is_shared = True
        with suppress(OSError):  # the threads go on alone
            for _ in range(self._cores - 1):
                self._workers.append(worker := Worker(is_complex=is_complex))
                threading.Thread(target=self._admit, args=[worker], daemon=True).start()

    def map(self, tasks: Iterable[Callable[[ShouldStop], Outcome]]) -> list[Outcome]:
        """The outcomes. A task may run on a pickled copy of itself. Ctrl-C hurries them all."""
        futures = [self._pool.submit(self._run, task) for task in tasks]
        try:
            return [future.result() for future in futures]
        except KeyboardInterrupt:
            self.clock.reason = "interrupted"
            for worker in self._workers:
                worker.hurry()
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
        for worker in self._workers:
            worker.end()

    def _admit(self, worker: Worker) -> None:
        if worker.wait_until_ready():
            self._idle.put(worker)

    def _run(self, task: Callable[[ShouldStop], Outcome]) -> Outcome:
        if not self._is_shared:
            return task(self.should_stop)
        # Pickling can change an array's order in memory, and so its rounding. So it is done even
        # for a task that stays here, which one does if no worker is idle or its worker has died.
        request, reply = pickle.dumps(task), None
        with suppress(Empty):
            worker = self._idle.get_nowait()
            if reply := worker.ask(request, self.clock.seconds_left):
                self._idle.put(worker)
        return cast(Outcome, pickle.loads(reply or answer(request, self.should_stop)))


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
