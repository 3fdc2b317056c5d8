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
LAYERS = (0, 1, 2)  # of the staircases that walks start from, in turn
DECAY = 3.0  # about how the log error falls as the gates grow by their own number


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
    def work(self) -> float:
        return sum(walk.work for walk in self.walks)

    def fits(self) -> list[Fit]:
        """Each walk's front."""
        return [fit for walk in self.walks for fit in walk.front.fits()]

    def run(self, known: Ansatz | None, work: float, report: Callable[[float], None]) -> None:
        """Spend `work` on founding walks, one from `known`, and then on ever fewer of them."""
        self._found([known, None], work / 2)
        while not self.control.should_stop():
            report(self.work / work)
            each = self.work / len(self.walks)
            room = min((FOUNDING_SHARE * work - self.work) / each, MOST_WALKS - len(self.walks))
            if room < 2:
                break
            self._found([None] * min(2 * int(room / 2), 2 * len(self.walks)), 4 * each)
        alive, founders = list(self.walks), len(self.walks)
        for done in range(ROUNDS):
            if self.control.should_stop() or self.work >= work:
                break
            size = max(2, 2 * round((founders / 2) ** (1 - (done + 1) / (ROUNDS - 2))))
            alive = self._advance(alive, size, (work - self.work) / (ROUNDS - done))
            report(self.work / work)

    def _found(self, starts: Sequence[Ansatz | None], work: float) -> None:
        """Add a walk from each start (None for a staircase), with at most `work` each."""

        def attempt(task: tuple[int, Ansatz | None, np.random.Generator]) -> Walk:
            number, start, rng = task
            start = start or self.layout.staircase(self.product, LAYERS[number % len(LAYERS)], rng)
            stop = self.control.should_stop
            walk = Walk(self.problem, start, self.aim, self.layout.distances, rng, stop)
            self.walks.append(walk)  # at once, so that Ctrl-C finds it
            walk.settle(work)
            return walk

        earlier = list(self.walks)
        numbers = range(len(earlier), len(earlier) + len(starts))
        tasks = zip(numbers, starts, self.rng.spawn(len(starts)), strict=True)
        self.walks = earlier + self.control.map(attempt, tasks)

    def _advance(self, walks: list[Walk], size: int, work: float) -> list[Walk]:
        """Share `work` among the `size` best of `walks`, and return those."""
        level = self.aim.level(min((walk.best for walk in walks), key=self.aim.rank))
        kept = sorted(walks, key=lambda walk: _promise(walk, level))[:size]
        self.control.map(lambda walk: walk.advance(work / len(kept)), kept)
        return kept


def _promise(walk: Walk, level: int) -> float:
    """The walk's log error at `level`, extrapolated if it has not been there."""
    nearest = min(walk.front.fits(), key=lambda fit: abs(fit.gate_count - level))
    away = (nearest.gate_count - level) / max(level, 1)
    return math.log(max(nearest.error, 1e-300)) + DECAY * max(away, 0)
