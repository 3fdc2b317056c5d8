"""Whether a device can take a run, its jobs, and what they will cost. Nothing goes online."""

from __future__ import annotations

import math
import re
import uuid
from collections.abc import Mapping
from typing import TYPE_CHECKING

from tnprep.devices.model import DEVICES, H2, Device
from tnprep.errors import InputError
from tnprep.experiments.nexus.journal import JobRecord

if TYPE_CHECKING:
    from pytket.circuit import Circuit

MAX_JOBS = 1000  # a slip of the finger must not fill the queue


def quote(circuits: Mapping[str, Circuit], shots: int, device: str) -> list[JobRecord]:
    """The fewest jobs, of nearly equal size, that take `shots` of each circuit."""
    family, _, suffix = device.partition("-") if isinstance(device, str) else ("", "", "")
    if family not in DEVICES or not re.fullmatch(r"\d+(E|SC|LE)?|Emulator", suffix):
        raise InputError(
            f"The device {device!r} is unknown. Name a Quantinuum machine, such as H2-2, its "
            "emulator H2-2E or its syntax checker H2-2SC. Without a device the run is local."
        )
    machine = DEVICES[family]
    jobs = machine.jobs(shots)
    if jobs * len(circuits) > MAX_JOBS:
        raise InputError(f"The run needs more than {MAX_JOBS} jobs. Ask for fewer shots.")
    records: list[JobRecord] = []
    run = uuid.uuid4().hex
    for basis, circuit in circuits.items():
        if circuit.n_qubits > machine.qubit_count:
            raise InputError(
                f"The circuit has {circuit.n_qubits} qubits, and {device} has "
                f"{machine.qubit_count}. Prepare it on a smaller grid, or leave out the device to "
                "emulate it."
            )
        machine.check(circuit)
        for job in range(jobs):
            name, size = f"tnprep-{run}-{len(records) + 1}", shots // jobs + (job < shots % jobs)
            cents = estimate_cents(circuit, size, machine)
            records.append(JobRecord(name=name, basis=basis, shots=size, cents=cents))
    return records


def estimate_cents(circuit: Circuit, shots: int, device: Device = H2) -> int:
    """The cost of one job in hundredths of an HQC, rounded up."""
    from pytket.circuit import OpType

    measurements = circuit.n_gates_of_type(OpType.Measure, include_conditional=True)
    return math.ceil(device.cost_cents(circuit, shots, measurements))


def credits(cents: int) -> str:
    return f"{cents / 100:.2f} HQC"
