"""A random walk over circuits for one dense problem, by growing and pruning gates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.optimise.dense import DenseProblem, Fit
from tnprep.engine.optimise.gate_scoring import score_insertions, score_removals
from tnprep.methods.search.layout import random_gates
from tnprep.objective import Front, Objective

SLOTS = 80  # places scored for a new gate
KNOWN_PAIRS = 4.0  # the pull towards pairs that already have a gate
TRIALS = 2  # of the best-scored moves, each fitted in full
DAMPING = 0.05  # of the scores, as a share of the error: the model holds only for short steps
SCORE_NOISE = 0.3  # of the scores' logarithm, so that a walk does not repeat itself
DEPTH = 3  # the most gates by which an excursion leaves its level
TEMPERATURE = 0.05  # the share by which an accepted excursion may raise the error
ITERATIONS, FIRST_ITERATIONS = 12, 100
TOLERANCE = 3e-3
STRIDE = 16  # far from its level, a walk changes one gate in this many at a time
STALL = 1e-3  # a gate that gains less than this share of the error has found nothing


class Walk:
    """Keeps the best circuit at each gate count. `distances` (qubits, qubits) guides new gates."""

    def __init__(
        self,
        problem: DenseProblem,
        start: Ansatz,
        objective: Objective,
        distances: Array,
        rng: np.random.Generator,
    ) -> None:
        self.objective, self.front, self.work = objective, Front[Fit](), 0.0
        self._problem, self._rng = problem, rng
        self._pairs = np.array(np.triu_indices(problem.qubit_count, 1)).T
        nearness = 1 / (1 + distances[self._pairs[:, 0], self._pairs[:, 1]])
        self._nearness = nearness / nearness.sum()
        self.current = self.best = Fit(start, math.inf)
        self.current = self.best = self._fit(start, FIRST_ITERATIONS)

    def settle(self, work: float, should_stop: Callable[[], bool]) -> Walk:
        """Reach the objective, and shed the gates that it does not need, unless `work` runs out."""
        end = self.work + work
        while self.work < end and self._approach() and not should_stop():
            pass
        return self

    def advance(self, work: float, should_stop: Callable[[], bool]) -> Walk:
        """Look for something better than `best`."""
        end = self.work + work
        while self.work < end and self.objective.gates_to_try(self.best) >= 0 and not should_stop():
            if not self._approach():
                self._excursion(should_stop)
        return self

    def _approach(self) -> bool:
        """Take a step towards the objective's level, unless the walk is there."""
        gates = self.current.gate_count
        gap = max(self.objective.gates_to_try(self.best), 0) - gates
        if gap == 0:
            return False
        count = max(1, min(abs(gap) // 3, gates // STRIDE))
        moved = self._grow(self.current, count) if gap > 0 else self._prune(self.current, count)
        if gap > 0 and moved.cost > (1 - STALL) * self.current.cost:
            moved = self._best_of([moved.ansatz, self._shaken(moved.ansatz)], FIRST_ITERATIONS)
        self.current = moved
        return True

    def _excursion(self, should_stop: Callable[[], bool]) -> None:
        trial, best = self.current, self.best
        depth = int(self._rng.integers(1, DEPTH + 1))
        moves = [self._grow, self._prune]
        if self._rng.random() < 0.5 and trial.gate_count >= depth:
            moves.reverse()
        for move in moves:
            for _ in range(depth):
                if should_stop():
                    return
                trial = move(trial, 1)
        if trial.cost < self.current.cost * math.exp(TEMPERATURE * self._rng.exponential()):
            self.current = trial
        if self.best is not best:
            self.current = replace(self.best, ansatz=absorb(self.best.ansatz))

    def _fit(self, ansatz: Ansatz, iterations: int, bar: float = math.inf) -> Fit:
        fit, work = self._problem.fit(ansatz, iterations=iterations, tolerance=TOLERANCE, bar=bar)
        self.work += work
        self.front.offer(fit)
        if self.objective.rank(fit) < self.objective.rank(self.best):
            self.best = fit
        return fit

    def _best_of(self, trials: Iterable[Ansatz], iterations: int = ITERATIONS) -> Fit:
        first, *others = trials
        best = self._fit(first, iterations)
        for trial in others:
            best = min(best, self._fit(trial, iterations, best.cost), key=lambda fit: fit.cost)
        return best

    def _shaken(self, ansatz: Ansatz) -> Ansatz:
        """The circuit with large random angles, for a target with no slope, such as a cat state."""
        turns = self._rng.normal(size=ansatz.rotations.shape)
        gates = random_gates(ansatz, ansatz.gate_count, 1.0, self._rng)
        return Ansatz(turns, ansatz.pairs, gates)

    def _slots(self, ansatz: Ansatz, count: int) -> Array:
        """Random places (gates before it, qubit, qubit), each just after a gate on its qubits."""
        qubits = ansatz.qubit_count
        used = np.zeros((qubits, qubits), bool)
        used[ansatz.pairs[:, 0], ansatz.pairs[:, 1]] = True
        known = (used | used.T)[self._pairs[:, 0], self._pairs[:, 1]]
        weights = np.cumsum(self._nearness + KNOWN_PAIRS * known / len(known))
        pairs = self._pairs[np.searchsorted(weights, self._rng.random(count) * weights[-1])]
        acts = np.zeros((qubits, ansatz.gate_count + 1), bool)
        acts[:, 0] = acts[ansatz.pairs.T, np.arange(1, ansatz.gate_count + 1)] = True
        after = acts[pairs[:, 0]] | acts[pairs[:, 1]]
        positions = (after * self._rng.random(after.shape)).argmax(axis=1)
        keys = np.unique((positions * qubits + pairs[:, 0]) * qubits + pairs[:, 1])
        return np.column_stack([keys // qubits**2, keys // qubits % qubits, keys % qubits])

    def _ranking(self, scores: Array) -> Array:
        return np.argsort(scores * np.exp(SCORE_NOISE * self._rng.normal(size=len(scores))))

    def _grow(self, fit: Fit, count: int) -> Fit:
        slots = self._slots(fit.ansatz, SLOTS + 8 * count)
        scored = score_insertions(self._problem, fit, slots, DAMPING * fit.cost)
        self.work += scored.work
        order = self._ranking(-scored.gains)
        choices = order[:TRIALS, None]
        if count > 1:  # gates on the same pair would mostly be after the same gain
            _, firsts = np.unique(np.sort(scored.pairs[order], axis=1), axis=0, return_index=True)
            choices = order[np.sort(firsts)[None, :count]]
        return self._best_of(
            fit.ansatz.inserted(scored.positions[k], scored.pairs[k], scored.gates[k])
            for k in choices
        )

    def _prune(self, fit: Fit, count: int) -> Fit:
        scored = score_removals(self._problem, fit, DAMPING * fit.cost)
        self.work += scored.work
        order = self._ranking(scored.losses)
        choices = order[:TRIALS, None]
        if count > 1:  # two gates on one qubit may each count on the other to make up for it
            _, firsts = np.unique(fit.ansatz.pairs[order].max(axis=1), return_index=True)
            choices = order[np.sort(firsts)[None, :count]]
        return self._best_of(scored.without(k) for k in choices)
