"""The objective: what makes a circuit acceptable, and one circuit better than another.

A `Goal` is what the user asked for. Methods read it through `Goal.objective`, so that a new kind
of goal is one more subclass of `Objective`. Nothing heavy is imported here.
"""

from __future__ import annotations

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, Protocol, TypeVar

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from tnprep.noise.model import NoiseModel

Effort = Literal["quick", "normal", "thorough"]

UNLIMITED = sys.maxsize  # the budget of an objective that has none
EXACT = 1e-15  # an infidelity below this is worth no further gate
LEAST_TOLERANCE = 1e-20  # a smaller one would drown in rounding errors
LEAST_SECONDS = 1e-3  # a method whose time is already up still returns its first circuit
# Of the three Pauli errors on a qubit, two harm a pure state and all three a fully entangled one.
USUAL_HARMFUL_ERRORS = 2.3
GATES_PER_LAYER = 10**7  # in a rank by depth: more than any circuit has


def log_loss(infidelity: float) -> float:
    """The loss −log fidelity, which adds up over independent parts of a circuit."""
    return -math.log1p(-infidelity) if infidelity < 1 else 700.0


def infidelity_of(loss: float) -> float:
    """The inverse of `log_loss`. Rounding can leave a loss below zero, which counts as none."""
    return max(0.0, -math.expm1(-loss))


@dataclass(frozen=True)
class GatePrice:
    """The loss that noise usually adds for a two-qubit gate, and for each radian of its angle.

    `per_wait` is the loss for each qubit in each layer of gates.
    """

    per_gate: float = 0.0
    per_radian: float = 0.0
    per_wait: float = field(default=0.0, kw_only=True)

    @staticmethod
    def under(noise: NoiseModel) -> GatePrice:
        """Each qubit of a gate also takes the error of one single-qubit gate."""
        idle, full = noise.pauli_rate([0.0, math.pi / 2]).tolist()
        harmful = 2 * USUAL_HARMFUL_ERRORS
        per_gate = harmful * (idle + noise.single_qubit_pauli_rate)
        per_radian = harmful * (full - idle) / (math.pi / 2)
        per_wait = USUAL_HARMFUL_ERRORS * noise.memory_error / 2
        return GatePrice(max(per_gate, EXACT), per_radian, per_wait=per_wait)

    def total(self, angles: NDArray[Any]) -> float:
        """The loss for gates with these lowered angles, from 0 to π/2."""
        return self.per_gate * len(angles) + self.per_radian * float(angles.sum())

    def penalty(self, error: float, angles: NDArray[Any], waits: int = 0) -> float:
        """What that loss adds to the infidelity `error`. `waits` is the qubits times the depth."""
        return (1 - error) * infidelity_of(self.total(angles) + self.per_wait * waits)


class Scored(Protocol):
    """A circuit as an objective sees it: `Figures`, or anything else that has these.

    One that knows its two-qubit depth has it as `depth`. Any other counts as shallow enough.
    """

    @property
    def gate_count(self) -> int: ...

    @property
    def error(self) -> float:
        """The infidelity without noise."""

    @property
    def cost(self) -> float:
        """The error plus any penalty for noise."""


def depth_of(circuit: Scored) -> int:
    return getattr(circuit, "depth", 0)


@dataclass(frozen=True)
class Figures:
    """A circuit's two-qubit gates, its infidelity, what noise adds to that, and its depth."""

    gate_count: int
    error: float
    penalty: float = 0.0
    depth: int = 0

    @property
    def cost(self) -> float:
        return self.error + self.penalty


