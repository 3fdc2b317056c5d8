"""The content of report.json, and the rule for whether a goal is met."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from tnprep.clock import StopReason
from tnprep.devices.description import MAX_QUBITS
from tnprep.devices.model import GATES, H2, Device
from tnprep.objective import Effort, Figures, Goal
from tnprep.targets.grid import WHOLE_GRID_QUBITS, Grid
from tnprep.targets.target import Encoding

FORMAT_VERSION = 2  # the latest that is read: a folder that the first release would misread
NETWORK_VERSION = 1  # every other folder is written in this one
STANDARD_ERRORS = 2  # by which a sampled infidelity must lie within its goal


@dataclass(frozen=True, kw_only=True)
class ReportedGoal:
    """The goal as the user gave it."""

    infidelity: float | None
    max_two_qubit_gates: int | None
    effort: Effort
    seconds: float | None
    noise: dict[str, Any] | None = None  # the model's name and rates
    minimise: str = "gates"
    max_two_qubit_depth: int | None = None
    expectations: dict[str, float] = field(default_factory=dict)  # the largest relative errors

    def is_met(self, infidelity: float, two_qubit_gates: int, two_qubit_depth: int = 0) -> bool:
        goal = Goal(
            infidelity=self.infidelity,
            max_two_qubit_gates=self.max_two_qubit_gates,
            max_two_qubit_depth=self.max_two_qubit_depth,
        )
        return goal.objective.accepts(Figures(two_qubit_gates, infidelity, depth=two_qubit_depth))


@dataclass(frozen=True, kw_only=True)
class ReportedDevice:
    """The device that the circuit is for. `edges` is None if any pair takes a gate."""

    name: str = "H2-2"
    gate: str = "zzphase"
    qubits: int = H2.qubit_count
    edges: tuple[tuple[int, int], ...] | None = None
    one_way: tuple[tuple[int, int], ...] = ()  # edges whose gate takes its qubits in this order

    def __post_init__(self) -> None:
        if self.gate not in GATES or not 0 < self.qubits <= MAX_QUBITS:
            raise ValueError("its gate is unknown, or its number of qubits impossible")

    @classmethod
    def of(cls, device: Device) -> ReportedDevice:
        if device.is_default:
            return cls()
        return cls(
            name=device.name,
            gate=device.gate,
            qubits=device.qubit_count,
            edges=None if device.edges is None else tuple(sorted(device.edges)),
            one_way=tuple(sorted(device.one_way)),
        )

    @property
    def is_unconstrained(self) -> bool:
        return self.edges is None and self.gate == "zzphase"


@dataclass(frozen=True, kw_only=True)
class ReportedGrid:
    """The grid that the amplitudes lie on, one entry per variable."""

    qubits: tuple[int, ...]
    domain: tuple[tuple[float, float], ...]
    endpoint: bool
    spacing: str = "even"
    quantiles: tuple[tuple[float, ...], ...] | None = None
    names: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Report:
    """What was measured on the written circuit. Each attribute is a key of report.json."""

    format_version: int = NETWORK_VERSION
    method: str
    options: dict[str, Any] = field(default_factory=dict)
    met: bool
    stop_reason: StopReason
    infidelity: float
    infidelity_error: float = 0.0
    expectations: dict[str, dict[str, float]] = field(default_factory=dict)
    total_variation: float | None = None
    mean_error: float | None = None
    covariance_error: float | None = None
    network_error: float
    checked_by: str
    two_qubit_gates: int
    two_qubit_depth: int
    qubits: int
    fits_h2: bool
    success_probability: float
    gates_per_accepted_shot: float | None = None
    noisy_infidelity: float | None = None
    noisy_error: float | None = None
    noisy_checked_by: str | None = None
    norm: float | None
    log_norm: float
    seconds: float
    seed: int
    target: str
    encoding: Encoding
    goal: ReportedGoal
    notices: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    grid: ReportedGrid
    data_qubits: tuple[tuple[int, ...], ...]
    postselect: dict[int, int]
    front: tuple[tuple[int, float], ...]
    versions: dict[str, str]
    device: ReportedDevice = ReportedDevice()
    physical_qubits: tuple[int, ...] = ()  # the device's qubit for each of the circuit's
    has_points: bool = False  # whether the folder holds the target as points, and no network

    def __post_init__(self) -> None:
        if not self.physical_qubits:
            object.__setattr__(self, "physical_qubits", tuple(range(min(self.qubits, MAX_QUBITS))))

    @property
    def is_unconfirmed(self) -> bool:
        """Whether the sampled figure misses the goal by less than sampling can tell."""
        least = self.infidelity - STANDARD_ERRORS * self.infidelity_error
        may_hold = self.goal.is_met(least, self.two_qubit_gates, self.two_qubit_depth)
        return self.infidelity_error > 0 and may_hold and self.keeps_expectations and not self.met

    @property
    def keeps_expectations(self) -> bool:
        """Whether each mean of the goal was checked and is within its error."""
        return self.worst_expectation <= 1

    @property
    def worst_expectation(self) -> float:
        """The largest error of a mean, sampling included, over the error that it is allowed."""
        errors = {
            name: own.get("relative_error", math.inf)
            + STANDARD_ERRORS * own.get("sampling_error", 0)
            for name, own in self.expectations.items()
        }
        allowed = self.goal.expectations.items()
        return max((errors.get(name, math.inf) / most for name, most in allowed), default=0.0)

    def to_json(self) -> str:
        """Strict JSON (no NaN or Infinity), one key per line."""
        return json_by_lines(asdict(self))


def grid_of(report: Report) -> Grid:
    """The reported grid. One that is not valid raises InputError."""
    own = report.grid
    return Grid(own.qubits, own.domain, own.endpoint, own.spacing, quantiles=own.quantiles)


def json_by_lines(fields: Mapping[str, Any], default: Callable[[Any], Any] | None = None) -> str:
    """Strict JSON, one key per line. `default` is that of `json.dumps`."""
    lines = (
        f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False, default=default)}"
        for key, value in fields.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}"


def gates_per_accepted_shot(two_qubit_gates: int, success_probability: float) -> float | None:
    """The two-qubit gates spent, on average, until a shot passes post-selection."""
    gates = two_qubit_gates / success_probability if success_probability else math.inf
    return gates if math.isfinite(gates) else None


def total_infidelity(
    infidelity: float, network_error: float, data_qubit_count: int, infidelity_error: float = 0.0
) -> float:
    """The infidelity to the function that a goal is held against.

    Beyond the whole-grid check the state is measured against the network, and at worst the angle
    from state to network adds to the angle from network to function. A sampled figure is
    against the function, and is raised by two standard errors.

    >>> round(total_infidelity(1e-4, 1e-4, 102), 6), total_infidelity(1e-4, 1e-4, 22)
    (0.0004, 0.0001)
    """
    if data_qubit_count <= WHOLE_GRID_QUBITS or not network_error:
        return infidelity + STANDARD_ERRORS * infidelity_error
    angle = math.asin(math.sqrt(infidelity)) + math.asin(math.sqrt(network_error))
    return math.sin(min(angle, math.pi / 2)) ** 2
