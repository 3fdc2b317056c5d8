"""What every method takes and what it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from tnprep.clock import StopReason
from tnprep.devices.model import H2, Device
from tnprep.objective import Effort, Goal
from tnprep.objective import pareto_front as front_of
from tnprep.progress import Progress, ProgressCallback, callback

if TYPE_CHECKING:
    from pytket.circuit import Circuit

    from tnprep.networks.network import Network
    from tnprep.networks.tree.comb import Comb
    from tnprep.targets.target import Target

__all__ = [
    "Effort",
    "Goal",
    "Method",
    "Prediction",
    "Problem",
    "Progress",
    "ProgressCallback",
    "Proposal",
    "StopReason",
    "callback",
    "front_of",
]


@dataclass(frozen=True)
class Problem:
    """A target, the network that stands for it, and the device to prepare it on."""

    target: Target
    network: Network
    device: Device = H2


@dataclass(frozen=True)
class Prediction:
    """What an analytic circuit prepares, according to its series.

    After post-selection the data qubits hold √success_probability times the unit-norm `comb`,
    sign and phase included.
    """

    comb: Comb
    success_probability: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Proposal:
    """A method's circuit, not yet lowered or checked. Its global phase is arbitrary.

    `data_qubits` lists each variable's qubits, most significant first, and `postselect` gives the
    accepted bit of every other qubit. `front` holds the method's own estimates of (two-qubit
    gates, infidelity), by rising gate count. `options` holds the value that each option took, as
    JSON can store it. `method` names the method that `auto` chose. The check falls back on a
    `prediction` only if the circuit is too large to simulate; with one, the global phase counts.
    """

    circuit: Circuit
    data_qubits: tuple[tuple[int, ...], ...]
    stop_reason: StopReason
    postselect: Mapping[int, int] = field(default_factory=dict)
    front: tuple[tuple[int, float], ...] = ()
    options: Mapping[str, object] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    method: str | None = None
    prediction: Prediction | None = None


class Method(Protocol):
    """Builds a circuit. On Ctrl-C it returns its best so far, with the reason "interrupted"."""

    def __call__(
        self, problem: Problem, goal: Goal, options: Any, progress: ProgressCallback
    ) -> Proposal: ...
