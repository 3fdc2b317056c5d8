"""What every method takes and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol

from tnprep.errors import InputError

if TYPE_CHECKING:
    from pytket.circuit import Circuit

    from tnprep.networks.network import Network
    from tnprep.networks.tree.comb import Comb
    from tnprep.noise.model import NoiseModel
    from tnprep.targets.target import Target

Effort = Literal["quick", "normal", "thorough"]
StopReason = Literal["finished", "time_cap", "interrupted", "work_limit", "stalled"]


@dataclass(frozen=True)
class Problem:
    """A target and the network that stands for it."""

    target: Target
    network: Network


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What a method aims at. At most one of the first two fields is set.

    With neither, the aim is the lowest error under `noise`; with no `noise` either, the method's
    options fix the circuit. A gate budget with `noise` asks for the lowest noisy error within it.

    `infidelity` is measured against the network, so the caller takes the network's own error off
    first. `seconds` is the wall time left for the method.
    """

    infidelity: float | None = None
    max_two_qubit_gates: int | None = None
    noise: NoiseModel | None = None
    effort: Effort = "normal"
    seconds: float | None = None
    seed: int = 0


@dataclass(frozen=True)
class Progress:
    """A stage of the work, the share of it that is done, and the best circuit so far."""

    stage: str
    fraction: float | None = None
    two_qubit_gates: int | None = None
    infidelity: float | None = None


ProgressCallback = Callable[[Progress], None]


def callback(progress: ProgressCallback | None) -> ProgressCallback:
    """The user's `progress` argument, or a function that does nothing."""
    if progress and not callable(progress):
        raise InputError(f"progress is {progress!r:.80}. Give a function, such as print.")
    return progress or (lambda update: None)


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


def front_of(points: Iterable[tuple[int, float]]) -> tuple[tuple[int, float], ...]:
    """Of these (two-qubit gates, infidelity), the ones that no smaller circuit matches.

    >>> front_of([(5, 0.2), (3, 0.1), (8, 0.05), (8, 0.01)])
    ((3, 0.1), (8, 0.01))
    """
    front: list[tuple[int, float]] = []
    for gates, infidelity in sorted(points):
        if not front or infidelity < front[-1][1]:
            front.append((gates, infidelity))
    return tuple(front)


class Method(Protocol):
    """Builds a circuit. On Ctrl-C it returns its best so far, with the reason "interrupted"."""

    def __call__(
        self, problem: Problem, goal: Goal, options: Any, progress: ProgressCallback
    ) -> Proposal: ...
