"""The time cap and Ctrl-C, after which a circuit is finished in the quickest way."""

from __future__ import annotations

import math
import time

from tnprep.methods.protocol import StopReason

# Once stopped, this many more steps of decomposition are allowed: a few seconds, and enough to
# meet the goal for a circuit of some ten thousand gates.
GRACE_STEPS = 8000


class OutOfTime(Exception):
    """The clock has stopped, and the grace is used up."""


class Clock:
    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds
        self._grace = GRACE_STEPS
        self.reason: StopReason = "finished"

    def has_stopped(self) -> bool:
        if self.reason == "finished" and time.monotonic() > self._deadline:
            self.reason = "time_cap"
        return self.reason != "finished"

    def checkpoint(self) -> None:
        self._grace -= self.has_stopped()
        if self._grace < 0:
            raise OutOfTime

    def interrupt(self) -> None:
        """Note a Ctrl-C. A second one is passed on."""
        if self.reason == "interrupted":
            raise KeyboardInterrupt
        self.reason = "interrupted"
