"""A process that loads matplotlib while a job runs, and then renders the job's page.

That loading is a quarter of a small job's time. The end of its input ends the process, so it never
outlives the job.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING

from tnprep.clock import collect_seldom
from tnprep.processes import private_output, start_module

if TYPE_CHECKING:
    from tnprep.reports.content import Page

_waiting: ContextVar[subprocess.Popen[bytes] | None] = ContextVar("painter", default=None)


@contextmanager
def painter_ready() -> Iterator[None]:
    """Start the process for the first page that is painted inside the block."""
    process = None
    if "matplotlib" not in sys.modules:
        with suppress(OSError):
            process = start_module(__name__)
    token = _waiting.set(process)
    try:
        yield
    finally:
        _waiting.reset(token)
        if process is not None:
            with process:
                process.kill()


def paint(page: Page) -> str:
    """As `render`. If no process waits, or it fails, the page is rendered here."""
    from tnprep.reports.render import render

    if (process := _waiting.get()) is not None:
        _waiting.set(None)
        answer, _ = process.communicate(pickle.dumps(page))
        if process.returncode == 0:
            return answer.decode(errors="surrogatepass")
    return render(page)


def _serve() -> None:
    collect_seldom()
    with private_output() as answers:
        from tnprep.reports.render import render, warm_up

        warm_up()
        answers.write(render(pickle.load(sys.stdin.buffer)).encode(errors="surrogatepass"))
    os._exit(0)  # the job is waiting, and an orderly exit takes 0.1 s


if __name__ == "__main__":
    _serve()
