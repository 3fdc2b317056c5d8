"""The moves of a search over circuits: grow by the best-scored gates, or prune the least missed.

A move's *count* is the gates that it adds, and is negative if it prunes.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, random_gates
from tnprep.engine.circuits.depth import DepthLimit
from tnprep.engine.circuits.draws import new_stream
from tnprep.engine.circuits.flat import flat, unflat
from tnprep.engine.circuits.model import NO_SLOTS, Modelled
from tnprep.engine.circuits.shapes import KEYS
from tnprep.engine.circuits.slots import draw_slots
from tnprep.engine.optimise.dense import CompiledProblem, Fit
from tnprep.engine.optimise.marquardt import Schedule
from tnprep.engine.optimise.proposals import Move, Rules, open_slots, propose
from tnprep.engine.optimise.step import step
from tnprep.objective import UNLIMITED

TRIALS = 2  # of a move that changes one gate; a batch of gates has one trial
DAMPING = 0.015  # of the scores, as a share of the cost: the model holds only for short steps
MOVE_WORK = 5e4  # of a move's own arithmetic
_NO_LIMIT = DepthLimit.whole(UNLIMITED, 0)


class Moves:
    """Grows and prunes the circuits of any `Modelled` cost, and counts the work.

    `Rules` explains the arguments.
    """

    def __init__(
        self,
        pairs: Array,
        weights: Array,
        slots: int,
        score_noise: float,
        rng: np.random.Generator,
        limit: DepthLimit | None = None,
    ) -> None:
        if not len(pairs):
            raise ValueError("A search needs at least one pair of qubits that may take a gate.")
        self.rng, self.limit, self.work = rng, limit, 0.0
        state = np.zeros(KEYS, np.uint8), new_stream(rng)
        pairs = np.ascontiguousarray(pairs)
        self.rules = Rules(pairs, weights, slots, score_noise, limit or _NO_LIMIT, *state)

    def step(
        self,
        problem: CompiledProblem,
        start: Fit,
        count: int,
        schedule: Schedule,
        trials: int = 0,
        nudge: float = 0.0,
    ) -> Fit:
        """The best of the move's trials once fitted, or `start` if there is none."""
        old, move = start.ansatz, _move(problem, start, count, trials or TRIALS, nudge)
        pairs, x, cost, work = step(problem.compiled(old), self.rules, flat(old), move, schedule)
        self.work += work + MOVE_WORK
        return problem.fit_at(unflat(pairs, x, old), cost) if cost < np.inf else start

    def trials(self, problem: Modelled, start: Fit, count: int) -> Iterator[Ansatz]:
        """What `step` would fit, for a problem that has no compiled steps."""
        circuit, slots, like = flat(start.ansatz), NO_SLOTS, start.ansatz
        self.work += MOVE_WORK
        if count > 0:
            circuit, slots = open_slots(self.rules, circuit, count, circuit.qubits)
            if not len(slots):
                return
        model = problem.model(unflat(circuit.pairs, circuit.x, like), slots)
        self.work += model.work
        made = propose(self.rules, circuit, model, slots, _move(problem, start, count, TRIALS, 0.0))
        yield from (unflat(pairs, x, like) for pairs, x in zip(*made, strict=True))

    def with_random_gate(self, ansatz: Ansatz) -> Ansatz:
        """The circuit with one more gate of a large angle, for where no slope shows the way."""
        slot = draw_slots(ansatz.pairs, self.rules.pairs, self.rules.weights, 1, self.rules.stream)
        pair = self.rng.permuted(slot[:, 1:], axis=1)
        return ansatz.inserted(slot[:, 0], pair, random_gates(ansatz, 1, 1.0, self.rng))


def damping_for(problem: Modelled, start: Fit) -> float:
    return max(DAMPING * start.cost, problem.least_damping)


def _move(problem: Modelled, start: Fit, count: int, trials: int, nudge: float) -> Move:
    return Move(count, damping_for(problem, start), trials, nudge)
