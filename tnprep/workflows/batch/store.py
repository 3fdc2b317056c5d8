"""A batch's output folder. Only the driver writes to it.

A job is finished once its stamp is written, which happens after its result. The stamp holds the
job's fingerprint and a digest of each file, so a changed job or a damaged result is redone.
"""

from __future__ import annotations

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tnprep.errors import InputError
from tnprep.results.store.disk import DRAFT_PREFIX, write_text
from tnprep.results.store.folder import REPORT, check_destination, locked, write_folder
from tnprep.workflows.batch.names import INDEX
from tnprep.workflows.batch.plan import Entry
from tnprep.workflows.summary import check_folder, writing

STAMPS = ".tnprep-batch"


@dataclass(frozen=True)
class Store:
    folder: Path

    def check(self, *, overwrite: bool) -> None:
        """Raises InputError unless the folder is new, empty, a batch's, or to be overwritten."""
        with writing(self.folder):
            resumes = (self.folder / STAMPS).is_dir()
        check_folder(self.folder, INDEX, may_hold_files=overwrite or resumes)

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Keeps any other driver waiting, and clears away what a killed one left half-written."""
        with writing(self.folder):
            (self.folder / STAMPS).mkdir(parents=True, exist_ok=True)
        with locked(self.folder / STAMPS):
            for parent in (self.folder, self.folder / STAMPS):
                for draft in parent.glob(f"{DRAFT_PREFIX}*"):
                    shutil.rmtree(draft) if draft.is_dir() else draft.unlink()
            yield

    def is_finished(self, entry: Entry) -> bool:
        try:
            stamp = json.loads((self.folder / STAMPS / entry.name).read_bytes())
            return stamp["fingerprint"] == entry.fingerprint and all(
                _digest((self.folder / entry.name / name).read_bytes()) == digest
                for name, digest in stamp["files"].items()
            )
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def check_place(self, entry: Entry) -> None:
        """Raises InputError if the job's folder leads elsewhere, or has another's files."""
        place = self.folder / entry.name
        if place.is_symlink():
            raise InputError(f"{place} is a link, and a batch writes only its own folder. Move it.")
        check_destination(place, overwrite=True)

    def write(self, entry: Entry, files: Mapping[str, bytes]) -> None:
        write_folder(self.folder / entry.name, files, overwrite=True)
        digests = {name: _digest(content) for name, content in files.items()}
        stamp = json.dumps({"fingerprint": entry.fingerprint, "files": digests})
        with writing(self.folder):
            write_text(self.folder / STAMPS / entry.name, [stamp])

    def report(self, entry: Entry) -> dict[str, Any] | None:
        """The content of the report.json in the job's folder, if there is one."""
        try:
            return dict(json.loads((self.folder / entry.name / REPORT).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
