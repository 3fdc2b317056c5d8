"""What a running job tells its caller."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tnprep.errors import InputError


@dataclass(frozen=True)
class Progress:
    """A stage of the work, the share of it that is done, and the best circuit so far."""

    stage: str
    fraction: float | None = None
    two_qubit_gates: int | None = None
    infidelity: float | None = None
    finished: int | None = None  # of a batch's `jobs`, the failed ones included
    jobs: int | None = None


ProgressCallback = Callable[[Progress], None]


def callback(progress: ProgressCallback | None) -> ProgressCallback:
    """The user's `progress` argument, or a function that does nothing."""
    if progress and not callable(progress):
        raise InputError(f"progress is {progress!r:.80}. Give a function, such as print.")
    return progress or (lambda update: None)


_listeners: list[ProgressCallback] = []


@contextmanager
def listening(progress: ProgressCallback) -> Iterator[None]:
    """Within the block, `progress` also hears what is announced."""
    _listeners.append(progress)
    try:
        yield
    finally:
        _listeners.remove(progress)


def announce(stage: str) -> None:
    """Tell every running job of something that holds them all up."""
    for progress in _listeners.copy():
        progress(Progress(stage))
