"""The best of a method's candidates, for each kind of goal.

A method offers ladders: lazy sequences of candidates by rising cost, such as one for each
extension with a rising degree. Each ladder is climbed only as far as it can still win.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from tnprep.circuits.native import read_native
from tnprep.methods.analytic.design import Candidate
from tnprep.methods.analytic.refusals import MAX_GATES, MIN_SUCCESS
from tnprep.methods.protocol import Goal, Progress, ProgressCallback, StopReason
from tnprep.noise.model import NoiseModel

# A ladder is not climbed beyond this many two-qubit gates, unless a budget allows more.
GATE_LIMIT = {"quick": 20_000, "normal": 150_000, "thorough": MAX_GATES}
ROUNDING = 1e-14  # an error below this is not worth another gate
NEARLY_AS_GOOD = 1.05  # of circuits that miss the goal, the cheapest within this factor is kept
ESTIMATE_SLACK = 2  # a candidate whose estimate is this many times the best one's is not built


@dataclass
class Choice:
    """The candidates seen so far. `refused` holds those too large or too rarely accepted."""

    goal: Goal
    progress: ProgressCallback
    seen: list[Candidate] = field(default_factory=list)
    refused: list[Candidate] = field(default_factory=list)
    stop_reason: StopReason = "finished"
    _noisy: dict[int, tuple[float, float]] = field(default_factory=dict)

    def climb(self, ladders: Iterable[Iterable[Candidate]]) -> None:
        deadline = time.monotonic() + (self.goal.seconds or math.inf)
        for ladder in ladders:
            for rung, candidate in enumerate(ladder):
                if candidate.two_qubit_gates > (self._gate_limit() if rung else MAX_GATES):
                    self.refused.append(candidate)
                    break
                if candidate.success_probability < MIN_SUCCESS:
                    self.refused.append(candidate)
                    if candidate.infidelity <= (self.goal.infidelity or ROUNDING):
                        break
                    continue
                self.seen.append(candidate)
                figures = candidate.two_qubit_gates, candidate.infidelity
                self.progress(Progress("choosing the series", None, *figures))
                if time.monotonic() > deadline:
                    self.stop_reason = "time_cap"
                    return
                if candidate.infidelity <= ROUNDING or self._is_last(candidate):
                    break

    def best(self) -> Candidate:
        goal = self.goal
        if goal.infidelity is not None:
            if meeting := self._meeting():
                bound = ESTIMATE_SLACK * min(c.two_qubit_gates for c in meeting)
                return _cheapest([c for c in meeting if c.two_qubit_gates <= bound])
            if self.stop_reason == "finished":
                self.stop_reason = "work_limit"
            lowest = min(c.infidelity for c in self.seen)
            near = (c for c in self.seen if c.infidelity <= NEARLY_AS_GOOD * lowest)
            return min(near, key=lambda c: c.two_qubit_gates)
        ranked = sorted(self.seen, key=lambda c: (max(self._error(c), ROUNDING), c.two_qubit_gates))
        budget = goal.max_two_qubit_gates
        within = (c for c in ranked if budget is None or c.counted_gates <= budget)
        return next(within, min(self.seen, key=lambda c: c.two_qubit_gates))

    def _meeting(self) -> list[Candidate]:
        return [c for c in self.seen if c.infidelity <= (self.goal.infidelity or 0)]

    def _gate_limit(self) -> int:
        limit = max(GATE_LIMIT[self.goal.effort], self.goal.max_two_qubit_gates or 0)
        rivals = (ESTIMATE_SLACK * c.two_qubit_gates for c in self._meeting())
        return min(limit, MAX_GATES, *rivals)

    def _is_last(self, candidate: Candidate) -> bool:
        """Whether no dearer candidate of the same ladder can be the best."""
        goal, budget = self.goal, self.goal.max_two_qubit_gates
        if goal.infidelity is not None:
            return candidate.infidelity <= goal.infidelity
        if budget is not None and budget < candidate.two_qubit_gates:
            return budget < candidate.counted_gates
        if goal.noise is None:
            return False
        lowest = min(map(self._error, self.seen))
        return self._noisy[id(candidate)][1] >= lowest

    def _error(self, candidate: Candidate) -> float:
        if self.goal.noise is None:
            return candidate.infidelity
        if id(candidate) not in self._noisy:
            self._noisy[id(candidate)] = _noisy_estimate(candidate, self.goal.noise)
        return self._noisy[id(candidate)][0]


def _cheapest(candidates: Sequence[Candidate]) -> Candidate:
    if len(candidates) == 1:
        return candidates[0]
    return min(candidates, key=lambda c: (c.counted_gates, -c.success_probability))


def _noisy_estimate(candidate: Candidate, noise: NoiseModel) -> tuple[float, float]:
    """The infidelity of the accepted shots, and the chance of a fault in any shot.

    A shot with a fault is taken to be useless, and accepted as often as a sound one or as random
    ancillas would be, whichever is more. So noise weighs more where success is rare.
    """
    gates = read_native(candidate.lowered.to_dict()).gates
    angles = [gate.angles[0] for gate in gates if gate.name == "ZZPhase"]
    sound = noise.error_free_probability(angles, sum(gate.name == "PhasedX" for gate in gates))
    success = candidate.success_probability
    faulty = (1 - sound) * max(success, 2.0 ** -len(candidate.design.postselect))
    share = sound * success / (sound * success + faulty)
    return 1 - share * (1 - candidate.infidelity), 1 - sound
