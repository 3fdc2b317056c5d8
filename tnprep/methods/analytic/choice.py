"""The best of a method's candidates, as the objective ranks them.

A method offers lazy sequences of candidates by rising cost, such as one for each extension with a
rising degree. Each sequence is followed only as far as it can still win.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.native import read_native
from tnprep.clock import Clock
from tnprep.devices.model import Device
from tnprep.methods.analytic.design import Candidate
from tnprep.methods.analytic.refusals import MAX_GATES, MIN_SUCCESS
from tnprep.methods.protocol import Goal, Progress, ProgressCallback, StopReason
from tnprep.objective import UNLIMITED, Figures, Objective

# A sequence of candidates ends at this many two-qubit gates, unless a budget allows more.
GATE_LIMIT = {"quick": 20_000, "normal": 150_000, "thorough": MAX_GATES}
ROUNDING = 1e-14  # an error below this is not worth another gate
NEARLY_AS_GOOD = 1.05  # of circuits that miss the goal, the cheapest within this factor is kept
ESTIMATE_SLACK = 2  # a candidate whose estimate is this many times the best one's is not built


@dataclass
class Choice:
    """The candidates seen so far. `refused` holds those too large or too rarely accepted."""

    goal: Goal
    device: Device
    progress: ProgressCallback
    seen: list[Candidate] = field(default_factory=list)
    refused: list[Candidate] = field(default_factory=list)
    stop_reason: StopReason = "finished"

    def __post_init__(self) -> None:
        self.objective = self.goal.objective
        self._lowered = cache(partial(_lowered, self.device))
        self._noise = cache(partial(_noise_estimate, self.objective, self._lowered))

    def survey(self, sequences: Iterable[Iterable[Candidate]]) -> None:
        clock = Clock(self.goal.seconds)
        for sequence in sequences:
            for place, candidate in enumerate(sequence):
                if candidate.two_qubit_gates > (self._gate_limit() if place else MAX_GATES):
                    self.refused.append(candidate)
                    break
                if candidate.success_probability < MIN_SUCCESS:
                    self.refused.append(candidate)
                    if self.objective.is_enough(self._error(candidate)):
                        break
                    continue
                self.seen.append(candidate)
                figures = candidate.two_qubit_gates, candidate.infidelity
                self.progress(Progress("choosing the series", None, *figures))
                if clock.has_stopped():
                    self.stop_reason = clock.reason
                    return
                if self._is_last(candidate):
                    break

    def is_accurate(self, candidate: Candidate) -> bool:
        """Whether the objective would accept it, if it took few enough gates."""
        return self.objective.accepts(Figures(0, candidate.infidelity))

    def best(self) -> Candidate:
        """Branch and bound: a candidate is built only if it might win by taking no gates at all."""

        def rank(candidate: Candidate, gates: int) -> float:
            error, penalty = self._error(candidate), self._noise(candidate)[0]
            return self.objective.rank(Figures(gates, error, penalty))[0]

        limit = self._rival_gates()
        rivals = [c for c in self.seen if self.is_accurate(c) and c.two_qubit_gates <= limit]
        if not rivals:
            if self.stop_reason == "finished":
                self.stop_reason = "work_limit"
            lowest = min(c.infidelity for c in self.seen)
            return _shortest(c for c in self.seen if c.infidelity <= NEARLY_AS_GOOD * lowest)
        rivals.sort(key=lambda c: (rank(c, 0), c.two_qubit_gates))
        if len(rivals) == 1 or self.goal.is_open:
            return rivals[0]
        best, lowest_rank = _shortest(self.seen), (math.inf, -math.inf)
        for rival in rivals:
            if rank(rival, 0) >= lowest_rank[0]:
                break
            own = rank(rival, self._lowered(rival).n_2qb_gates()), -rival.success_probability
            if own < lowest_rank:
                best, lowest_rank = rival, own
        return best

    def _error(self, candidate: Candidate) -> float:
        """The infidelity, or none if it is only rounding."""
        is_exact = candidate.infidelity <= min(ROUNDING, self.objective.tolerance or 1)
        return 0.0 if is_exact else candidate.infidelity

    def _cost(self, candidate: Candidate) -> float:
        return self._error(candidate) + self._noise(candidate)[0]

    def _rival_gates(self) -> float:
        """The estimate beyond which a candidate cannot beat one that is accurate enough."""
        enough = (c for c in self.seen if self.objective.is_enough(self._cost(c)))
        return ESTIMATE_SLACK * min((c.two_qubit_gates for c in enough), default=math.inf)

    def _gate_limit(self) -> float:
        budget = 0 if self.objective.budget == UNLIMITED else self.objective.budget
        return min(max(GATE_LIMIT[self.goal.effort], budget), MAX_GATES, self._rival_gates())

    def _is_last(self, candidate: Candidate) -> bool:
        """Whether no dearer candidate of the same sequence can be the best."""
        if candidate.infidelity <= ROUNDING or self.objective.is_enough(candidate.infidelity):
            return True
        if candidate.two_qubit_gates > self.objective.budget:
            return self._lowered(candidate).n_2qb_gates() > self.objective.budget
        harmed = self._noise(candidate)[1]
        return harmed > 0 and harmed >= min(map(self._cost, self.seen))


def _lowered(device: Device, candidate: Candidate) -> Circuit:
    return device.lower(candidate.design.circuit)


def _noise_estimate(
    objective: Objective, lowered: Callable[[Candidate], Circuit], candidate: Candidate
) -> tuple[float, float]:
    """What noise adds to the accepted shots' infidelity, and the share of all shots that it harms.

    A harmed shot is taken to be useless, and accepted as often as a sound one or as random
    ancillas would be, whichever is more. So noise weighs more where success is rare.
    """
    if objective.noise is None:
        return 0.0, 0.0
    gates = read_native(lowered(candidate).to_dict()).gates
    harmed = objective.penalty(0.0, np.abs([gate.angle for gate in gates if gate.is_two_qubit]))
    success = candidate.success_probability
    useless = harmed * max(success, 2.0 ** -len(candidate.design.postselect))
    return (1 - candidate.infidelity) * useless / ((1 - harmed) * success + useless), harmed


def _shortest(candidates: Iterable[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.two_qubit_gates)
