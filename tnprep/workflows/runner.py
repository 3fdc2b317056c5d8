"""A child process that runs calls one at a time, so that a crash or a hang costs only that call.

It is kept between calls, because importing the libraries takes longer than a small job. Calls and
answers are pickled over the child's standard input and output.
"""

from __future__ import annotations

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any, TypeVar

from tnprep.clock import Clock, collect_seldom
from tnprep.errors import InputError
from tnprep.methods.protocol import Progress, ProgressCallback

POLL_SECONDS = 0.2  # between looks at the clock
# After a method's cap come the check and the page, and on first use the kernels' compilation.
GRACE_SECONDS = 90.0
INTERRUPT_SECONDS = 20.0  # for a call to hand over its best circuit after Ctrl-C

Value = TypeVar("Value")
Call = Callable[[ProgressCallback], Value]


@dataclass(frozen=True)
class Failure:
    """Why a call gave no value. `crashed` says that its process ended by itself."""

    reason: str
    crashed: bool = False


def time_limit(seconds: float | None, timeout: float | None) -> float | None:
    """When to stop work outright: at the user's `timeout`, or well after its cap of `seconds`.

    >>> time_limit(10, None), time_limit(600, None), time_limit(10, 15), time_limit(None, None)
    (100.0, 1200, 15, None)
    """
    return timeout or (seconds and seconds + max(seconds, GRACE_SECONDS))


def check_timeout(timeout: object) -> None:
    if timeout is not None and not (isinstance(timeout, int | float) and 0 < timeout < math.inf):
        raise InputError(f"The timeout is {timeout!r}. Give a number of seconds above 0.")


def attempt(call: Call[Value], progress: ProgressCallback) -> Value | Failure:
    """The call's value in this process, or what it raised."""
    try:
        return call(progress)
    except InputError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure("The memory ran out. Use fewer qubits or a looser goal.")
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}")


class Runner:
    """The parent's end. The child starts on first use, and again after it has been lost."""

    def __init__(self, environment: Mapping[str, str] | None = None) -> None:
        self._environment = environment or {}
        self._child: subprocess.Popen[bytes] | None = None
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.interrupted = False

    @property
    def is_started(self) -> bool:
        return self._child is not None

    def run(
        self,
        call: Call[Value],
        limit: float | None,
        progress: ProgressCallback = lambda update: None,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> Value | Failure:
        """The call's value. A first Ctrl-C is passed on to it, and sets `interrupted`."""
        try:
            child = self._child or self._start()
            assert child.stdin is not None
            with suppress(OSError):  # the wait finds out how it ended
                _send(child.stdin, pickle.dumps(call))
            try:
                return self._wait(child, limit, progress, is_wanted)
            except KeyboardInterrupt:
                self.interrupted = True
                with suppress(ValueError):  # Windows has no such signal for a child
                    child.send_signal(signal.SIGINT)
                answer = self._wait(child, INTERRUPT_SECONDS, progress, is_wanted)
                return Failure("Interrupted.") if isinstance(answer, Failure) else answer
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Ends the child, and whatever it started."""
        child, self._child = self._child, None
        if child is None:
            return
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(child.pid, signal.SIGKILL)
        child.kill()
        child.wait()
        with suppress(OSError):
            assert child.stdin is not None
            child.stdin.close()

    def _start(self) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": path, **self._environment},
            start_new_session=True,  # the terminal's Ctrl-C goes to the parent alone
        )
        self._answers = queue.SimpleQueue()
        ends = self._child.stdout, self._answers
        threading.Thread(target=_receive, args=ends, daemon=True).start()
        return self._child

    def _wait(
        self,
        child: subprocess.Popen[bytes],
        limit: float | None,
        progress: ProgressCallback,
        is_wanted: Callable[[], bool],
    ) -> Any:
        clock = Clock(limit or None)
        while not clock.has_stopped() and is_wanted():
            try:
                message = self._answers.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if child.poll() is None:
                    continue
                message = None
            if message is None:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(POLL_SECONDS)
                self.close()
                return Failure(f"Its process {_ending(child.returncode)}.", crashed=True)
            answer = pickle.loads(message)
            if not isinstance(answer, Progress):
                return answer
            progress(answer)
        self.close()
        if not clock.has_stopped():
            return Failure("Cancelled.")
        return Failure(f"It ran out of time, and was stopped after {limit:g} s.")


def serve() -> None:
    """The child's end. It exits as soon as the parent has gone, even in the middle of a call."""
    collect_seldom()
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a user's function prints stays out of the answers
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    sending = threading.Lock()

    def listen() -> None:
        _receive(source, calls)
        os._exit(0)

    def answer(value: object) -> None:
        with sending:
            _send(sink, pickle.dumps(value))

    threading.Thread(target=listen, daemon=True).start()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt, BrokenPipeError):
        while (message := calls.get()) is not None:
            answer(attempt(lambda progress: pickle.loads(message)(progress), answer))
            sys.stdout.flush()
    os._exit(0)


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8) + message)
    pipe.flush()


def _receive(pipe: IO[bytes], messages: queue.SimpleQueue[bytes | None]) -> None:
    """Queues each whole message, and None at the end."""
    with pipe:
        while size := int.from_bytes(pipe.read(8)):
            if len(message := pipe.read(size)) == size:
                messages.put(message)
    messages.put(None)


def _ending(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)}): a crash, or too little memory"
