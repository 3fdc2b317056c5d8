"""The moves of a search over circuits: grow by the best-scored gates, or prune the least missed.

A move returns trial circuits, the most promising first. Its caller fits them and keeps the best.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, random_gates
from tnprep.engine.circuits.depth import DepthLimit
from tnprep.engine.circuits.shapes import KEYS, choose_shapes, shape_keys
from tnprep.engine.circuits.slots import draw_slots
from tnprep.engine.optimise.gate_scoring import (
    Insertions,
    Modelled,
    score_insertions,
    score_removals,
)

TRIALS = 2  # of a move that changes one gate; a batch of gates has one trial
DAMPING = 0.015  # of the scores, as a share of the cost: the model holds only for short steps
SLOTS_PER_GATE = 8  # scored beyond `slots`, for each gate to be added
OVERDRAW = 4  # times as many slots are drawn under a depth limit, where most have no room
TABU = 2.0  # a shape that was tried n times has a score that is worse by (1 + n) to this power
SMALLEST_GAIN = 1e-100
_LIMIT_WORK = 2e5  # of finding which


@dataclass
class Moves:
    """Grows and prunes the circuits of any `Modelled` cost, and counts the work of the scores."""

    pairs: Array  # (count, 2): those that may take a gate, each one way round
    weights: Array  # (count,): how often to try each, summing to 1
    slots: int  # how many to draw and score
    score_noise: float  # of the scores' logarithm, so that a search does not repeat itself
    rng: np.random.Generator
    work: float = 0.0
    limit: DepthLimit | None = None  # which the circuits keep to; then a move may have no trial
    _visits: Array = field(default_factory=lambda: np.zeros(KEYS, np.uint8))  # by shape

    def __post_init__(self) -> None:
        if not len(self.pairs):
            raise ValueError("A search needs at least one pair of qubits that may take a gate.")

    def grown(
        self, problem: Modelled, ansatz: Ansatz, cost: float, count: int, angle: float = 0.0
    ) -> Iterator[Ansatz]:
        """Trials with `count` more gates, whose random angles are of the order of `angle`."""
        ansatz = self._rescheduled(ansatz)
        slots = self._slots(ansatz, self.slots + SLOTS_PER_GATE * count)
        if not len(slots):
            return iter(())
        scored = score_insertions(problem, ansatz, slots, DAMPING * cost)
        self.work += scored.work
        if count == 1:
            choices = self._insertions(ansatz, scored, scored.gains, self.score_noise, TRIALS)
        else:
            choices = self._choices(ansatz, scored, self._ranking(-scored.gains), count)
        if angle:
            width = len(ansatz.bases[0])
            scored.gates[:, :width] = angle * self.rng.normal(size=(len(scored.gates), width))
        return (scored.put_into(ansatz, chosen) for chosen in choices)

    def pruned(
        self, problem: Modelled, ansatz: Ansatz, cost: float, count: int
    ) -> Iterator[Ansatz]:
        """Trials with up to `count` fewer gates."""
        scored = score_removals(problem, ansatz, DAMPING * cost)
        self.work += scored.work
        if count == 1:
            choices = self._removals(ansatz, scored.losses, self.score_noise, TRIALS)
        else:  # two gates on one qubit may each count on the other to make up for it
            order = self._ranking(scored.losses)
            choices = order[is_first(ansatz.pairs[order].max(axis=1))][None, :count]
        return map(scored.without, choices)

    def with_random_gate(self, ansatz: Ansatz) -> Ansatz:
        """The circuit with one more gate of a large angle, for where no slope shows the way."""
        slot = self._slots(ansatz, 1)
        pair = self.rng.permuted(slot[:, 1:], axis=1)
        return ansatz.inserted(slot[:, 0], pair, random_gates(ansatz, 1, 1.0, self.rng))

    def _slots(self, ansatz: Ansatz, count: int) -> Array:
        """At most `count` random slots, distinct and sorted by time."""
        draws = self.rng.random((count * (OVERDRAW if self.limit else 1), 2))
        positions, drawn = draw_slots(ansatz.pairs, self.pairs, self.weights, draws).nonzero()
        slots = np.column_stack([positions, self.pairs[drawn]])
        if self.limit:
            slots = slots[self.limit.room(ansatz.pairs, slots) > 0]
            slots = slots[np.sort(self.rng.permutation(len(slots))[:count])]
        return slots

    def _rescheduled(self, ansatz: Ansatz) -> Ansatz:
        """The gates layer by layer, so that every gap in the layers is a slot."""
        if not self.limit:
            return ansatz
        self.work += _LIMIT_WORK
        layers = self.limit.schedule(ansatz.pairs, self.rng)
        return ansatz.selected(np.argsort(layers + self.rng.random(len(layers))))

    def _choices(
        self, ansatz: Ansatz, scored: Insertions, order: Array, count: int, size: int = 1
    ) -> Array:
        """Each trial's candidates, of which each stands for `size` gates."""
        if count == 1:
            return order[:TRIALS, None]
        # Gates on the same pair would mostly be after the same gain.
        keys = np.sort(scored.pairs[order], axis=1) @ [ansatz.qubit_count, 1]
        order = order[np.argsort(~is_first(keys), kind="stable")][:count]
        chosen: list[int] = []
        for candidate in order.tolist() if self.limit else ():
            k = np.repeat([*chosen, candidate], size)
            if self.limit and self.limit.holds(scored.put_into(ansatz, k).pairs):
                chosen.append(candidate)
        return np.array([chosen or order])

    def _insertions(
        self, ansatz: Ansatz, scored: Insertions, gains: Array, noise: float, trials: int
    ) -> Array:
        """The candidates (trials, 1) to add: of a high gain, and for shapes seldom tried."""
        keys = shape_keys(ansatz.pairs, ansatz.qubit_count, scored.positions, scored.pairs)
        scores, draws = 1 / np.maximum(gains, SMALLEST_GAIN), self.rng.normal(0, noise, len(keys))
        return choose_shapes(scores, draws, keys, self._visits, TABU, trials)

    def _removals(self, ansatz: Ansatz, losses: Array, noise: float, trials: int) -> Array:
        """Likewise the gates to remove."""
        gates, draws = np.arange(len(losses)), self.rng.normal(0, noise, len(losses))
        keys = shape_keys(ansatz.pairs, ansatz.qubit_count, gates, ansatz.pairs[:0])
        return choose_shapes(losses, draws, keys, self._visits, TABU, trials)

    def _ranking(self, scores: Array) -> Array:
        return np.argsort(scores * np.exp(self.rng.normal(0, self.score_noise, len(scores))))


def is_first(keys: Array) -> Array:
    """Marks the first of each key."""
    marks = np.zeros(len(keys), bool)
    marks[np.unique(keys, return_index=True)[1]] = True
    return marks
