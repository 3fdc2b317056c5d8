"""The few calls of the qnexus client that a run needs, with its failures sorted into two kinds."""

from __future__ import annotations

import importlib.util
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tnprep.errors import InputError
from tnprep.experiments.counts import keyed

if TYPE_CHECKING:
    from pytket.circuit import Circuit

    from tnprep.experiments.nexus.journal import JobRecord

PROJECT = "tnprep"
REQUEST_SECONDS = 120.0  # the client itself would wait for ever
MESSAGE_LENGTH = 300
_TRY_AGAIN = (408, 429)  # and every status from 500


class UnreachableError(Exception):
    """No clear answer came. A request that failed in this way may still have been carried out."""


@dataclass(frozen=True)
class Status:
    state: str
    is_final: bool
    detail: str
    cost: float | None


class Service:
    """One device on the Nexus that qnexus is configured for. A refusal raises InputError."""

    def __init__(self, device: str) -> None:
        if importlib.util.find_spec("qnexus") is None:
            raise InputError("A device needs the qnexus client. Install it: pip install qnexus")
        import qnexus

        self._qnexus: Any = qnexus
        self._device = device
        self._uploads: dict[str, Any] = {}

    def upload(self, record: JobRecord, circuit: Circuit) -> None:
        """Makes the job's circuit ready. That costs nothing, so it is safe to repeat."""
        if record.basis not in self._uploads:
            with self._asking():
                upload = self._qnexus.circuits.upload
                self._uploads[record.basis] = upload(circuit, self._project, record.name)

    def submit(self, record: JobRecord, cap_cents: int) -> str:
        """Starts the job, whose circuit has been uploaded, and gives its id."""
        config = self._qnexus.QuantinuumConfig(device_name=self._device, allow_implicit_swaps=False)
        with self._asking():
            job = self._qnexus.start_execute_job(
                programs=[self._uploads[record.basis]],
                n_shots=[record.shots],
                backend_config=config,
                name=record.name,
                project=self._project,
                max_cost=[cap_cents / 100],
            )
        return str(job.id)

    def find(self, record: JobRecord) -> str | None:
        """The id of the job with the record's name, if Nexus has one."""
        with self._asking():
            jobs = self._qnexus.jobs.get_all(name_exact=[record.name])
            return next((str(job.id) for job in jobs if job.annotations.name == record.name), None)

    def status(self, record: JobRecord) -> Status:
        from qnexus.models.job_status import WAITING_STATUS

        with self._asking():
            found = self._qnexus.jobs.get(id=record.id).last_status_detail
        detail = self._safe(found.error_detail or found.message or "")
        if found.queue_position is not None and found.status.value == "QUEUED":
            detail = f"place {found.queue_position} in the queue"
        return Status(found.status.value, found.status not in WAITING_STATUS, detail, found.cost)

    def counts(self, record: JobRecord, width: int) -> dict[str, int]:
        """The shots of a job that has ended, however few."""
        from pytket.circuit import Bit

        tally: Counter[str] = Counter()
        with self._asking():
            job = self._qnexus.jobs.get(id=record.id)
            for item in self._qnexus.jobs.results(job, allow_incomplete=True):
                if not hasattr(item, "download_result"):
                    continue
                result = item.download_result()
                if result.contains_measured_results:
                    for bits, count in result.get_counts([Bit(k) for k in range(width)]).items():
                        tally[keyed(record.basis, "".join(map(str, bits)))] += int(count)
        return dict(tally)

    @cached_property
    def _project(self) -> Any:
        active = self._qnexus.context.get_active_project(project_required=False)
        return active or self._qnexus.projects.get_or_create(PROJECT)

    @contextmanager
    def _asking(self) -> Iterator[None]:
        import httpx

        faults, client = self._qnexus.exceptions, self._qnexus.client.get_nexus_client()
        users_timeout, client.timeout = client.timeout, REQUEST_SECONDS
        try:
            yield
        except faults.AuthenticationError:
            raise InputError("You are not logged in to Nexus. Run `qnx login`.") from None
        except (faults.ZeroMatches, faults.DataGone):
            raise InputError(
                "Nexus does not have the job. Log in as the one who sent it."
            ) from None
        except faults.NoUniqueMatch:
            raise InputError(
                f"Nexus has several projects {PROJECT!r}. Rename all but one."
            ) from None
        except (faults.ResourceFetchFailed, faults.ResourceCreateFailed) as error:
            answer = f"status {error.status_code}, {self._safe(error.message)}"
            if 400 <= (error.status_code or 0) < 500 and error.status_code not in _TRY_AGAIN:
                raise InputError(f"Nexus refused the request ({answer}). Put that right.") from None
            raise UnreachableError(answer) from None
        except (httpx.HTTPError, ValueError, LookupError, TypeError) as error:
            # The last three are how the client fails on an answer that it cannot parse.
            raise UnreachableError(type(error).__name__) from None
        finally:
            client.timeout = users_timeout

    def _safe(self, text: str) -> str:
        """A server's text, short and without the session's tokens."""
        for cookie in self._qnexus.client.get_nexus_client().auth.cookies.jar:
            text = text.replace(cookie.value, "[hidden]") if cookie.value else text
        return " ".join(text.split())[:MESSAGE_LENGTH]
