"""The search for a target that fits a statevector: many walks, of which the best go on."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from tnprep.engine.ansatz import Ansatz
from tnprep.engine.dense import DenseProblem, Fit
from tnprep.methods.search.aims import Aim
from tnprep.methods.search.control import Control
from tnprep.methods.search.layout import Layout
from tnprep.methods.search.walk import Walk

FOUNDING_SHARE = 0.25  # of the work goes into first attempts, whose results differ widely
MOST_WALKS = 256
ROUNDS = 12
FULL_WORK_GATES = 16  # a smaller circuit has fewer shapes to try, and gets less work
LARGE_GATES, MOST_EXTRA_WORK = 50, 2.5  # a larger one gets more
FIRST_ATTEMPT_WORK = 6  # times the effort may go into reaching the aim at all
LEAST_FIRST_ATTEMPT = 2e10


@dataclass
class Population:
    """`problem` prepares the state whose qubits `layout` describes, and `product` is near it."""

    problem: DenseProblem
    layout: Layout
    product: Ansatz
    aim: Aim
    control: Control
    rng: np.random.Generator
    walks: list[Walk] = field(default_factory=list)

    @property
    def best(self) -> Fit:
        return min((walk.best for walk in self.walks), key=self.aim.rank)

    @property
    def work(self) -> float:
        return sum(walk.work for walk in self.walks)

    def fits(self) -> list[Fit]:
        """Each walk's front."""
        return [fit for walk in self.walks for fit in walk.front.fits()]

    def found(self, starts: Sequence[Ansatz | None], work: float) -> None:
        """Add a walk from each start (None for a random one), with at most `work` each."""

        def attempt(task: tuple[int, Ansatz | None, np.random.Generator]) -> Walk:
            number, start, rng = task
            start = start or self._start(number, rng)
            stop = self.control.should_stop
            walk = Walk(self.problem, start, self.aim, self.layout.distances, rng, stop)
            self.walks.append(walk)  # at once, so that Ctrl-C finds it
            walk.settle(work)
            return walk

        earlier = list(self.walks)
        numbers = range(len(earlier), len(earlier) + len(starts))
        tasks = zip(numbers, starts, self.rng.spawn(len(starts)), strict=True)
        self.walks = earlier + self.control.map(attempt, tasks)

    def evolve(self, effort: float, report: Callable[[float], None]) -> None:
        """Spend about `effort` on founding more walks, and then on ever fewer of them."""
        if self.aim.rank(self.best)[0] == math.inf or self.aim.level(self.best) < 0:
            return
        gates = self.best.gate_count + 1
        work = effort * min((gates / FULL_WORK_GATES) ** 2, max(1, gates / LARGE_GATES))
        work = min(work, MOST_EXTRA_WORK * effort)
        while not self.control.should_stop():
            each = self.work / len(self.walks)
            room = min((FOUNDING_SHARE * work - self.work) / each, MOST_WALKS - len(self.walks))
            if room < 2:
                break
            self.found([None] * min(2 * int(room / 2), 2 * len(self.walks)), 4 * each)
            report(self.work / work)
        alive, founders = list(self.walks), len(self.walks)
        for done in range(ROUNDS):
            if self.control.should_stop() or self.work >= work:
                break
            size = max(2, 2 * round((founders / 2) ** (1 - (done + 1) / (ROUNDS - 2))))
            alive = self._advance(alive, size, (work - self.work) / (ROUNDS - done))
            report(self.work / work)

    def _advance(self, walks: list[Walk], size: int, work: float) -> list[Walk]:
        """Share `work` among the `size` best of `walks`, and return those."""
        best = self.best
        level = self.aim.level(best)
        kept = sorted(walks, key=lambda walk: _promise(walk, level))[:size]
        self.control.map(lambda walk: walk.advance(work / len(kept)), kept)
        return kept

    def _start(self, number: int, rng: np.random.Generator) -> Ansatz:
        return self.layout.staircase(self.product, number % 3, rng)


def _promise(walk: Walk, level: int) -> float:
    """The walk's log error at `level`, extrapolated if it has not been there."""
    fits = [fit for fit in walk.front.fits() if fit.gate_count >= level] or [walk.best]
    loss = math.log(max(fits[0].error, 1e-300))
    return loss + 3 * (fits[0].gate_count - level) / max(level, 1)
