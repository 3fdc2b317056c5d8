"""Progress is never silent for long, and names a compilation."""

import threading

from tnprep.cli import terminal
from tnprep.engine.compilation import kernel
from tnprep.progress import Progress, listening


def test_a_compilation_is_announced_once_and_only_to_those_who_listen():
    scope, heard = {}, []
    exec("def double(x): return 2 * x", scope)  # it has no file, so it is never in the cache
    double = kernel(scope["double"])
    with listening(heard.append):
        assert double(2) == double(2) == 4
    assert double(1.5) == 3
    assert ["compiling" in update.stage for update in heard] == [True]


def test_a_quiet_stage_is_repeated(monkeypatch):
    lines = threading.Semaphore(0)
    monkeypatch.setattr(terminal, "LINE_SECONDS", 0.01)
    monkeypatch.setattr(terminal, "FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(terminal, "say", lambda text, aside: "checking" in text and lines.release())
    with terminal.progress_display() as show:
        show(Progress("checking"))
        assert all(lines.acquire(timeout=30) for _ in range(3))
