"""A process that runs a search's tasks: between short kernels, threads only wait for the GIL.

It is a plain subprocess. `multiprocessing` would import the user's script again, and cannot start
from a Dask worker. The end of its input stops its task and then the process, so it never outlives
the search.
"""

from __future__ import annotations

import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO

from threadpoolctl import threadpool_limits

from tnprep.clock import Clock
from tnprep.engine.warmup import warm_up_dense
from tnprep.processes import private_output, start_module

ShouldStop = Callable[[], bool]


def answer(request: bytes, should_stop: ShouldStop) -> bytes:
    """The pickled outcome of a pickled task."""
    return pickle.dumps(pickle.loads(request)(should_stop))


class Worker:
    """The search's end of one process."""

    def __init__(self, *, is_complex: bool) -> None:
        self._process = start_module(__name__, "complex" if is_complex else "real")
        assert self._process.stdin and self._process.stdout
        self._requests, self._answers = self._process.stdin, self._process.stdout

    def wait_until_ready(self) -> bool:
        """False if the process ended instead."""
        return _receive(self._answers) is not None

    def ask(self, request: bytes, seconds: float) -> bytes | None:
        """As `answer`, with a task that should stop after `seconds`. None if the process died."""
        with suppress(OSError, ValueError):
            _send(self._requests, pickle.dumps((request, seconds)))
            return _receive(self._answers)
        return None

    def hurry(self) -> None:
        """Make the present task the last, and have it answer at once."""
        with suppress(OSError):
            self._requests.close()

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self.hurry()
        self._answers.close()


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8) + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes | None:
    with suppress(ValueError):  # another thread closed the pipe
        header = pipe.read(8)
        message = pipe.read(size := int.from_bytes(header))
        return message if len(header) + len(message) == 8 + size else None
    return None


def _serve(*, is_complex: bool) -> None:
    answers = private_output()
    warm_up_dense(is_complex=is_complex)
    requests: SimpleQueue[bytes | None] = SimpleQueue()
    closed, clock = threading.Event(), Clock()

    def listen() -> None:
        while message := _receive(sys.stdin.buffer):
            requests.put(message)
        closed.set()
        requests.put(None)

    def should_stop() -> bool:
        return closed.is_set() or clock.has_stopped()

    threading.Thread(target=listen, daemon=True).start()
    _send(answers, b"")
    with threadpool_limits(1):
        while message := requests.get():
            request, seconds = pickle.loads(message)
            clock = Clock(seconds)
            _send(answers, answer(request, should_stop))


if __name__ == "__main__":
    try:
        _serve(is_complex=sys.argv[1] == "complex")
    finally:
        os._exit(0)  # an orderly exit would wait for the listener's hold on the input