class Objective(ABC):
    """Judges circuits. A method may plan by the limits, but `rank` has the last word."""

    tolerance: float = 0.0  # the infidelity that may be spent to save gates
    budget: int = UNLIMITED  # the most two-qubit gates
    max_depth: int = UNLIMITED  # the most layers of two-qubit gates
    noise: NoiseModel | None = None  # the model under which the error counts

    @abstractmethod
    def rank(self, circuit: Scored) -> tuple[float, float]:
        """Lower is better. The first entry is infinite for a circuit that is not acceptable."""

    @abstractmethod
    def gates_to_try(self, best: Scored) -> int:
        """The gate count at which to look for something better than `best`."""

    @abstractmethod
    def __str__(self) -> str:
        """The objective in words."""

    def accepts(self, circuit: Scored) -> bool:
        return self.rank(circuit)[0] < math.inf

    def excess_depth(self, circuit: Scored) -> int:
        return 0 if self.max_depth == UNLIMITED else max(depth_of(circuit) - self.max_depth, 0)

    def _within_depth(self) -> str:
        return "" if self.max_depth == UNLIMITED else f" at a depth of at most {self.max_depth}"

    def is_enough(self, error: float) -> bool:
        """Whether a lower infidelity would be worth no further gate."""
        return error <= (self.tolerance or EXACT)

    def slack(self, gates: NDArray[Any], losses: NDArray[Any]) -> NDArray[Any]:
        """How far such circuits are within the limit: negative if beyond it."""
        return self.budget - gates

    @cached_property
    def price(self) -> GatePrice:
        return GatePrice() if self.noise is None else GatePrice.under(self.noise)

    def after(self, lost: float) -> Objective:
        """The objective for the rest, once an independent part has taken the infidelity `lost`."""
        return self

    @property
    def values_depth(self) -> bool:
        """Whether a shallower circuit is better, and not only allowed."""
        return bool(self.price.per_wait)

    def at_full_angle(self) -> Objective:
        """The objective for gates that all have the angle π/2, so that no angle has a price."""
        return self

    def relaxed(self) -> Objective:
        """The objective for fits whose penalty covers their angles, but not their gate count."""
        return self


@dataclass(frozen=True)
class FewestGates(Objective):
    """The fewest gates within an infidelity.

    >>> circuits = Figures(3, 0.2), Figures(5, 0.05), Figures(9, 0.01)
    >>> min(circuits, key=FewestGates(0.1).rank).gate_count
    5
    """

    tolerance: float = field()
    max_depth: int = UNLIMITED

    def rank(self, circuit: Scored) -> tuple[float, float]:
        if excess := self.excess_depth(circuit):
            return math.inf, 1 + excess  # worse than any error within the depth
        return circuit.gate_count if circuit.error <= self.tolerance else math.inf, circuit.error

    def gates_to_try(self, best: Scored) -> int:
        return best.gate_count - 1 if self.accepts(best) else UNLIMITED

    def slack(self, gates: NDArray[Any], losses: NDArray[Any]) -> NDArray[Any]:
        return log_loss(self.tolerance) - losses

    def after(self, lost: float) -> Objective:
        return replace(self, tolerance=(self.tolerance - lost) / (1 - lost))

    def __str__(self) -> str:
        within = f"within an infidelity of {self.tolerance:g}{self._within_depth()}"
        return f"the fewest two-qubit gates {within}"


@dataclass(frozen=True)
class LeastDepth(FewestGates):
    """The fewest layers of two-qubit gates within an infidelity, and then the fewest gates.

    >>> circuits = Figures(5, 0.05, depth=5), Figures(8, 0.05, depth=3), Figures(9, 0, depth=3)
    >>> min(circuits, key=LeastDepth(0.1).rank).gate_count
    8
    """

    @property
    def values_depth(self) -> bool:
        return True

    def rank(self, circuit: Scored) -> tuple[float, float]:
        gates, error = super().rank(circuit)
        return gates + GATES_PER_LAYER * depth_of(circuit), error

    def __str__(self) -> str:
        return f"the least two-qubit depth within an infidelity of {self.tolerance:g}"


@dataclass(frozen=True)
class LowestError(Objective):
    """The lowest infidelity within a number of gates."""

    budget: int = UNLIMITED
    max_depth: int = UNLIMITED

    def rank(self, circuit: Scored) -> tuple[float, float]:
        gates = circuit.gate_count
        if excess := self.excess_depth(circuit):
            return math.inf, gates + GATES_PER_LAYER * excess
        return max(circuit.cost, EXACT) if gates <= self.budget else math.inf, gates

    def gates_to_try(self, best: Scored) -> int:
        return min(self.budget, best.gate_count - 1) if self.is_enough(best.cost) else self.budget

    def __str__(self) -> str:
        within = "" if self.budget == UNLIMITED else f" within {self.budget} two-qubit gates"
        return f"the lowest {'noisy ' if self.noise else ''}error{within}{self._within_depth()}"


@dataclass(frozen=True)
class LowestNoisyError(LowestError):
    """The lowest infidelity under noise, within a number of gates."""

    noise: NoiseModel = field(kw_only=True)

    def gates_to_try(self, best: Scored) -> int:
        return min(best.gate_count, self.budget)

    def at_full_angle(self) -> Objective:
        error = float(self.noise.gate_error(math.pi / 2))
        return replace(self, noise=replace(self.noise, two_qubit_error=error, two_qubit_slope=0.0))

    def relaxed(self) -> Objective:
        return Lagrangian(self.price.per_gate, self.budget, self.max_depth, reach=1)


