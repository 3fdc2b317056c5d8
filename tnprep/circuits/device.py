"""Whether Quantinuum's H2 would accept a circuit, by pytket-quantinuum's offline predicates."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pytket.circuit import Circuit

DEVICE = "H2-2"
H2_QUBITS = 56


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
