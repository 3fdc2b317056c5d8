"""Brings the checkout's .venv up to date: `environment.py run`, or `environment.py dev`.

It prints only to standard error, and does nothing if the dependencies have not changed.
"""

import fcntl
import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
HOME = VENV / "tnprep-home"  # where the venv was made; it does not survive a move
UNFINISHED = VENV / "tnprep-unfinished"  # pip was stopped, so any package may be half written
STAMPS = {"run": VENV / "tnprep-run", "dev": VENV / "tnprep-dev"}
EXTRAS = {"run": "torch", "dev": "dev"}  # pipelines/gaussian-9-shots.toml trains with torch
NEEDED_PYTHON = (3, 11)
# PennyLane pins an older autoray than the pinned quimb takes, but it runs on the newer one.
WITHOUT_DEPENDENCIES = ("pennylane", "pennylane-lightning")


def fingerprint() -> str:
    """Changes with whatever decides what is installed, and from where."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    parts = [project.get(key) for key in ("dependencies", "optional-dependencies", "scripts")]
    parts += [(ROOT / "constraints.txt").read_text("utf-8"), str(ROOT)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def has_moved() -> bool:
    return HOME.exists() and HOME.read_bytes() != bytes(VENV.resolve())


def is_current(kind: str) -> bool:
    if not PYTHON.exists() or UNFINISHED.exists() or has_moved():
        return False
    return STAMPS[kind].exists() and STAMPS[kind].read_text() == fingerprint()


def install(kind: str, lock: int) -> None:
    def call(*command: object) -> int:
        # The child holds the lock too, in case it outlives this process.
        words = [str(word) for word in command]
        return subprocess.call(
            words, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr, pass_fds=[lock]
        )

    print(f"Installing into {VENV}. The first time, this takes a few minutes.", file=sys.stderr)
    usable = PYTHON.exists() and (VENV / "bin" / "pip").exists()
    rebuild = UNFINISHED.exists() or has_moved() or not usable
    if rebuild and call(sys.executable, "-m", "venv", "--clear", VENV):
        sys.exit("python3 -m venv failed. Install your system's venv package, and try again.")
    HOME.write_bytes(bytes(VENV.resolve()))
    UNFINISHED.touch()
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    status = call(*pip, "-c", "constraints.txt", "-e", f".[{EXTRAS[kind]}]")
    if kind == "dev" and not status:
        status = call(*pip, "-c", "constraints.txt", "--no-deps", *WITHOUT_DEPENDENCIES)
    if status >= 0:  # pip ended by itself, so what was installed before still works
        UNFINISHED.unlink()
    if status:
        sys.exit("pip failed; its message is above. Mend the cause and run the command again.")
    compile_kernels()
    for name in {"run", kind}:
        STAMPS[name].write_text(fingerprint())


def compile_kernels() -> None:
    """Spare the first search the wait. If this fails, the search compiles what it needs itself."""
    command = [str(PYTHON), "-m", "tnprep.engine.warmup"]
    children = [
        subprocess.Popen([*command, kind], cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr)
        for kind in ("real", "complex")
    ]
    for child in children:
        child.wait()


def main(kind: str) -> None:
    if sys.version_info < NEEDED_PYTHON:
        sys.exit(f"tnprep needs Python 3.11 or later, but python3 is {sys.version.split()[0]}.")
    if is_current(kind):
        return
    lock = os.open(ROOT / "scripts", os.O_RDONLY)
    fcntl.flock(lock, fcntl.LOCK_EX)
    if not is_current(kind):  # another process may have done the work while this one waited
        install(kind, lock)


if __name__ == "__main__":
    try:
        main(sys.argv[1])
    except KeyboardInterrupt:
        sys.exit(130)
