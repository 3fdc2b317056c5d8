"""The few calls of the qnexus client that a run needs, with its failures sorted into kinds."""

from __future__ import annotations

import contextvars
import importlib.util
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from tnprep.devices.machines import Machine
from tnprep.devices.qir import measured_qir, read_shot
from tnprep.errors import InputError
from tnprep.experiments.counts import keyed
from tnprep.experiments.nexus import login

if TYPE_CHECKING:
    from pytket.circuit import Circuit

    from tnprep.experiments.nexus.journal import JobRecord

PROJECT = "tnprep"
REQUEST_SECONDS = 120.0  # the client itself would wait for ever
MESSAGE_LENGTH = 300
_TRY_AGAIN = (408, 429)  # and every status from 500

_Answer = TypeVar("_Answer")


class UnreachableError(Exception):
    """No clear answer came. A request that failed in this way may still have been carried out."""


class RefusedError(InputError):
    """Nexus did not carry out this request. Another may still succeed."""


@dataclass(frozen=True)
class Status:
    state: str
    is_final: bool
    detail: str
    cost: float | None


class Service:
    """The Nexus that qnexus is configured for. Without a login, every call raises InputError."""

    def __init__(self, user_group: str | None = None) -> None:
        if importlib.util.find_spec("qnexus") is None:
            raise InputError("A device needs the qnexus client. Install it: pip install qnexus")
        import qnexus

        self._qnexus: Any = qnexus
        self._user_group = user_group
        self._uploads: dict[str, Any] = {}

    def upload(self, record: JobRecord, circuit: Circuit, machine: Machine) -> None:
        """Makes the job's circuit ready. That costs nothing, so it is safe to repeat."""
        if record.basis in self._uploads:
            return
        store = self._qnexus.circuits
        program: Circuit | bytes = circuit
        if machine.device.takes_qir:
            from pyqir import Context, Module

            store = self._qnexus.qir
            program = Module.from_ir(Context(), measured_qir(circuit)).bitcode
        self._uploads[record.basis] = self._ask(
            lambda: store.upload(program, name=record.name, project=self._project)
        )

    def submit(self, record: JobRecord, machine: Machine, width: int) -> str:
        """Starts the job, whose circuit has been uploaded, and gives its id."""
        qnexus, qubits = self._qnexus, None
        if not machine.device.takes_qir:
            config = qnexus.QuantinuumConfig(device_name=machine.name, allow_implicit_swaps=False)
        elif machine.kind == "emulator":
            emulator, qubits = qnexus.models.HeliosEmulatorConfig(), width
            config = qnexus.HeliosConfig(system_name=machine.name, emulator_config=emulator)
        else:
            config = qnexus.HeliosConfig(system_name=machine.name)
        job = self._ask(
            lambda: qnexus.start_execute_job(
                programs=[self._uploads[record.basis]],
                n_shots=[record.shots],
                backend_config=config,
                name=record.name,
                project=self._project,
                user_group=self._user_group,
                max_cost=[(record.cap or 0) / 100 if machine.billing == "credits" else None],
                n_qubits=[qubits],
            )
        )
        return str(job.id)

    def find(self, record: JobRecord) -> str | None:
        """The id of the job with the record's name, if Nexus has one."""

        def search() -> str | None:
            jobs = self._qnexus.jobs.get_all(name_exact=[record.name])
            return next((str(job.id) for job in jobs if job.annotations.name == record.name), None)

        # In an empty context, or the project that is active today would hide a job sent before.
        return self._ask(lambda: contextvars.Context().run(search))

    def status(self, record: JobRecord) -> Status:
        from qnexus.models.job_status import WAITING_STATUS

        found = self._job(record).last_status_detail
        detail = self._safe(found.error_detail or found.message or "")
        if found.queue_position is not None and found.status.value == "QUEUED":
            detail = f"place {found.queue_position} in the queue"
        return Status(found.status.value, found.status not in WAITING_STATUS, detail, found.cost)

    def cancel(self, record: JobRecord) -> None:
        job = self._job(record)
        self._ask(lambda: self._qnexus.jobs.cancel(job))

    def counts(self, record: JobRecord, width: int) -> dict[str, int]:
        """The shots of a job that has ended, however few."""

        def download() -> Counter[str]:
            items = self._qnexus.jobs.results(job, allow_incomplete=True)
            ended = (item for item in items if hasattr(item, "download_result"))
            return sum((_shots(item, width) for item in ended), Counter())

        job = self._job(record)
        return {keyed(record.basis, bits): count for bits, count in self._ask(download).items()}

    def _job(self, record: JobRecord) -> Any:
        return self._ask(lambda: self._qnexus.jobs.get(id=record.id))

    @cached_property
    def _project(self) -> Any:
        active = self._qnexus.context.get_active_project(project_required=False)
        return active or self._qnexus.projects.get_or_create(PROJECT)

    def _ask(self, request: Callable[[], _Answer]) -> _Answer:
        import httpx

        faults, client = self._qnexus.exceptions, self._qnexus.client.get_nexus_client()
        users_timeout, client.timeout = client.timeout, REQUEST_SECONDS
        try:
            return login.as_last_logged_in(request)
        except faults.AuthenticationError:
            raise InputError("You are not logged in to Nexus. Run `qnx login`.") from None
        except faults.ZeroMatches:
            raise RefusedError("Nexus does not have it. Log in as the one who sent it.") from None
        except faults.DataGone:
            raise RefusedError("Nexus no longer keeps its data.") from None
        except faults.NoUniqueMatch:
            raise InputError(
                f"Nexus has several projects {PROJECT!r}. Rename all but one."
            ) from None
        except (faults.ResourceFetchFailed, faults.ResourceCreateFailed) as error:
            raise self._failure(error.status_code or 0, error.message) from None
        except httpx.HTTPStatusError as error:
            raise self._failure(error.response.status_code, error.response.reason_phrase) from None
        except (httpx.HTTPError, ValueError, LookupError, TypeError, StopIteration) as error:
            # The last four are how the client fails on an answer that it cannot parse.
            raise UnreachableError(type(error).__name__) from None
        finally:
            client.timeout = users_timeout

    def _failure(self, status: int, message: str) -> Exception:
        answer = f"status {status}, {self._safe(message)}"
        if 400 <= status < 500 and status not in _TRY_AGAIN:
            return RefusedError(f"Nexus refused the request ({answer}). Put that right.")
        return UnreachableError(answer)

    def _safe(self, text: str) -> str:
        """A server's text, short and without the session's tokens."""
        for cookie in self._qnexus.client.get_nexus_client().auth.cookies.jar:
            text = text.replace(cookie.value, "[hidden]") if cookie.value else text
        return " ".join(text.split())[:MESSAGE_LENGTH]


def _shots(item: Any, width: int) -> Counter[str]:
    from pytket.circuit import Bit
    from qnexus.models.references import ResultType, ResultVersions

    if item.result_type == ResultType.QSYS:
        # Not the default, which is text: qnexus 0.51 repeats shots when it joins that text's parts.
        shots = item.download_result(version=ResultVersions.RAW).results
        return Counter(filter(None, (read_shot(shot.entries, width) for shot in shots)))
    result = item.download_result()
    if not result.contains_measured_results:
        return Counter()
    counts = result.get_counts([Bit(k) for k in range(width)])
    return Counter({"".join(map(str, bits)): int(count) for bits, count in counts.items()})
