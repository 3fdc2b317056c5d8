"""Both ends of a helper process that talks through its standard input and output."""

from __future__ import annotations

import os
import subprocess
import sys
from typing import IO


def start_module(module: str, *arguments: str) -> subprocess.Popen[bytes]:
    """Run a module from the same libraries, out of the reach of the terminal's Ctrl-C.

    It gets one BLAS thread: idle ones spin at first, on cores that the job needs.
    """
    settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
        start_new_session=True,
    )


def private_output() -> IO[bytes]:
    """In the helper, the pipe for its answers. Nothing that a library prints can reach it."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return answers
