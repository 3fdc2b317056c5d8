"""The machines that Quantinuum Nexus offers by name, with their widths and billing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from tnprep.devices.model import H2, HELIOS, Device
from tnprep.errors import InputError


@dataclass(frozen=True)
class Machine:
    """A computer, an emulator or a syntax checker. Its `device` has the machine's own width.

    A checker is free and takes no shots: it answers with zeros, and with what the job would cost.
    `checker` names the one that quotes for this machine.
    """

    name: str
    device: Device
    kind: Literal["computer", "emulator", "checker"]
    billing: Literal["credits", "seconds", "free"]
    checker: str | None = None


def _with_emulator_and_checker(name: str, device: Device) -> list[Machine]:
    checker = f"{name}SC"
    return [
        Machine(name, device, "computer", "credits", checker),
        Machine(f"{name}E", replace(device, qubit_count=32), "emulator", "credits", checker),
        Machine(checker, device, "checker", "free"),
    ]


def _hosted_by_nexus(name: str, device: Device, qubit_count: int) -> Machine:
    return Machine(name, replace(device, qubit_count=qubit_count), "emulator", "seconds")


MACHINES = {
    machine.name: machine
    for machine in (
        *_with_emulator_and_checker("H2-1", H2),
        *_with_emulator_and_checker("H2-2", H2),
        *_with_emulator_and_checker("Helios-1", HELIOS),
        *(_hosted_by_nexus(name, H2, 26) for name in ("H2-Emulator", "H2-1LE", "H2-2LE")),
        *(_hosted_by_nexus(name, H2, 20) for name in ("H1-Emulator", "H1-1LE")),
        _hosted_by_nexus("Helios-1E-lite", HELIOS, 26),
    )
}
RETIRED = frozenset(f"H1-{number}{suffix}" for number in (1, 2) for suffix in ("", "E", "SC"))


def find_machine(name: str) -> Machine:
    """The machine of this name. A retired or unknown one is bad input.

    >>> find_machine("Helios-1").device.qubit_count
    98
    """
    if name in MACHINES:
        return MACHINES[name]
    cause = "is retired, with all of H1" if name in RETIRED else "is unknown"
    raise InputError(
        f"The device {name!r:.80} {cause}. Name one of {', '.join(MACHINES)}; or selene, which is "
        "local and free."
    )
