"""The steps that every writer of output shares, so that a crash leaves no half-written file."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

DRAFT_PREFIX = ".tnprep-draft-"


def nearest_existing(path: Path) -> Path:
    """The path if anything has its name, and otherwise the closest parent that exists."""
    return next(p for p in (path, *path.absolute().parents) if os.path.lexists(p))


def write_text(path: Path, pieces: Iterable[str]) -> None:
    """Replaces the file in one step. The pieces are never all in memory."""
    draft = path.with_name(f"{DRAFT_PREFIX}file-{uuid.uuid4().hex}")
    try:
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Puts the folder's list of files on disk, so that it outlasts a power cut."""
    with suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
