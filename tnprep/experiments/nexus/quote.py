"""Whether a machine can take a run, its jobs, and what they will cost. Nothing goes online."""

from __future__ import annotations

import math
import uuid
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from tnprep.devices.machines import Machine
from tnprep.devices.model import H2, Device
from tnprep.errors import InputError
from tnprep.experiments.nexus.journal import JobRecord

if TYPE_CHECKING:
    from pytket.circuit import Circuit

MAX_JOBS = 1000  # a slip of the finger must not fill the queue


def plan_jobs(circuits: Mapping[str, Circuit], shots: int, machine: Machine) -> list[JobRecord]:
    """The fewest jobs, of nearly equal size, that take `shots` of each circuit."""
    jobs = machine.device.jobs(shots)
    if jobs * len(circuits) > MAX_JOBS:
        raise InputError(f"The run needs more than {MAX_JOBS} jobs. Ask for fewer shots.")
    records: list[JobRecord] = []
    run = uuid.uuid4().hex
    for basis, circuit in circuits.items():
        _check_limits(circuit, machine)
        for job in range(jobs):
            name, size = f"tnprep-{run}-{len(records) + 1}", shots // jobs + (job < shots % jobs)
            billed = machine.billing == "credits"
            cents = estimate_cents(circuit, size, machine.device) if billed else 0
            records.append(JobRecord(name=name, basis=basis, shots=size, cents=cents))
    return records


def _check_limits(circuit: Circuit, machine: Machine) -> None:
    device = machine.device
    if not device.check(circuit):
        raise InputError(
            f"The circuit has {circuit.n_qubits} qubits, and {machine.name} has "
            f"{device.qubit_count}. Prepare it on a smaller grid, name a wider machine, or leave "
            "out the device to emulate it."
        )
    cost = device.shot_units(circuit, _measurements(circuit)) / device.units_per_credit
    if machine.billing == "credits" and cost > device.max_shot_credits:
        raise InputError(
            f"One shot would cost {cost:.2f} HQC, and {machine.name} allows at most "
            f"{device.max_shot_credits:g}. Prepare the state with fewer gates."
        )


def estimate_cents(circuit: Circuit, shots: int, device: Device = H2) -> int:
    """The cost of one job in hundredths of an HQC, rounded up."""
    return math.ceil(device.cost_cents(circuit, shots, _measurements(circuit)))


def _measurements(circuit: Circuit) -> int:
    from pytket.circuit import OpType

    return circuit.n_gates_of_type(OpType.Measure, include_conditional=True)


def share_budget(
    jobs: Sequence[JobRecord], max_cost: float | None, machine: Machine, priced: str = "estimated"
) -> dict[str, int]:
    """What each unsent job may cost. With the caps of those sent, that is within `max_cost`."""
    unsent = [job for job in jobs if job.cap is None]
    wanted, held = sum(job.cents for job in unsent), sum(job.cap or 0 for job in jobs)
    allowed = math.floor(round((max_cost or 0) * 100, 6)) - held
    if unsent and (max_cost is None or allowed < wanted):
        billing = {
            "credits": "To spend that",
            "seconds": "That emulator is billed in seconds, which no cap limits. To go ahead",
            "free": "That syntax checker is free, and takes no shots. To go ahead",
        }[machine.billing]
        raise InputError(
            f"The run is {priced} at {credits(held + wanted)} in {len(jobs)} job(s) on "
            f"{machine.name}. {billing}, give --max-cost (max_cost=) of at least "
            f"{(held + wanted) / 100:.2f}. Nothing {'more ' if held else ''}was "
            f"{'sent' if priced == 'estimated' else 'spent'}."
        )
    return {job.name: job.cents * allowed // max(wanted, 1) for job in unsent}


def credits(cents: int) -> str:
    return f"{cents / 100:.2f} HQC"
