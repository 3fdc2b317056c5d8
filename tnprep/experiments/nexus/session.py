"""Sends a run's jobs, waits for them and gathers their shots, from wherever it last stopped."""

from __future__ import annotations

import json
import math
import time
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from tnprep.clock import Clock
from tnprep.errors import InputError
from tnprep.experiments.counts import Counts
from tnprep.experiments.nexus.journal import (
    JobRecord,
    Journal,
    claimed,
    digest,
    journal_folder,
    read_journal,
)
from tnprep.experiments.nexus.quote import credits, quote
from tnprep.experiments.nexus.service import Service, UnreachableError
from tnprep.experiments.output import OutputError, check_file, write_file
from tnprep.methods.protocol import Progress, ProgressCallback

if TYPE_CHECKING:
    from pytket.circuit import Circuit

FIRST_PAUSE, LONGEST_PAUSE = 1.0, 60.0  # seconds between polls of the queue; it doubles
# Failed polls in a row after which the run gives up for now: about ten minutes' worth.
MAX_FAILURES = 15
# Nexus may be slow to list a job that it has just taken. Only after this is absence believed.
LISTING_SECONDS = 30.0
RESUME = "The jobs that were sent carry on. Repeat the command to resume; none is sent twice."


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


def run_on_device(request: DeviceRun, progress: ProgressCallback) -> Counts:
    """All the shots that have come, which are also written to the counts file."""
    folder = journal_folder(request.out)
    _caps(request, _journal(request, folder))  # a refusal comes before anything is written
    with claimed(folder):
        session = _Session(request, _journal(request, folder), folder, progress)
        try:
            session.finish()
        finally:
            counts = session.write_counts()
    return counts


def _journal(request: DeviceRun, folder: Path) -> Journal:
    """The journal of this request, saved or new."""
    jobs = quote(request.circuits, request.shots, request.device)
    commands = {basis: circuit.to_dict()["commands"] for basis, circuit in request.circuits.items()}
    asked = digest(json.dumps(commands, sort_keys=True).encode())
    journal = Journal(device=request.device, shots=request.shots, request=asked, jobs=jobs)
    saved = read_journal(folder)
    if saved and any(job.cap is not None for job in saved.jobs):
        if (saved.device, saved.shots, saved.request) != (request.device, request.shots, asked):
            raise InputError(
                f"{folder} records another run: {saved.shots} shots on {saved.device}"
                f"{'' if saved.request == asked else ', of another circuit'}. Repeat that run's "
                "command to resume it, or choose another output file."
            )
        journal = saved
    _check_output(request, journal)
    return journal


def _check_output(request: DeviceRun, journal: Journal) -> None:
    """Without `overwrite`, only a counts file of this very run may be replaced."""
    with suppress(OSError):
        if digest(request.out.read_bytes()) in journal.written:
            return
    check_file(request.out, overwrite=request.overwrite)


