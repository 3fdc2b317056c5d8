"""Gates whose angles are too small for a device, which rounds them to zero."""

from __future__ import annotations

import math

from tnprep.circuits.native import NativeCircuit
from tnprep.devices.model import Device
from tnprep.errors import Doubt

# Skipped gates that cost less infidelity than one single-qubit gate's noise cannot be noticed.
NOTICEABLE = 2e-5


def small_gates(circuit: NativeCircuit, device: Device) -> list[int]:
    """The positions of the gates that the device skips. Rz is done in software, at any angle."""
    return [
        position
        for position, gate in enumerate(circuit.gates)
        if gate.name != "Rz" and abs(gate.angle) < device.smallest_angles[gate.is_two_qubit]
    ]


def skipped_infidelity(circuit: NativeCircuit, device: Device, success: float = 1.0) -> float:
    """A bound on the infidelity between the accepted states with and without the small gates.

    A rotation by θ moves a state by at most |θ|/2. Post-selection leaves a vector of length
    √success, and the sine of the angle through which it turns is at most the move over that length.
    """
    moved = math.fsum(abs(circuit.gates[k].angle) / 2 for k in small_gates(circuit, device))
    return moved**2 / success if moved**2 < success else 1.0


def small_angle_notices(
    circuit: NativeCircuit, device: Device, success: float = 1.0, tolerance: float = NOTICEABLE
) -> tuple[str, ...]:
    """A notice if the device would skip gates: a `Doubt` if that may cost over `tolerance`."""
    if not (small := small_gates(circuit, device)):
        return ()
    bound, (single, double) = skipped_infidelity(circuit, device, success), device.smallest_angles
    text = (
        f"{len(small)} gate(s) have angles below the smallest of {device.name} ({double:g} rad on "
        f"two qubits, {single:g} rad on one), which the hardware rounds to zero. That changes the "
        f"state by an infidelity of at most {bound:.1e}."
    )
    return (Doubt(text) if bound > tolerance else text,)
