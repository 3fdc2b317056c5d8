"""The time cap and Ctrl-C: the two things that cut a computation short."""

from __future__ import annotations

import gc
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

StopReason = Literal["finished", "time_cap", "interrupted", "work_limit", "stalled"]


# A job may overrun its cap by half, plus 3 s. That pays for what follows the method: lowering,
# the check and the saving, which are planned to take a little less.
OVERRUN_SHARE, OVERRUN_SECONDS = 0.5, 3.0
CLOSING_SHARE, CLOSING_SECONDS = 0.4, 1.5
GATES_PER_SECOND = {False: 1250, True: 250}  # by whether the circuit is routed as well


def closing_seconds(seconds: float | None) -> float:
    """The time for all that follows a method, under a cap of `seconds`.

    >>> closing_seconds(10), closing_seconds(None)
    (5.5, inf)
    """
    return math.inf if seconds is None else CLOSING_SHARE * seconds + CLOSING_SECONDS


def longest_seconds(seconds: float | None) -> float:
    """The time within which a whole job should end, under a cap of `seconds`.

    >>> longest_seconds(10), longest_seconds(None)
    (18.0, inf)
    """
    return math.inf if seconds is None else (1 + OVERRUN_SHARE) * seconds + OVERRUN_SECONDS


def affordable_gates(seconds: float, *, is_routed: bool = False) -> float:
    """The two-qubit gates that can be written, lowered, checked and saved in this time.

    >>> affordable_gates(closing_seconds(10)), affordable_gates(closing_seconds(None))
    (6875.0, inf)
    """
    return seconds * GATES_PER_SECOND[is_routed]


class OutOfTime(Exception):
    """The clock has stopped, and any grace is used up."""


class Clock:
    """Runs from its creation until `seconds` have passed (None for no cap), or it is stopped.

    After that, `check` lets `grace` more calls pass, for work that is worth finishing.

    >>> clock = Clock(seconds=-1)
    >>> clock.has_stopped(), clock.reason, Clock().seconds_left
    (True, 'time_cap', inf)
    """

    def __init__(self, seconds: float | None = None, *, grace: int = 0) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self.reason: StopReason = "finished"
        self._started, self._grace = time.monotonic(), grace

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        return self.seconds - self.elapsed

    def has_stopped(self) -> bool:
        if self.reason == "finished" and self.seconds_left < 0:
            self.reason = "time_cap"
        return self.reason != "finished"

    def check(self) -> None:
        """Raise `OutOfTime` if the work must end now."""
        self._grace -= self.has_stopped()
        if self._grace < 0:
            raise OutOfTime

    def interrupt(self) -> None:
        """Note a Ctrl-C. A second one is passed on."""
        if self.reason == "interrupted":
            raise KeyboardInterrupt
        self.reason = "interrupted"


@contextmanager
def holding_interrupt() -> Iterator[threading.Event]:
    """A first Ctrl-C only sets the event. A second one raises `KeyboardInterrupt` as usual."""
    pressed = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield pressed
        return

    def hold(number: int, frame: object) -> None:
        if pressed.is_set():
            raise KeyboardInterrupt
        pressed.set()

    signal.signal(signal.SIGINT, hold)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def collect_seldom() -> None:
    """For our own processes. Imports make a million lasting objects, which are slow to search."""
    gc.set_threshold(100_000)
