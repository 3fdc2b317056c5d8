"""The choice among circuits that meet the goal, where a few more gates may buy far more success."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator

from tnprep.methods.analytic.design import Candidate
from tnprep.methods.analytic.refusals import MIN_SUCCESS
from tnprep.methods.protocol import Goal

WORTH_MORE_GATES = 3  # a longer circuit is taken if an accepted shot is this many times cheaper
LOOK_AHEAD = 2.5  # the search ends at this many times the gates of the shortest circuit


class Shortlist:
    """Holds back the candidates that meet a goal of infidelity until the best is known."""

    def __init__(self, goal: Goal) -> None:
        self._wanted = goal.infidelity or 0
        self._deadline = time.monotonic() + (goal.seconds or math.inf)
        self._meeting: list[Candidate] = []
        self._interrupted = False

    def filtered(self, climbs: Iterable[Iterable[Candidate]]) -> Iterator[Iterable[Candidate]]:
        """Ladders of the rungs that miss the goal, and last the best rung that meets it."""
        for climb in climbs:
            yield self._misses(climb)
            if self._interrupted or (self._meeting and time.monotonic() > self._deadline):
                break
        if self._meeting:
            bound = WORTH_MORE_GATES * min(map(_gates_a_success, self._meeting))
            worthy = (rung for rung in self._meeting if _gates_a_success(rung) <= bound)
            yield [min(worthy, key=lambda rung: rung.two_qubit_gates)]
        if self._interrupted:
            raise KeyboardInterrupt

    def _misses(self, climb: Iterable[Candidate]) -> Iterator[Candidate]:
        try:
            for rung in climb:
                if rung.infidelity <= self._wanted and rung.success_probability >= MIN_SUCCESS:
                    self._meeting.append(rung)
                elif not self._meeting:
                    yield rung
                if self._meeting and (time.monotonic() > self._deadline or self._is_last(rung)):
                    return
        except KeyboardInterrupt:
            self._interrupted = True

    def _is_last(self, rung: Candidate) -> bool:
        """Whether no longer circuit is worth trying, even one that accepts every shot."""
        fewest = min(each.two_qubit_gates for each in self._meeting)
        worthwhile = min(map(_gates_a_success, self._meeting)) / WORTH_MORE_GATES
        return rung.two_qubit_gates >= min(LOOK_AHEAD * fewest, max(worthwhile, fewest))


def _gates_a_success(rung: Candidate) -> float:
    return rung.two_qubit_gates / rung.success_probability
