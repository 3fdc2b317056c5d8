"""The machine model: a device's qubits, coupling graph, native gates and prices.

Importing this loads neither pytket nor NumPy. Nothing here goes online.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from pytket.circuit import Circuit


@dataclass(frozen=True)
class Device:
    """A machine that circuits are made for, after BQSKit's `MachineModel`.

    >>> H2.pairs(3).tolist()
    [[0, 1], [0, 2], [1, 2]]
    """

    name: str
    qubit_count: int
    edges: frozenset[tuple[int, int]] | None  # the coupling graph, or None if it is all-to-all
    two_qubit_gate: str  # pytket's name for the native one
    lower: Callable[[Circuit], Circuit]  # gives the same unitary in native gates
    failed_predicates: Callable[[Circuit], list[str]]  # the vendor's rules, less that on width
    job_shots: int  # the most that one job may have
    job_cents: int  # the fee per job, in hundredths of the vendor's credit
    shot_units: Callable[[Circuit, int], int]  # of a circuit and its number of measurements
    units_per_credit: int

    def pairs(self, qubit_count: int) -> np.ndarray:
        """The pairs a < b of the first `qubit_count` qubits that may take a gate, sorted."""
        import numpy as np

        if self.edges is None:
            return np.column_stack(np.triu_indices(qubit_count, 1)).astype(np.int64)
        inside = {(min(edge), max(edge)) for edge in self.edges if max(edge) < qubit_count}
        return np.array(sorted(inside), np.int64).reshape(-1, 2)

    def check(self, circuit: Circuit) -> bool:
        """Whether a lowered circuit is narrow enough. Any other reason to refuse it is an error."""
        if failed := self.failed_predicates(circuit):
            raise ValueError(f"{self.name} would refuse the circuit: it fails {', '.join(failed)}.")
        return circuit.n_qubits <= self.qubit_count

    def jobs(self, shots: float) -> int:
        """The fewest jobs that take this many shots of one circuit."""
        return math.ceil(shots / self.job_shots)

    def cost_cents(self, circuit: Circuit, shots: float, measurements: int) -> float:
        """The cost of the shots in the fewest jobs, in hundredths of a credit and not rounded."""
        usage = 100 * shots * self.shot_units(circuit, measurements) / self.units_per_credit
        return self.job_cents * self.jobs(shots) + usage


def _lower_to_h2(circuit: Circuit) -> Circuit:
    from tnprep.devices.lowering import lower

    return lower(circuit)


def _failed_h2_predicates(circuit: Circuit) -> list[str]:
    """By pytket-quantinuum's offline predicates, for an H2 that is as wide as the circuit."""
    from pytket.extensions.quantinuum import QuantinuumAPIOffline, QuantinuumBackend
    from pytket.extensions.quantinuum.backends import data

    wide = (
        replace(data.H2, n_qubits=circuit.n_qubits) if circuit.n_qubits > H2.qubit_count else None
    )
    offline: Any = QuantinuumAPIOffline()  # documented as a handler, but not typed as one
    backend = QuantinuumBackend("H2-2", api_handler=offline, data=wide)
    return [str(rule) for rule in backend.required_predicates if not rule.verify(circuit)]


def _h2_shot_units(circuit: Circuit, measurements: int) -> int:
    """N₁ + 10 N₂ + 5 Nₘ, as a third party gives the formula for hardware quantum credits (HQC).

    N₁ leaves out Rz, which is done in software. Nₘ counts preparations and measurements.
    """
    from pytket.circuit import OpType

    kinds = OpType.PhasedX, getattr(OpType, H2.two_qubit_gate)
    single, double = (circuit.n_gates_of_type(kind, include_conditional=True) for kind in kinds)
    return single + 10 * double + 5 * (circuit.n_qubits + measurements)


H2 = Device(
    name="H2",
    qubit_count=56,
    edges=None,
    two_qubit_gate="ZZPhase",
    lower=_lower_to_h2,
    failed_predicates=_failed_h2_predicates,
    job_shots=10_000,
    job_cents=500,
    shot_units=_h2_shot_units,
    units_per_credit=5000,
)
# By family, which is the part of a machine's name before the hyphen.
DEVICES = {device.name: device for device in (H2, replace(H2, name="H1", qubit_count=20))}
