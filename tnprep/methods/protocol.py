"""What every method takes and what it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, cast

from tnprep.clock import StopReason, closing_seconds
from tnprep.devices.model import H2, Device
from tnprep.methods.margins import circuit_infidelity, sampled_infidelity
from tnprep.objective import Effort, Goal
from tnprep.objective import pareto_front as front_of
from tnprep.progress import Progress, ProgressCallback, callback
from tnprep.targets.grid import WHOLE_GRID_QUBITS

if TYPE_CHECKING:
    from pytket.circuit import Circuit

    from tnprep.devices.routing import Placed
    from tnprep.networks.lazy import LazyNetwork
    from tnprep.networks.network import Network
    from tnprep.networks.tree.comb import Comb
    from tnprep.targets.expectations import Expectation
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


class _BuiltOnDemand:
    """A field that takes a network or a lazy one, and reads as the network."""

    def __set__(self, problem: Problem, network: Network | LazyNetwork) -> None:
        from tnprep.networks.lazy import LazyNetwork

        vars(problem)["lazy_network"] = LazyNetwork.of(network)

    def __get__(self, problem: Problem | None, owner: type) -> Network:
        return problem.lazy_network.whole() if problem else cast("Network", self)


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A target, the network that stands for it, and the device to prepare it on.

    Reading `network` builds it, or raises InputError. A method whose module has
    `NEEDS_NETWORK = False` gets the user's own goal, and takes off the margin for its route.
    """

    target: Target
    network: _BuiltOnDemand = _BuiltOnDemand()
    device: Device = H2
    expectations: tuple[Expectation, ...] = ()  # the means that the goal asks to keep
    lazy_network: LazyNetwork = field(init=False)

    @property
    def has_only_terms(self) -> bool:
        """Whether the target is a wide sparse state, with too many terms for a network."""
        is_wide = self.target.grid.total_qubits > WHOLE_GRID_QUBITS
        return is_wide and self.target.terms is not None and not self.lazy_network.built

    def against_network(self, goal: Goal) -> Goal:
        """The goal for a circuit that is fitted to the network, which this builds."""
        network = self.network
        if goal.infidelity is None:
            return goal
        aim = circuit_infidelity(goal.infidelity, network.error, network.comb.qubit_count)
        return replace(goal, infidelity=aim)

    def against_function(self, goal: Goal) -> Goal:
        """The goal for a circuit that is fitted to the function: it leaves room for the check."""
        if goal.infidelity is None:
            return goal
        qubits = self.target.grid.total_qubits
        if qubits <= WHOLE_GRID_QUBITS or self.target.terms is not None:
            return replace(goal, infidelity=circuit_infidelity(goal.infidelity, 0.0, qubits))
        return replace(goal, infidelity=sampled_infidelity(goal.infidelity))

    def placed(self, proposal: Proposal, goal: Goal) -> Placed:
        """The circuit on the device's edges, with the gates and the depth that it has there.

        Each is placed once, since routing can take longer than the method.
        """
        by_depth = goal.minimise == "depth" or goal.max_two_qubit_depth is not None
        circuit, sites = proposal.circuit, proposal.physical_qubits
        if (key := (id(circuit), sites and tuple(sites), by_depth)) not in self._placed:
            seconds = closing_seconds(goal.seconds)
            placed = self.device.place(circuit, sites, by_depth=by_depth, seconds=seconds)
            self._placed[key] = circuit, placed  # holding the circuit keeps its id its own
        return self._placed[key][1]

    @cached_property
    def _placed(self) -> dict[object, tuple[Circuit, Placed]]:
        return {}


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
    A circuit that `fits_function` and no network may be checked by sampling. One that is made
    for the device's edges and gate gives its `physical_qubits`; any other is placed and routed.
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
    fits_function: bool = False
    physical_qubits: tuple[int, ...] | None = None


class Method(Protocol):
    """Builds a circuit. On Ctrl-C it returns its best so far, with the reason "interrupted"."""

    def __call__(
        self, problem: Problem, goal: Goal, options: Any, progress: ProgressCallback
    ) -> Proposal: ...
