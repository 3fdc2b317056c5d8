"""Atomic writes, and the checks that keep them off a user's files. All output goes through here."""

from __future__ import annotations

import os
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tnprep.errors import InputError

DRAFT_PREFIX = ".tnprep-draft-"
MARK_BYTES = 1024  # each file that tnprep writes can be told by so much of its start


def check_folder(
    folder: Path,
    names: Iterable[str],
    is_ours: Callable[[Path], bool],
    foreign: str,
    *,
    may_hold_files: bool,
) -> None:
    """Raise InputError unless files of these names may be written there. Nothing is changed.

    A file that exists must pass `is_ours`, and `foreign` is what to say of one that does not.
    """
    with writing(folder):
        if fault := folder_fault(folder):
            raise InputError(f"{fault}. Choose another output folder.")
        if not folder.exists():
            return
        if not (may_hold_files or all(p.name.startswith(DRAFT_PREFIX) for p in folder.iterdir())):
            raise InputError(
                f"{folder} is not empty. Choose another folder, or pass --overwrite "
                "(overwrite=True in Python), which replaces tnprep's own files and keeps the rest."
            )
        for path in (folder / name for name in names):
            if os.path.lexists(path) and not is_ours(path):
                raise InputError(
                    f"{path} {foreign}, and its name is needed. "
                    "Move it away, or choose another output folder."
                )


def folder_fault(folder: Path) -> str | None:
    """Why the folder can be neither written to nor made, if so."""
    nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
    if not nearest.is_dir():
        return f"{nearest} is not a folder"
    return None if os.access(nearest, os.W_OK | os.X_OK) else f"{nearest} cannot be written to"


def file_start(path: Path) -> bytes:
    """The first `MARK_BYTES` of a file, or nothing if the path is no file."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(MARK_BYTES)


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turns a failure of the disk into one message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"The result cannot be written to {folder}: {error.strerror or error}. "
            "Put that right, or choose another output folder."
        ) from error


def write_text(path: Path, pieces: Iterable[str]) -> None:
    """Replaces the file in one step. The pieces are never all in memory."""
    draft = path.with_name(f"{DRAFT_PREFIX}file-{uuid.uuid4().hex}")
    try:
        write_synced(draft, (piece.encode(errors="replace") for piece in pieces))
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_synced(path: Path, pieces: Iterable[bytes]) -> None:
    """Returns once the content is on disk."""
    with path.open("wb") as file:
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Puts the folder's list of files on disk, so that it outlasts a power cut."""
    with suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other readers and writers of the folder waiting, where the system has such locks."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
