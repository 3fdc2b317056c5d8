"""Sends a run's jobs, waits for them and gathers their shots, from wherever it last stopped."""

from __future__ import annotations

import time
from collections import Counter

from tnprep.clock import Clock
from tnprep.devices.machines import MACHINES, Machine, find_machine
from tnprep.errors import InputError
from tnprep.experiments.counts import Counts
from tnprep.experiments.nexus.checker import quoted_cents
from tnprep.experiments.nexus.journal import JobRecord, Journal, claimed
from tnprep.experiments.nexus.quote import credits, plan_jobs, share_budget
from tnprep.experiments.nexus.request import DeviceRun
from tnprep.experiments.nexus.service import RefusedError, Service, UnreachableError
from tnprep.methods.protocol import Progress, ProgressCallback

FIRST_PAUSE, LONGEST_PAUSE = 1.0, 60.0  # seconds between polls of the queue; it doubles
# Failed polls in a row after which the run gives up for now: about ten minutes' worth.
MAX_FAILURES = 15
# A poll ends after so many jobs without an answer, as each may take minutes. The next poll starts
# with the others.
MAX_SILENT_JOBS = 3
# Nexus may be slow to list a job that it has just taken. Only after this is absence believed.
LISTING_SECONDS = 30.0
# The wait for a quote follows the time-out within these bounds, so a time-out of 0 still gets one.
QUOTE_SECONDS = 60.0, 600.0
RESUME = "The jobs that were sent carry on. Repeat the command to resume; none is sent twice."


def run_on_device(request: DeviceRun, progress: ProgressCallback) -> Counts:
    """All the shots that have come, which are also written to the counts file."""
    machine = MACHINES.get(request.device)
    if machine and machine.kind == "checker":
        return _check_only(request, machine)
    journal = request.journal()  # a refusal comes before anything is written
    to_collect = any(job.cap is not None and job.missing for job in journal.jobs)
    if machine and not (request.cancel or to_collect):  # a short budget strands no paid shot
        share_budget(journal.jobs, request.max_cost, machine)
    with claimed(request.folder):
        session = _Session(request, request.journal(), progress)
        try:
            session.finish()
        finally:
            counts = session.write_counts()
    return counts


def _check_only(request: DeviceRun, checker: Machine) -> Counts:
    """A syntax checker's verdict. Its zeros are no shots, so nothing is fetched or written."""
    if request.cancel:
        raise InputError(f"{checker.name} is free, so there is nothing to cancel.")
    jobs = plan_jobs(request.circuits, request.shots, checker)
    share_budget(jobs, request.max_cost, checker)
    source = f"{checker.name} on Nexus"
    try:
        quotes = _quotes(request, Service(request.user_group), checker, jobs)
    except UnreachableError as error:
        notice = f"Nexus could not be reached ({error}). Repeat the command; it is free."
        return Counts({}, source, sum(job.shots for job in jobs), (notice,))
    cost = "" if None in quotes else f" It quotes {credits(sum(filter(None, quotes)))} for the run."
    notice = f"The syntax checker accepts the circuit.{cost} It takes no shots, so none are saved."
    return Counts({}, source, notices=(notice,))


def _quotes(
    request: DeviceRun, service: Service, checker: Machine, jobs: list[JobRecord]
) -> list[int | None]:
    least, most = QUOTE_SECONDS
    seconds = most if request.timeout is None else min(max(request.timeout, least), most)
    return quoted_cents(service, checker, jobs, request.circuits, seconds)


