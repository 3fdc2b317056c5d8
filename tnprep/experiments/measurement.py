"""The measured circuits of an experiment. The emulator and a device are given the same ones."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

from tnprep.circuits.native import Gate, NativeCircuit, read_native
from tnprep.devices.angles import small_angle_notices
from tnprep.devices.model import H2, Device
from tnprep.errors import InputError

if TYPE_CHECKING:
    from pytket.circuit import Circuit

    from tnprep.results.store.contents import Contents

TOMOGRAPHY_QUBITS = 5  # 243 circuits
# The PhasedX that turns the +1 eigenstate of each Pauli into |0⟩.
_TO_Z_BASIS = {"X": (-math.pi / 2, math.pi / 2), "Y": (math.pi / 2, 0.0)}


def measurement_circuits(
    prepared: object, *, tomography: bool = False, feed_forward: bool = False
) -> dict[str, Circuit]:
    """Native pytket circuits that measure qubit k into bit k, by basis.

    `prepared` is a `Result`, its folder, or any unitary pytket circuit. Without `tomography` there
    is one circuit, under the key "". With it there is one for each string of X, Y and Z over the
    data qubits. `feed_forward` measures each qubit as early as it can be, and turns the two-qubit
    gates that would follow into classically controlled single-qubit gates.
    """
    from tnprep.circuits.measured import measured_form

    native, data, mirrors = _native(prepared)
    if tomography and len(data) > TOMOGRAPHY_QUBITS:
        raise InputError(
            f"Tomography of {len(data)} data qubits needs 3^{len(data)} circuits. "
            f"Use it for at most {TOMOGRAPHY_QUBITS}."
        )
    circuits = {}
    for letters in product("XYZ", repeat=len(data) if tomography else 0):
        turns = [
            Gate("PhasedX", (qubit,), _TO_Z_BASIS[letter])
            for qubit, letter in zip(data, letters, strict=False)
            if letter != "Z"
        ]
        turned = replace(native, gates=(*native.gates, *turns))
        # Measuring a mirror early keeps the probabilities, but not the phases.
        early = () if tomography else mirrors
        circuits["".join(letters)] = (
            measured_form(turned, early) if feed_forward else _plain(turned)
        )
    return circuits


def angle_notices(prepared: object, device: Device) -> tuple[str, ...]:
    """What the device's smallest angles do to the accepted state."""
    from pytket.circuit import Circuit

    if isinstance(prepared, Circuit):
        return small_angle_notices(_native(prepared)[0], device)
    contents = prepared_contents(prepared)
    return small_angle_notices(contents.native(), device, contents.report.success_probability)


def _native(prepared: object) -> tuple[NativeCircuit, list[int], tuple[int, ...]]:
    """The circuit, its data qubits, and the Fourier loader's mirror qubits."""
    from pytket.circuit import Circuit

    if not isinstance(prepared, Circuit):
        contents = prepared_contents(prepared)
        report = contents.report
        data = [qubit for variable in report.data_qubits for qubit in variable]
        return contents.native(), data, tuple(report.postselect) if report.method == "fsl" else ()
    if not prepared.n_qubits:
        raise InputError("The circuit has no qubits. Give one with at least one.")
    try:
        return read_native(H2.lower(prepared).to_dict()), list(range(prepared.n_qubits)), ()
    except ValueError as error:
        raise InputError(f"{error} Give the circuit without measurements or symbols.") from None


def _plain(native: NativeCircuit) -> Circuit:
    from pytket.circuit import Circuit

    circuit = Circuit(native.qubit_count)
    for gate in native.gates:
        gate.add_to(circuit)
    return circuit.measure_all()


def prepared_contents(prepared: object) -> Contents:
    """The checked circuit, its report and its target. Changes to `Result.circuit` do not count."""
    from tnprep.results.result import Result, load

    result = load(prepared) if isinstance(prepared, str | os.PathLike) else prepared
    if not isinstance(result, Result):
        raise InputError(
            f"A {type(prepared).__name__} is no prepared result. Give what tnprep.prepare "
            "returned, or the folder that it was saved in."
        )
    return result._contents
