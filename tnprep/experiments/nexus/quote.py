"""Whether a device can take a run, its jobs, and what they will cost. Nothing goes online."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from tnprep.devices.model import H2, Device
from tnprep.errors import InputError

if TYPE_CHECKING:
    from pytket.circuit import Circuit

MAX_JOBS = 1000  # a slip of the finger must not fill the queue
# By the start of a name on Nexus.
DEVICES = {"H1": replace(H2, name="H1", qubit_count=20), "H2": H2}


@dataclass(frozen=True)
class Order:
    """One job. Costs are in hundredths of a hardware quantum credit (HQC), so they add exactly."""

    basis: str
    shots: int
    cents: int


def quote(circuits: Mapping[str, Circuit], shots: int, device: str) -> list[Order]:
    """The fewest jobs, of nearly equal size, that take `shots` of each circuit."""
    if not isinstance(device, str) or not re.fullmatch(r"H[12]-(\d+(E|SC|LE)?|Emulator)", device):
        raise InputError(
            f"The device {device!r} is unknown. Name a Quantinuum machine, such as H2-2, its "
            "emulator H2-2E or its syntax checker H2-2SC. Without a device the run is local."
        )
    machine = DEVICES[device[:2]]
    jobs = machine.jobs(shots)
    if jobs * len(circuits) > MAX_JOBS:
        raise InputError(f"The run needs more than {MAX_JOBS} jobs. Ask for fewer shots.")
    orders = []
    for basis, circuit in circuits.items():
        if circuit.n_qubits > machine.qubit_count:
            raise InputError(
                f"The circuit has {circuit.n_qubits} qubits, and {device} has "
                f"{machine.qubit_count}. Prepare it on a smaller grid, or leave out the device to "
                "emulate it."
            )
        machine.check(circuit)
        sizes = [shots // jobs + (job < shots % jobs) for job in range(jobs)]
        orders += [Order(basis, size, estimate_cents(circuit, size, machine)) for size in sizes]
    return orders


def estimate_cents(circuit: Circuit, shots: int, device: Device = H2) -> int:
    """The cost of one job in hundredths of an HQC, rounded up."""
    from pytket.circuit import OpType

    measurements = circuit.n_gates_of_type(OpType.Measure, include_conditional=True)
    return math.ceil(device.cost_cents(circuit, shots, measurements))


def credits(cents: int) -> str:
    return f"{cents / 100:.2f} HQC"