@dataclass(frozen=True)
class Lagrangian(Objective):
    """The least loss plus `multiplier` per gate. Independent parts can each pursue it alone."""

    multiplier: float
    budget: int = UNLIMITED
    max_depth: int = UNLIMITED  # for the moves to keep to; the rank does not look at it
    reach: int = 0  # gates to try beyond the best: two often pay where one alone does not

    def rank(self, circuit: Scored) -> tuple[float, float]:
        gates = circuit.gate_count
        value = log_loss(circuit.cost) + self.multiplier * gates
        return value if gates <= self.budget else math.inf, gates

    def gates_to_try(self, best: Scored) -> int:
        return min(best.gate_count + self.reach, self.budget)

    def __str__(self) -> str:
        return f"the least loss at a price of {self.multiplier:g} per gate"


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What a job asks for, and what it may spend. At most one of the first two fields is set.

    `max_two_qubit_depth` is a limit beside any of them, or alone. `minimise` says what to save
    within `infidelity`. Beside `infidelity`, `noise` only adds a figure to the report. With no
    limit and no noise, a method's options fix its circuit.

    A method's `infidelity` is measured against the network, so its caller takes the network's own
    error off first. `seconds` is the wall time left for it.
    """

    infidelity: float | None = None
    max_two_qubit_gates: int | None = None
    noise: NoiseModel | None = None
    minimise: Literal["gates", "depth"] = "gates"
    max_two_qubit_depth: int | None = None
    effort: Effort = "normal"
    seconds: float | None = None
    seed: int = 0

    @cached_property
    def objective(self) -> Objective:
        """The one place where the fields are told apart.

        >>> print(Goal(max_two_qubit_gates=8).objective)
        the lowest error within 8 two-qubit gates
        """
        depth = UNLIMITED if self.max_two_qubit_depth is None else self.max_two_qubit_depth
        if self.infidelity is not None:
            kind = LeastDepth if self.minimise == "depth" else FewestGates
            return kind(max(self.infidelity, LEAST_TOLERANCE), depth)
        budget = UNLIMITED if self.max_two_qubit_gates is None else self.max_two_qubit_gates
        if self.noise is not None:
            return LowestNoisyError(budget, depth, noise=self.noise)
        return LowestError(budget, depth)

    def after(self, seconds: float) -> Goal:
        """The goal once so much of its time is spent."""
        if self.seconds is None:
            return self
        return replace(self, seconds=max(self.seconds - seconds, LEAST_SECONDS))

    @property
    def is_open(self) -> bool:
        """Whether nothing is asked, so that no error is traded for gates."""
        return self.objective == LowestError()


def pareto_front(points: Iterable[tuple[int, float]]) -> tuple[tuple[int, float], ...]:
    """Of these (two-qubit gates, infidelity), the ones that no smaller circuit matches.

    >>> pareto_front([(5, 0.2), (3, 0.1), (8, 0.05), (8, 0.01)])
    ((3, 0.1), (8, 0.01))
    """
    front: list[tuple[int, float]] = []
    for gates, infidelity in sorted(points):
        if not front or infidelity < front[-1][1]:
            front.append((gates, infidelity))
    return tuple(front)


Circuit = TypeVar("Circuit", bound=Scored)


class Front(Generic[Circuit]):
    """The circuit of the lowest cost that was seen at each gate count."""

    def __init__(self, circuits: Iterable[Circuit] = ()) -> None:
        self._best: dict[int, Circuit] = {}
        for circuit in circuits:
            self.offer(circuit)

    def offer(self, circuit: Circuit) -> bool:
        """Whether it is the best so far of its size."""
        known = self._best.get(circuit.gate_count)
        if is_best := known is None or circuit.cost < known.cost:
            self._best[circuit.gate_count] = circuit
        return is_best

    def points(self) -> tuple[tuple[int, float], ...]:
        """The Pareto front of (gates, cost)."""
        best = self._best.copy()  # another thread may be adding to it
        return pareto_front((gates, circuit.cost) for gates, circuit in best.items())

    def circuits(self) -> list[Circuit]:
        """The circuits on the Pareto front, by rising gate count."""
        return [self._best[gates] for gates, _ in self.points()]
