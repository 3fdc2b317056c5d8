"""Writes counts and analyses whole, and over nothing that tnprep did not write."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tnprep.errors import InputError
from tnprep.results.store.disk import (
    check_folder,
    file_start,
    folder_fault,
    locked,
    sync_folder,
    write_text,
    writing,
)
from tnprep.results.store.folder import PAGE

ANALYSIS = "analysis.json"
# What the start of each of our files holds.
_COUNTS_HEADERS = (b"bitstring,count", b"basis,bitstring,count")
_MARKS = {ANALYSIS: b'"accepted":', PAGE: b'<meta name="generator" content="tnprep analyze">'}


class OutputError(InputError):
    """Takes a cause and a cure, so that a caller with a better cure can keep the cause."""

    def __str__(self) -> str:
        return ". ".join(self.args) + "."


def check_file(path: Path, *, overwrite: bool) -> None:
    """Raise InputError unless counts may be written to the path. Nothing is changed."""
    with _writing(path):
        if fault := folder_fault(path.parent):
            raise OutputError(fault, "Choose another output")
        if path.is_dir():
            raise OutputError(f"{path} is a folder", "Name a file, such as counts.csv")
        if os.path.lexists(path) and not overwrite:
            raise OutputError(
                f"{path} exists", "Choose another name, or pass --overwrite (overwrite=True)"
            )
        if os.path.lexists(path) and not is_counts_file(path):
            raise OutputError(f"{path} is no counts file, so it is kept", "Choose another name")


def is_counts_file(path: Path) -> bool:
    """Whether the file can be read, and starts as the counts that tnprep writes."""
    try:
        return file_start(path).startswith(_COUNTS_HEADERS)
    except OSError:
        return False


def write_file(path: Path, text: str) -> None:
    """After a crash at any point, the path holds its old content or all of the new."""
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, [text])
    sync_folder(path.parent)


def check_analysis_folder(folder: Path, *, overwrite: bool) -> None:
    """Raise InputError unless an analysis may be written to the folder. Nothing is changed."""
    check_folder(
        folder, _MARKS, _is_analysis, "is no part of an analysis", may_hold_files=overwrite
    )


def write_analysis(folder: Path, figures: str, page: str, *, overwrite: bool) -> None:
    """The figures go first and come last, so they never stand beside another analysis's page."""
    check_analysis_folder(folder, overwrite=overwrite)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            check_analysis_folder(folder, overwrite=overwrite)
            (folder / ANALYSIS).unlink(missing_ok=True)
            write_file(folder / PAGE, page)
            write_file(folder / ANALYSIS, figures)


def _is_analysis(path: Path) -> bool:
    return _MARKS[path.name] in file_start(path)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"{path} cannot be written: {error.strerror or error}", "Choose another output"
        ) from error
