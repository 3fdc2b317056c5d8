"""The machine model: a device's qubits, coupling graph, native gates and prices.

Importing this loads neither pytket nor NumPy. Nothing here goes online.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from tnprep.devices.graphs import Edge, lattice, size_for
from tnprep.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from pytket.circuit import Circuit

    from tnprep.devices.routing import Placed

H2_REGISTERS = 4000  # the most classical registers that a program may have
# Each native two-qubit gate, by a job's name and by pytket's. MS is XXPhase at half a half-turn.
GATES = {"zzphase": "ZZPhase", "cz": "CZ", "cx": "CX", "ecr": "ECR", "ms": "XXPhase"}


@dataclass(frozen=True)
class Device:
    """A machine that circuits are made for, after BQSKit's `MachineModel`.

    >>> H2.pairs(3).tolist()
    [[0, 1], [0, 2], [1, 2]]
    """

    name: str
    qubit_count: int
    edges: frozenset[Edge] | None  # the coupling graph's edges a < b, or None if it is all-to-all
    two_qubit_gate: str  # pytket's name for the native one
    lower: Callable[[Circuit], Circuit]  # the same unitary in Rz, PhasedX and ZZPhase, unrouted
    failed_predicates: Callable[[Circuit], list[str]]  # the vendor's rules, less that on width
    job_shots: int  # the most that one job may have
    job_cents: int  # the fee per job, in hundredths of the vendor's credit
    shot_units: Callable[[Circuit, int], int]  # of a circuit and its number of measurements
    units_per_credit: int
    max_shot_credits: float = math.inf  # the most that one shot may cost
    smallest_angles: tuple[float, float] = (0.0, 0.0)  # radians, of one- and two-qubit pulses
    takes_qir: bool = False  # and no pytket circuit
    edge_errors: Mapping[Edge, float] = field(default_factory=dict, hash=False)  # those known
    one_way: frozenset[Edge] = frozenset()  # the gate's qubits, on edges that take only one order
    grows_as: str | None = None  # the connectivity of a device that is sized for its circuit

    @property
    def fixed_angle(self) -> bool:
        """Whether the gate is ZZPhase(π/2) between single-qubit gates, and has no other angle."""
        return self.two_qubit_gate != "ZZPhase"

    @property
    def gate(self) -> str:
        """The two-qubit gate as a job names it."""
        return next(name for name, own in GATES.items() if own == self.two_qubit_gate)

    @property
    def is_unconstrained(self) -> bool:
        """Whether any pair takes any angle, so that a lowered circuit runs as it is."""
        return self.edges is None and not self.fixed_angle

    @property
    def is_default(self) -> bool:
        return self.name == H2.name and self.is_unconstrained

    def holding(self, qubit_count: int) -> Device:
        """This device, grown if need be and if it may. Only the default may be too small."""
        usable = len({q for edge in self.edges for q in edge}) if self.edges else self.qubit_count
        if qubit_count <= usable or self.is_default:
            return self
        if self.grows_as == "all":
            return replace(self, qubit_count=qubit_count)
        if self.grows_as is None:
            raise InputError(
                f"The device {self.name!r:.80} is too small: it has {usable} connected qubits, and "
                f"the circuit needs {qubit_count}. Use fewer qubits, or a larger device."
            )
        size = size_for(self.grows_as, qubit_count)
        edges = lattice(self.grows_as, size)
        errors = {edge: error for edge, error in self.edge_errors.items() if edge in edges}
        return replace(self, qubit_count=size, edges=edges, edge_errors=errors)

    def pairs(self, qubit_count: int) -> np.ndarray:
        """The pairs a < b of the first `qubit_count` qubits that may take a gate, sorted."""
        import numpy as np

        if self.edges is None:
            return np.column_stack(np.triu_indices(qubit_count, 1)).astype(np.int64)
        inside = {(min(edge), max(edge)) for edge in self.edges if max(edge) < qubit_count}
        return np.array(sorted(inside), np.int64).reshape(-1, 2)

    def place(
        self,
        circuit: Circuit,
        physical_qubits: Sequence[int] | None = None,
        *,
        by_depth: bool = False,
        seconds: float = math.inf,
    ) -> Placed:
        """A circuit that prepares the same state on this device's edges, and its counts there.

        It is routed unless it has its `physical_qubits` already. Placing it again changes nothing.
        """
        from tnprep.circuits.native import read_native
        from tnprep.devices.routing import Placed, expanded, routed

        lowered = self.lower(circuit)
        device = self.holding(lowered.n_qubits)
        if physical_qubits is None and not self.is_unconstrained:
            native, fixed = read_native(lowered.to_dict()), self.fixed_angle
            edges, errors = device.edges, device.edge_errors
            return routed(
                native, edges, errors, fixed_angle=fixed, by_depth=by_depth, seconds=seconds
            )
        if self.fixed_angle:
            lowered = expanded(read_native(lowered.to_dict()))
        return Placed(lowered, tuple(physical_qubits or range(lowered.n_qubits)))

    def in_own_gates(self, placed: Placed) -> Circuit:
        """The circuit as it is stored and run, with one native gate for each ZZPhase."""
        from tnprep.circuits.fixed import FIXED_GATES
        from tnprep.circuits.native import read_native
        from tnprep.devices.rebase import rebased

        if not self.fixed_angle:
            return placed.circuit
        wire = {node: qubit for qubit, node in enumerate(placed.physical_qubits)}
        refused = {(wire[b], wire[a]) for a, b in self.one_way if a in wire and b in wire}
        return rebased(read_native(placed.circuit.to_dict()), FIXED_GATES[self.gate], refused)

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
    """By the rules of pytket-quantinuum, whose import would take half of a small job's time."""
    from pytket.circuit import OpType
    from pytket.predicates import GateSetPredicate, MaxNClRegPredicate, NoSymbolsPredicate

    gates = {OpType.Rz, OpType.PhasedX, OpType.ZZPhase, OpType.Measure}
    rules = NoSymbolsPredicate(), GateSetPredicate(gates), MaxNClRegPredicate(H2_REGISTERS)
    return [str(rule) for rule in rules if not rule.verify(circuit)]


def _h2_shot_units(circuit: Circuit, measurements: int) -> int:
    """N₁ + 10 N₂ + 5 Nₘ, which is Quantinuum's formula for hardware quantum credits (HQC).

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
    max_shot_credits=50,
    smallest_angles=(3e-4, 1e-4),
)
HELIOS = replace(H2, name="Helios", qubit_count=98, takes_qir=True)
