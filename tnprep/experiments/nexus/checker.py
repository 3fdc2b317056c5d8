"""The service's own quote: a machine's free syntax checker compiles a job and gives its cost.

`qnexus.circuits.cost` sends the same job. It is not used because it takes no user group, asks for
a checker that does not exist when given an emulator, and cannot wait inside a running event loop.
"""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from tnprep.clock import Clock
from tnprep.devices.machines import Machine
from tnprep.errors import InputError
from tnprep.experiments.nexus.journal import JobRecord
from tnprep.experiments.nexus.service import Service, UnreachableError

if TYPE_CHECKING:
    from pytket.circuit import Circuit

PAUSE = 1.0  # seconds between looks; a checker has no queue to speak of
MAX_FAILURES = 5  # looks in a row


def quoted_cents(
    service: Service,
    checker: Machine,
    jobs: Sequence[JobRecord],
    circuits: Mapping[str, Circuit],
    seconds: float,
) -> list[int | None]:
    """What the checker says that each job will cost, if it says. Equal jobs are checked once.

    A circuit that it rejects is bad input. Without a verdict in time, Nexus counts as unreachable.
    """
    clock, costs = Clock(seconds), {}
    checks = {
        (job.basis, job.shots): job.model_copy(update={"name": f"{job.name}-quote"}) for job in jobs
    }
    for check in checks.values():
        circuit = circuits[check.basis]
        service.upload(check, circuit, checker)
        check.id = service.submit(check, checker, circuit.n_qubits)
    for key, check in checks.items():
        costs[key] = _verdict(service, checker, check, clock)
    return [costs[job.basis, job.shots] for job in jobs]


def _verdict(service: Service, checker: Machine, check: JobRecord, clock: Clock) -> int | None:
    failures = 0
    while True:
        try:
            status, failures = service.status(check), 0
        except UnreachableError:
            if (failures := failures + 1) >= MAX_FAILURES:
                raise
        else:
            if status.state == "COMPLETED":
                return round(100 * status.cost) if status.cost else None
            if status.is_final:
                raise InputError(
                    f"The syntax checker {checker.name} ended as {status.state} "
                    f"({status.detail or 'it gave no reason'}), so no paid job was sent for that "
                    "circuit. Put that right, and repeat the command."
                )
        if clock.seconds_left <= 0:
            raise UnreachableError(f"{checker.name} gave no verdict in time")
        time.sleep(PAUSE)
