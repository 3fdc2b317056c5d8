"""Multi-start local search with successive halving, for a target that fits a statevector.

A walk is one run of the local search.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.depth import DepthLimit
from tnprep.engine.control import Control, ShouldStop
from tnprep.engine.optimise.dense import DenseProblem, Fit
from tnprep.engine.optimise.local_search import LocalSearch, search_for
from tnprep.methods.search.layout import InteractionTree
from tnprep.objective import UNLIMITED, Objective

FOUNDING_SHARE = 0.2  # of the work goes into first attempts, whose results differ widely
MOST_WALKS = 256
ROUNDS = 12
LAYERS = (0, 0, 0, 1, 0, 0, 0, 2)  # of the walks' first staircases, in turn: none is mostly best
WALKS_PER_TREE = 3
DECAY = 3.0  # about how the log error falls as the gates grow by their own number


@dataclass
class Population:
    """`problem` prepares a state that `product` is near. Each walk keeps to one of the `trees`.

    The walks have the kind of gates that `product` states.
    """

    problem: DenseProblem
    trees: Sequence[InteractionTree]
    product: Ansatz
    objective: Objective
    control: Control
    rng: np.random.Generator
    first_work: float = 0.0  # that each of the first walks may take to settle, whatever the total
    walks: list[LocalSearch] = field(default_factory=list)

    @property
    def work(self) -> float:
        return sum(walk.work for walk in self.walks)

    def fits(self) -> list[Fit]:
        """Each walk's front."""
        return [fit for walk in self.walks for fit in walk.front.circuits()]

    def run(self, known: Sequence[Ansatz], work: float, report: Callable[[float], bool]) -> None:
        """Spend `work` on founding walks, some from `known`, and then on ever fewer of them.

        `report` is told the share that is done, and says whether that is enough.
        """
        self._found([*known, None] if known else [None, None], max(work / 2, self.first_work))
        while not self.control.should_stop():
            if report(self.work / work):
                return
            each = self.work / len(self.walks)
            room = min((FOUNDING_SHARE * work - self.work) / each, MOST_WALKS - len(self.walks))
            if room < 2:
                break
            self._found([None] * min(2 * int(room / 2), 2 * len(self.walks)), 4 * each)
        alive, founders = list(range(len(self.walks))), len(self.walks)
        for done in range(ROUNDS):
            if self.control.should_stop() or self.work >= work:
                break
            size = max(2, 2 * round((founders / 2) ** (1 - (done + 1) / (ROUNDS - 2))))
            alive = self._advance(alive, size, (work - self.work) / (ROUNDS - done))
            if report(self.work / work):
                return

    def _found(self, starts: Sequence[Ansatz | None], work: float) -> None:
        """Add a walk from each start (None for a staircase), with at most `work` each."""
        tasks: list[Callable[[ShouldStop], LocalSearch | None]] = []
        qubits, depth = self.problem.qubit_count, self.objective.max_depth
        limit = None if depth == UNLIMITED else DepthLimit.whole(depth, qubits)
        for start, rng in zip(starts, self.rng.spawn(len(starts)), strict=True):
            number = len(self.walks) + len(tasks)
            tree = self.trees[number // WALKS_PER_TREE % len(self.trees)]
            if start is None:
                start = tree.staircase(self.product, LAYERS[number % len(LAYERS)], rng)
                if start.depth > depth:
                    start = tree.brickwork(self.product, depth, int(rng.integers(1, 3)), rng)
            else:
                tree = next(tree for tree in self.trees if tree.holds(start.pairs))
            coupling = tree.among(range(qubits))
            found = partial(
                search_for(start), self.problem, start, self.objective, *coupling, rng, limit
            )
            tasks.append(partial(_settled, found, work))
        self.walks += filter(None, self.control.map(tasks))

    def _advance(self, alive: list[int], size: int, work: float) -> list[int]:
        """Share `work` among the `size` best of the walks with these numbers, and return those."""
        walks = self.walks
        level = self.objective.gates_to_try(
            min((walks[k].best for k in alive), key=self.objective.rank)
        )
        kept = sorted(alive, key=lambda k: _promise(walks[k], level))[:size]
        tasks = (partial(walks[k].advance, work / len(kept)) for k in kept)
        for k, walk in zip(kept, self.control.map(tasks), strict=True):
            walks[k] = walk
        return kept


def _settled(
    found: Callable[[], LocalSearch], work: float, should_stop: ShouldStop
) -> LocalSearch | None:
    return None if should_stop() else found().settle(work, should_stop)


def _promise(walk: LocalSearch, level: int) -> float:
    """The walk's log error at `level`, extrapolated if it has not been there."""
    nearest = min(walk.front.circuits(), key=lambda fit: abs(fit.gate_count - level))
    away = (nearest.gate_count - level) / max(level, 1)
    return math.log(max(nearest.cost, 1e-300)) + DECAY * max(away, 0)