def _caps(request: DeviceRun, journal: Journal) -> dict[str, int]:
    """What each unsent job may cost. With the caps of those sent, that is within `max_cost`."""
    unsent = [job for job in journal.jobs if job.cap is None]
    wanted, held = sum(job.cents for job in unsent), sum(job.cap or 0 for job in journal.jobs)
    allowed = math.floor(round((request.max_cost or 0) * 100, 6)) - held
    if unsent and allowed < wanted:
        raise InputError(
            f"The run is estimated at {credits(held + wanted)} in {len(journal.jobs)} job(s) on "
            f"{request.device}. To spend that, give --max-cost (max_cost=) of at least "
            f"{(held + wanted) / 100:.2f}. Nothing {'more ' if held else ''}was sent."
        )
    return {job.name: job.cents * allowed // wanted for job in unsent}


@dataclass
class _Session:
    request: DeviceRun
    journal: Journal
    folder: Path
    progress: ProgressCallback
    details: dict[str, str] = field(default_factory=dict)
    stop: str = "The run was stopped."

    def finish(self) -> None:
        """Returns when every job has ended, the time is up, or Nexus stays out of reach."""
        jobs, timeout = self.journal.jobs, self.request.timeout
        if all(job.counts is not None for job in jobs):
            return
        service, caps = Service(self.request.device), _caps(self.request, self.journal)
        estimate = credits(sum(job.cents for job in jobs))
        self.progress(Progress(f"estimated cost {estimate} in {len(jobs)} job(s)"))
        clock = Clock(timeout)
        pause, failures, refusal = FIRST_PAUSE, 0, ""
        while True:
            try:
                refusal = refusal or self._send_all(service, caps)
                for job in jobs:
                    self._poll(service, job)
                failures = 0
            except UnreachableError as error:
                failures += 1
                self.stop = f"Nexus could not be reached ({error})."
                self.progress(Progress(self.stop))
            left = clock.seconds_left
            if left <= 0 and not failures:
                self.stop = f"The time-out of {timeout:g} s has passed."
            if all(job.counts is not None or (refusal and job.id is None) for job in jobs):
                self.stop = refusal
                return
            if left <= 0 or failures >= MAX_FAILURES:
                return
            time.sleep(min(pause, left))
            pause = min(2 * pause, LONGEST_PAUSE)

    def _send_all(self, service: Service, caps: dict[str, int]) -> str:
        """Gives the refusal of a later job, if any: the earlier ones are still to be gathered."""
        try:
            for job in self.journal.jobs:
                self._send(service, job, job.cap or caps[job.name])
        except InputError as error:
            if all(job.id is None for job in self.journal.jobs):
                raise
            return str(error)
        return ""

    def _send(self, service: Service, job: JobRecord, cap: int) -> None:
        if job.id is not None:
            return
        if job.cap is not None:  # it was about to be sent, and no answer was saved
            job.id = service.find(job)
            if job.id is None and abs(time.time() - job.sent_at) < LISTING_SECONDS:
                raise UnreachableError(f"no answer on whether it took the job {job.name}")
        if job.id is None:
            service.upload(job, self.request.circuits[job.basis])
            job.cap, job.sent_at = cap, time.time()
            self.journal.save(self.folder)
            try:
                job.id = service.submit(job, cap)
            except InputError:  # a clear refusal: the job does not exist
                job.cap = None
                self.journal.save(self.folder)
                raise
        job.state = "SUBMITTED"
        self.journal.save(self.folder)

    def _poll(self, service: Service, job: JobRecord) -> None:
        if job.counts is not None or job.id is None:
            return
        status = service.status(job)
        if (status.state, status.detail) != (job.state, self.details.get(job.name)):
            self.progress(Progress(f"job {job.id} is {status.state} {status.detail}".rstrip()))
        job.state, job.cost, self.details[job.name] = status.state, status.cost, status.detail
        if status.is_final:
            job.counts = service.counts(job, self.request.circuits[job.basis].n_qubits)
            self.journal.save(self.folder)

    def write_counts(self) -> Counts:
        jobs, tally, notices = self.journal.jobs, Counter[str](), []
        for job in jobs:
            tally.update(job.counts or {})
            if job.counts is not None and (got := sum(job.counts.values())) < job.shots:
                detail = f" ({self.details[job.name]})" if self.details.get(job.name) else ""
                notices.append(
                    f"Job {job.id} ended as {job.state}{detail} with {got} of {job.shots} shots. "
                    "It is not sent again; take more shots into another output file."
                )
        if any(job.counts is None for job in jobs):
            notices.append(f"{self.stop} {RESUME}")
        if costs := [job.cost for job in jobs if job.cost is not None]:
            notices.append(f"Nexus reports a cost of {sum(costs):.2f} HQC.")
        missing = max(sum(job.shots for job in jobs) - tally.total(), 0)
        counts = Counts(dict(tally), f"{self.request.device} on Nexus", missing, tuple(notices))
        if tally:
            self._write(counts)
        return counts

    def _write(self, counts: Counts) -> None:
        text = counts.to_csv()
        self.journal.written = sorted({*self.journal.written, digest(text.encode())})
        self.journal.save(self.folder)
        try:
            _check_output(self.request, self.journal)  # hours may have passed in the queue
            write_file(self.request.out, text)
        except OutputError as error:
            # The error's own cure, another name, would start a new run and pay again.
            cause = error.args[0]
            raise InputError(
                f"{cause}. The {counts.shots} shots so far are safe in {self.folder}. Make way for "
                "the counts file and repeat the command with the same name; no job is sent twice."
            ) from error
