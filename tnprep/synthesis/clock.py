"""The clock, under the names that the blocks use."""

from tnprep import clock

OutOfTime = clock.OutOfTime


class Clock(clock.Clock):
    checkpoint = clock.Clock.check
