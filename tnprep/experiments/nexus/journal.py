"""What has been sent to Nexus for one counts file. It holds no credential and no server's text."""

from __future__ import annotations

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from tnprep.devices.machines import MACHINES
from tnprep.errors import InputError
from tnprep.experiments.output import write_file
from tnprep.targets.documents import read_json

JOURNAL = "jobs.json"


class JobRecord(BaseModel):
    """One job. `cap` is saved before it is sent, `id` straight after, and `counts` at its end.

    `cents` is the estimate or the quote, and `cap` the most that it may cost. Both are in
    hundredths of a hardware quantum credit (HQC), so they add exactly.
    """

    name: str
    basis: str
    shots: int
    cents: int
    cap: int | None = None
    sent_at: float = 0.0  # seconds since 1970
    id: str | None = None
    state: str = "UNSENT"
    cost: float | None = None
    counts: dict[str, int] | None = None
    other_attempts: list[dict[str, int]] = []

    @property
    def missing(self) -> int:
        return max(self.shots - sum((self.counts or {}).values()), 0)

    def end(self, state: str, counts: dict[str, int], cost: float | None) -> None:
        """Records an ending. Of a job that Nexus ran again, the attempt with more shots counts.

        The other is kept but not added, as nothing shows that the two have no shot in common.
        """
        fewer, more = sorted([self.counts or {}, counts], key=lambda tally: sum(tally.values()))
        if fewer and fewer != more and fewer not in self.other_attempts:
            self.other_attempts.append(fewer)
        self.state, self.counts, self.cost = state, more, self.cost if cost is None else cost


class Journal(BaseModel):
    """`request` is a digest of the circuits, and `written` of each counts file written so far."""

    format_version: int = 1
    device: str
    shots: int
    request: str
    jobs: list[JobRecord]
    written: list[str] = []

    @property
    def is_binding(self) -> bool:
        """Whether a job may have been paid for. A syntax checker's never is."""
        is_free = self.device in MACHINES and MACHINES[self.device].billing == "free"
        return not is_free and any(job.cap is not None for job in self.jobs)

    def save(self, folder: Path) -> None:
        write_file(folder / JOURNAL, self.model_dump_json(indent=1) + "\n")


def journal_folder(out: Path) -> Path:
    return out.with_name(f"{out.name}.jobs")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def read_journal(folder: Path) -> Journal | None:
    """The journal, if there is one. A damaged one is never taken for none: that would pay twice."""
    path = folder / JOURNAL
    if not os.path.lexists(path):
        return None
    try:
        return Journal.model_validate(read_json(path))
    except (InputError, ValidationError):
        raise InputError(
            f"{path} is damaged, and its jobs may have been paid for. Restore it, or look for "
            "them in the Nexus project 'tnprep' before you start again with another output file."
        ) from None


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Refuses a second process for the same output. The system frees the lock after a crash."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / "lock").open("ab")
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}. Choose another.") from None
    try:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            raise InputError(
                f"{folder} cannot be locked ({error.strerror}). Wait for the other run that uses "
                "it, or choose an output file on a disk that has locks."
            ) from None
        try:
            yield
        finally:
            if not (folder / JOURNAL).exists():  # nothing was sent, so nothing is left behind
                with suppress(OSError):
                    (folder / "lock").unlink()
                    folder.rmdir()
    finally:
        lock.close()
