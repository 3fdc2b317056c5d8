"""What a device run asks for, and the journal that belongs to it. Nothing goes online."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tnprep.devices.machines import find_machine
from tnprep.errors import InputError
from tnprep.experiments.counts import Counts
from tnprep.experiments.nexus.journal import Journal, digest, journal_folder, read_journal
from tnprep.experiments.nexus.quote import plan_jobs
from tnprep.experiments.output import OutputError, check_file, write_file

if TYPE_CHECKING:
    from pytket.circuit import Circuit


@dataclass(frozen=True, kw_only=True)
class DeviceRun:
    """`shots` of each circuit, by basis."""

    circuits: Mapping[str, Circuit]
    shots: int
    device: str
    max_cost: float | None
    timeout: float | None
    out: Path
    overwrite: bool
    user_group: str | None = None
    cancel: bool = False

    @property
    def folder(self) -> Path:
        return journal_folder(self.out)

    def journal(self) -> Journal:
        """The saved journal, or a new one. Only a new run is held to the machine's limits."""
        commands = {basis: one.to_dict()["commands"] for basis, one in self.circuits.items()}
        asked = digest(json.dumps(commands, sort_keys=True).encode())
        journal = read_journal(self.folder)
        if journal and journal.is_binding:
            saved = journal.device, journal.shots, journal.request
            if saved != (self.device, self.shots, asked):
                raise InputError(
                    f"{self.folder} records another run: {journal.shots} shots on {journal.device}"
                    f"{'' if journal.request == asked else ', of another circuit'}. Repeat that "
                    "run's command to resume it, or choose another output file."
                )
        elif self.cancel:
            raise InputError(
                f"{self.folder} records no job, so there is nothing to cancel. Repeat the command "
                "that sent the jobs, with the same output file, and add --cancel (cancel=True)."
            )
        else:
            jobs = plan_jobs(self.circuits, self.shots, find_machine(self.device))
            journal = Journal(device=self.device, shots=self.shots, request=asked, jobs=jobs)
        self._check_output(journal)
        return journal

    def write(self, counts: Counts, journal: Journal) -> None:
        text = counts.to_csv()
        journal.written = sorted({*journal.written, digest(text.encode())})
        journal.save(self.folder)
        try:
            self._check_output(journal)  # hours may have passed in the queue
            write_file(self.out, text)
        except OutputError as error:
            # The error's own cure, another name, would start a new run and pay again.
            cause = error.args[0]
            raise InputError(
                f"{cause}. The {counts.shots} shots so far are safe in {self.folder}. Make way for "
                "the counts file and repeat the command with the same name; no job is sent twice."
            ) from error

    def _check_output(self, journal: Journal) -> None:
        """Without `overwrite`, only a counts file of this very run may be replaced."""
        with suppress(OSError):
            if digest(self.out.read_bytes()) in journal.written:
                return
        check_file(self.out, overwrite=self.overwrite)