class _Session:
    """One visit to Nexus. It looks at every job that is short of shots, even one that had ended."""

    def __init__(self, request: DeviceRun, journal: Journal, progress: ProgressCallback) -> None:
        self.request, self.journal, self.progress = request, journal, progress
        self.watched = [job for job in journal.jobs if job.missing]
        self.awaited = {job.name for job in self.watched if job.counts is None}
        self.caps: dict[str, int] | None = None
        # By the job's name: its last state and detail, and why it cannot be looked at.
        self.seen: dict[str, tuple[str, str]] = {}
        self.refused: dict[str, str] = {}
        self.cancelled: set[str] = set()
        self.notices: list[str] = []
        self.stop, self.refusal = "The run was stopped.", ""

    def finish(self) -> None:
        """Returns when every job has ended, the time is up, or Nexus stays out of reach."""
        try:
            if self.watched:
                self._wait(Service(self.request.user_group))
        except InputError as error:
            if self.awaited:
                raise
            self.notices.append(f"{error} Until then, a job that Nexus has retried is not seen.")

    def _wait(self, service: Service) -> None:
        jobs, timeout = self.journal.jobs, self.request.timeout
        estimate = credits(sum(job.cents for job in jobs))
        self.progress(Progress(f"estimated cost {estimate} in {len(jobs)} job(s)"))
        clock, pause, failures = Clock(timeout), FIRST_PAUSE, 0
        while True:
            sent = self._send_all(service)
            answered, silent = self._poll_all(service)
            failures = 0 if answered or (sent and not silent) else failures + 1
            left = clock.seconds_left
            if not self.awaited:
                if silent:
                    self.notices.append(f"{self.stop} A job that it has retried may be unseen.")
                return
            if left <= 0 and sent and not silent:
                self.stop = f"The time-out of {timeout:g} s has passed."
            if left <= 0 or failures >= MAX_FAILURES:
                return
            time.sleep(min(pause, left))
            pause = min(2 * pause, LONGEST_PAUSE)

    def _unreachable(self, error: UnreachableError) -> None:
        self.stop = f"Nexus could not be reached ({error})."
        self.progress(Progress(self.stop))

    def _send_all(self, service: Service) -> bool:
        """Whether Nexus answered. A refusal ends the sending, but not the gathering."""
        unsent = [job for job in self.journal.jobs if job.id is None and job.name in self.awaited]
        try:
            for job in unsent:
                self._send(service, job)
        except UnreachableError as error:
            self._unreachable(error)
            return False
        except InputError as error:
            if all(job.id is None for job in self.journal.jobs):
                raise
            self.refusal = f"{error} Then repeat the command; no job is sent twice."
        self.awaited -= {job.name for job in unsent if job.id is None}
        return True

    def _send(self, service: Service, job: JobRecord) -> None:
        if job.cap is not None:  # it was about to be sent, and no answer was saved
            job.id = service.find(job)
            if job.id is None and _is_fresh(job):
                raise UnreachableError(f"no answer on whether it took the job {job.name}")
        if job.id is None:
            if self.request.cancel:
                self.refusal = "Jobs that had not been sent were left unsent."
                return
            machine, circuit = find_machine(self.request.device), self.request.circuits[job.basis]
            service.upload(job, circuit, machine)
            cap = self._caps(service, machine)[job.name] if job.cap is None else job.cap
            job.cap, job.sent_at = cap, time.time()
            self.journal.save(self.request.folder)
            try:
                job.id = service.submit(job, machine, circuit.n_qubits)
            except InputError:  # a clear refusal: the job does not exist
                job.cap = None
                self.journal.save(self.request.folder)
                raise
        job.state = "SUBMITTED"
        self.journal.save(self.request.folder)

    def _caps(self, service: Service, machine: Machine) -> dict[str, int]:
        """The unsent jobs' shares of the budget, by the service's own quote if it gives one."""
        if self.caps is None:
            share_budget(self.journal.jobs, self.request.max_cost, machine)
            quoted = machine.checker is not None and self._quote(service, MACHINES[machine.checker])
            priced = "quoted by Nexus" if quoted else "estimated"
            self.caps = share_budget(self.journal.jobs, self.request.max_cost, machine, priced)
        return self.caps

    def _quote(self, service: Service, checker: Machine) -> bool:
        unsent = [job for job in self.journal.jobs if job.cap is None]
        try:
            quotes, cause = _quotes(self.request, service, checker, unsent), "it named no cost"
        except (RefusedError, UnreachableError) as error:
            quotes, cause = [None] * len(unsent), str(error).removesuffix(". Put that right.")
        for job, cents in zip(unsent, quotes, strict=True):
            if cents is not None and job.cents != cents + 1:  # qnexus rounds a cost down
                job.cents = cents
        if None in quotes:
            self.notices.append(f"{checker.name} gave no quote ({cause}), so the estimate stood.")
            return False
        self.progress(Progress(f"Nexus quotes {credits(sum(job.cents for job in unsent))}"))
        return True

    def _poll_all(self, service: Service) -> tuple[bool, int]:
        """Whether an awaited job answered, and how many did not. No job holds up another."""
        answered, silent = False, 0
        for job in [job for job in self.watched if job.id is not None and job.missing]:
            try:
                self._poll(service, job)
                answered |= job.name in self.awaited
                continue
            except RefusedError as error:
                if not _is_fresh(job):
                    self.refused[job.name] = str(error)
                    self.awaited.discard(job.name)
                    self.watched.remove(job)
                    continue
                self._unreachable(UnreachableError(f"job {job.id}: {str(error).rstrip('.')}"))
            except UnreachableError as error:
                self._unreachable(error)
            self.watched.append(self.watched.pop(self.watched.index(job)))
            if (silent := silent + 1) >= MAX_SILENT_JOBS:
                break
        return answered, silent

    def _poll(self, service: Service, job: JobRecord) -> None:
        status, before = service.status(job), self.seen.get(job.name, ("", ""))
        self.seen[job.name] = status.state, status.detail
        if self.seen[job.name] != before:
            self.progress(Progress(f"job {job.id} is {status.state} {status.detail}".rstrip()))
        if status.state != job.state or not status.is_final:
            self.awaited.add(job.name)  # also one that had ended, and that Nexus runs again
        if not status.is_final:
            job.state = status.state if job.counts is None else job.state
            if self.request.cancel and job.name not in self.cancelled:
                self._cancel(service, job)
        elif job.name in self.awaited or status.state != before[0]:
            counts = service.counts(job, self.request.circuits[job.basis].n_qubits)
            job.end(status.state, counts, status.cost)
            self.awaited.discard(job.name)
            self.journal.save(self.request.folder)

    def _cancel(self, service: Service, job: JobRecord) -> None:
        try:
            service.cancel(job)
        except RefusedError as error:  # it may have just ended, so it is still looked at
            self.progress(Progress(f"job {job.id} was not cancelled: {error}"))
        self.cancelled.add(job.name)

    def write_counts(self) -> Counts:
        jobs, tally, notices = self.journal.jobs, Counter[str](), []
        for job in jobs:
            tally.update(job.counts or {})
            if job.name in self.refused:
                cause = self.refused[job.name]
                notices.append(f"Job {job.id} cannot be collected, and is not sent again. {cause}")
            elif job.counts is not None and job.missing and job.name not in self.awaited:
                detail = self.seen.get(job.name, ("", ""))[1]
                notices.append(
                    f"Job {job.id} ended as {job.state}{detail and f' ({detail})'} with "
                    f"{job.shots - job.missing} of {job.shots} shots. It is not sent again. If it "
                    "is retried on Nexus, repeat the command to collect its shots."
                )
        if self.refusal:
            notices.append(self.refusal)
        if self.awaited:
            notices.append(f"{self.stop} {RESUME}")
        notices += self.notices
        if costs := [job.cost for job in jobs if job.cost is not None]:
            notices.append(f"Nexus reports a cost of {sum(costs):.2f} HQC.")
        missing = sum(job.missing for job in jobs)
        counts = Counts(dict(tally), f"{self.request.device} on Nexus", missing, tuple(notices))
        if tally:
            self.request.write(counts, self.journal)
        return counts


def _is_fresh(job: JobRecord) -> bool:
    return abs(time.time() - job.sent_at) < LISTING_SECONDS
