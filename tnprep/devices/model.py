"""Whether Quantinuum's H2 would accept a circuit, by pytket-quantinuum's offline predicates."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pytket.circuit import Circuit

DEVICE = "H2-2"
H2_QUBITS = 56
JOB_SHOTS = 10_000  # the most that one job may have
JOB_HQC, UNITS_PER_HQC = 5, 5000  # hardware quantum credits, as a third party gives their formula


def check_device(circuit: Circuit) -> bool:
    """Whether the circuit is narrow enough for H2. A failure of any other predicate is an error.

    A wider circuit is checked against a device like H2 with enough qubits. Nothing goes online.
    """
    from pytket.extensions.quantinuum import QuantinuumAPIOffline, QuantinuumBackend
    from pytket.extensions.quantinuum.backends.data import H2

    fits = circuit.n_qubits <= H2_QUBITS
    data = None if fits else replace(H2, n_qubits=circuit.n_qubits)
    offline: Any = QuantinuumAPIOffline()  # documented as a handler, but not typed as one
    backend = QuantinuumBackend(DEVICE, api_handler=offline, data=data)
    failed = [str(rule) for rule in backend.required_predicates if not rule.verify(circuit)]
    if failed:
        raise ValueError(f"{DEVICE} would refuse the circuit: it fails {', '.join(failed)}.")
    return fits


def shot_units(circuit: Circuit, measurements: int) -> int:
    """N₁ + 10 N₂ + 5 Nₘ. A job costs JOB_HQC, and one HQC for every UNITS_PER_HQC of its shots.

    N₁ leaves out Rz, which is done in software. Nₘ counts preparations and measurements.
    """
    from pytket.circuit import OpType

    kinds = OpType.PhasedX, OpType.ZZPhase
    single, double = (circuit.n_gates_of_type(kind, include_conditional=True) for kind in kinds)
    return single + 10 * double + 5 * (circuit.n_qubits + measurements)
