"""The time cap and Ctrl-C: the two things that cut a computation short."""

from __future__ import annotations

import math
import time
from typing import Literal

StopReason = Literal["finished", "time_cap", "interrupted", "work_limit", "stalled"]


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
