"""The files of an output folder, and how they are replaced as one.

A new folder is built under another name and renamed into place. In a folder that exists, the
files are written to a draft subfolder, whose renaming to PENDING is the moment of change; then
they move up one by one. A reader looks in PENDING first and the next writer finishes the moves,
so a process that dies at any point leaves the old result or the new.
"""

from __future__ import annotations

import json
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from tnprep.results.store.disk import (
    DRAFT_PREFIX,
    check_folder,
    file_start,
    locked,
    sync_folder,
    write_synced,
    writing,
)
from tnprep.targets.text import as_path

CIRCUIT = "circuit.json"
QASM = "circuit.qasm"
PAGE = "report.html"
REPORT = "report.json"
# These four have names that no input is likely to have: the folder may hold the user's inputs.
JOB = "prepared-job.toml"
NETWORK = "target-network.npz"
AMPLITUDES = "target-amplitudes.npz"
POINTS = "target-points.npz"
FILES = (CIRCUIT, QASM, PAGE, JOB, NETWORK, AMPLITUDES, POINTS, REPORT)  # the report moves in last

JOB_HEADER = "# Written by tnprep: the job that gave the result in this folder."
PENDING = ".tnprep-pending"


def check_destination(folder: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Raise InputError unless a result may be written to the folder. Nothing is changed."""
    path = as_path(folder, "an output folder")
    ours, foreign = overwrite and _holds_result(path), "was not written by tnprep"
    check_folder(
        path, FILES, lambda file: ours and not file.is_dir(), foreign, may_hold_files=overwrite
    )


def write_folder(
    folder: str | os.PathLike[str], files: Mapping[str, bytes], *, overwrite: bool
) -> None:
    """Put the files in the folder, all or none, and leave every other file as it is."""
    path = Path(folder)
    check_destination(path, overwrite=overwrite)
    with writing(path):
        if not path.exists() and _create(path, files):
            return
        with locked(path):
            check_destination(path, overwrite=overwrite)
            _replace(path, files)


def locate(folder: Path, name: str) -> Path:
    """Where the current version of a file is, even if its writer was killed."""
    pending = folder / PENDING / name
    return pending if pending.exists() else folder / name


def _holds_result(folder: Path) -> bool:
    """Either of two files marks a folder as ours, so that a damaged result can be replaced."""
    with suppress(OSError):
        if file_start(locate(folder, JOB)).startswith(JOB_HEADER.encode()):
            return True
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        return "tnprep" in json.loads(locate(folder, REPORT).read_bytes())["versions"]
    return False


def _create(folder: Path, files: Mapping[str, bytes]) -> bool:
    """Make a new folder. False if another process made it first."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    try:
        with _draft(folder.parent, files, nested=True) as draft:
            draft.rename(folder)
    except OSError:
        if not folder.is_dir():
            raise
        return False
    return True


def _replace(folder: Path, files: Mapping[str, bytes]) -> None:
    _finish_pending(folder)
    for abandoned in folder.glob(f"{DRAFT_PREFIX}here-*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    try:
        with _draft(folder, files, nested=False) as draft:
            draft.rename(folder / PENDING)
        _finish_pending(folder)
    finally:
        _finish_pending(folder)  # again, in case Ctrl-C fell between two moves
    for name in set(FILES) - set(files):
        (folder / name).unlink(missing_ok=True)


def _finish_pending(folder: Path) -> None:
    pending = folder / PENDING
    if pending.is_symlink() or not pending.is_dir():
        return
    if (pending / REPORT).exists():
        # Other programs then never see the old report beside the new circuit.
        (folder / REPORT).unlink(missing_ok=True)
    for name in FILES:
        if (pending / name).exists():
            os.replace(pending / name, folder / name)
    shutil.rmtree(pending)


@contextmanager
def _draft(parent: Path, files: Mapping[str, bytes], *, nested: bool) -> Iterator[Path]:
    """A hidden folder with the files on disk, removed unless it is renamed.

    A draft of a folder nested in `parent` is written without `parent`'s lock, so its name keeps
    it from being cleared away as abandoned.
    """
    draft = parent / f"{DRAFT_PREFIX}{'new' if nested else 'here'}-{uuid.uuid4().hex}"
    draft.mkdir()
    try:
        for name, content in files.items():
            write_synced(draft / name, [content])
        sync_folder(draft)  # or a power cut could rename an empty one
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)
