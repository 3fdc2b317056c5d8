"""Iterated local search over the circuits for one dense problem.

A step adds or prunes gates, and refits by Levenberg–Marquardt. The search first heads for its
*level*, the gate count at which the objective wants a better circuit. From there it makes
*excursions* of a few steps out and back, which it accepts by the Metropolis rule.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Protocol

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, random_gates
from tnprep.engine.circuits.depth import DepthLimit
from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.circuits.model import Modelled
from tnprep.engine.optimise.dense import CompiledProblem, Fit
from tnprep.engine.optimise.fixed_moves import FixedAngleMoves
from tnprep.engine.optimise.moves import Moves
from tnprep.objective import Front, Lagrangian, Objective

SLOTS = 110  # places scored for a new gate
SCORE_NOISE = 0.1  # as in `Moves`
DEPTH = 3  # the most gates by which an excursion leaves its level
DOWNWARD = 0.6  # the share of excursions that prune first
FIXED_DEPTH = 3
TEMPERATURE = 0.2  # the share by which an accepted excursion may raise the error
ITERATIONS, FIRST_ITERATIONS = 12, 100
TOLERANCE = 1.5e-2
STRIDE = 16  # far from its level, the search changes one gate in this many at a time
NEARNESS = 1.5  # the power of its distance by which a pair is tried less often
STALL = 1e-3  # a gate that gains less than this share of the error has found nothing
BATCH_GATES = 40  # a priced circuit with more makes its excursions by several gates at once
LOST = 0.1  # under a depth limit, only a circuit with a larger error is started afresh
TOLERATED = 0.3  # prices by which such an excursion may be worse


class Fitted(Modelled, Protocol):
    def fit(
        self, ansatz: Ansatz, *, iterations: int, tolerance: float, bar: float = ...
    ) -> tuple[Fit, float]:
        """The fitted circuit and the work it took."""


class LocalSearch:
    """Keeps the best circuit at each gate count.

    New gates go on the `pairs` (count, 2), and more often where their `distances` are short.
    If `start` keeps to the `limit`, so do all the circuits.
    """

    _kind_of_moves = Moves

    def __init__(
        self,
        problem: Fitted,
        start: Ansatz,
        objective: Objective,
        pairs: Array,
        distances: Array,
        rng: np.random.Generator,
        limit: DepthLimit | None = None,
        first_iterations: int = FIRST_ITERATIONS,
    ) -> None:
        self.objective, self.front, self._fitting_work = objective, Front[Fit](), 0.0
        self.problem, self._rng = problem, rng
        nearness = 1 / (1 + distances) ** NEARNESS
        weights = nearness / nearness.sum()
        self._moves = self._kind_of_moves(pairs, weights, SLOTS, SCORE_NOISE, rng, limit=limit)
        self.current = self.best = Fit(start, math.inf)
        self.current = self.best = self._fit(start, first_iterations)

    @property
    def work(self) -> float:
        return self._fitting_work + self._moves.work

    def settle(self, work: float, should_stop: Callable[[], bool]) -> LocalSearch:
        """Reach the objective, and shed the gates that it does not need, unless `work` runs out."""
        end = self.work + work
        while self.work < end and self._approach() and not should_stop():
            pass
        return self

    def advance(self, work: float, should_stop: Callable[[], bool]) -> LocalSearch:
        """Look for something better than `best`."""
        end = self.work + work
        while self.work < end and self.objective.gates_to_try(self.best) >= 0 and not should_stop():
            if not self._approach():
                self._excursion(should_stop)
        return self

    def _approach(self) -> bool:
        """Take a step towards the objective's level, unless the search is there."""
        gates = self.current.gate_count
        gap = max(self.objective.gates_to_try(self.best), 0) - gates
        if gap == 0:
            return False
        count = max(1, min(abs(gap) // 3, gates // STRIDE))
        moved = self._grow(self.current, count) if gap > 0 else self._prune(self.current, count)
        if gap > 0 and moved.cost > (1 - STALL) * self.current.cost:
            if moved is self.current or (self._moves.limit and moved.cost < LOST):
                return False
            moved = self._best_of([moved.ansatz, self._shaken(moved.ansatz)], FIRST_ITERATIONS)
        self.current = moved
        return True

    def _excursion(self, should_stop: Callable[[], bool]) -> None:
        trial, best = self.current, self.best
        depth = int(self._rng.integers(1, DEPTH + 1))
        moves = [self._grow, self._prune]
        if self._rng.random() < DOWNWARD and trial.gate_count >= depth:
            moves.reverse()
        if self._moves.limit and moves[0] == self._grow and not self._has_level():
            moves.reverse()  # there is no room, or the search would have grown
        for move in moves:
            for _ in range(depth):
                if should_stop():
                    return
                trial = move(trial, 1)
        self._decide(trial, best)

    def _has_level(self) -> bool:
        return self.objective.gates_to_try(self.best) <= self.current.gate_count

    def _decide(self, trial: Fit, best: Fit) -> None:
        """The Metropolis rule, for an excursion before which `best` was the best."""
        if trial.cost < self.current.cost * math.exp(TEMPERATURE * self._rng.exponential()):
            self.current = trial
        if self.best is not best:
            self.current = replace(self.best, ansatz=absorb(self.best.ansatz))

    def _fit(self, ansatz: Ansatz, iterations: int, bar: float = math.inf) -> Fit:
        fit, work = self.problem.fit(ansatz, iterations=iterations, tolerance=TOLERANCE, bar=bar)
        self._fitting_work += work
        return self._kept(fit)

    def _kept(self, fit: Fit) -> Fit:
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
        return replace(ansatz, rotations=turns, gates=gates)

    def _grow(self, fit: Fit, count: int) -> Fit:
        return self._step(fit, count)

    def _prune(self, fit: Fit, count: int) -> Fit:
        return self._step(fit, -count) if fit.gate_count else fit

    def _step(self, fit: Fit, count: int) -> Fit:
        """The best trial of a move, or `fit` if it has none."""
        problem = self.problem
        if isinstance(problem, CompiledProblem) and problem.has_compiled_steps(fit.ansatz):
            schedule = problem.schedule(ITERATIONS, TOLERANCE)
            return self._kept(self._moves.step(problem, fit, count, schedule))
        trials = list(self._moves.trials(problem, fit, count))
        return self._best_of(trials) if trials else fit


class FixedAngleSearch(LocalSearch):
    """The search for a dense problem and fixed-angle gates, whose steps are of one or two gates."""

    _kind_of_moves = FixedAngleMoves

    def _approach(self) -> bool:
        current = self.current
        gap = max(self.objective.gates_to_try(self.best), 0) - current.gate_count
        count = min(abs(gap), max(2, 2 * (current.gate_count // STRIDE)))
        if gap < 0:
            self.current = self._prune(current, count)
        elif gap > 0:
            moved = self._grow(current, count)
            if moved.cost > max((1 - STALL) * current.cost, LOST):
                moved = self._best_of([moved.ansatz, self._shaken(moved.ansatz)], FIRST_ITERATIONS)
            is_free = count > 1 and not self._moves.limit
            if moved.cost < (1 - STALL) * current.cost or is_free:
                self.current = moved
        return self.current.gate_count != current.gate_count

    def _excursion(self, should_stop: Callable[[], bool]) -> None:
        trial, best = self.current, self.best
        level = min(self.objective.gates_to_try(best), trial.gate_count + FIXED_DEPTH)
        for _ in range(int(self._rng.integers(1, FIXED_DEPTH))):
            if self._rng.random() < 0.5:
                trial = self._grow(trial, int(self._rng.integers(1, 3)))
            else:
                trial = self._prune(trial, 1)
        for _ in range(2 * FIXED_DEPTH):
            gap = level - trial.gate_count
            if should_stop() or not gap:
                break
            before, trial = (
                trial,
                self._grow(trial, min(gap, 2)) if gap > 0 else self._prune(trial, 1),
            )
            if trial is before:
                break
        self._decide(trial if trial.gate_count <= level else self.current, best)


def search_for(start: Ansatz) -> type[LocalSearch]:
    """The search that suits the circuit's gates."""
    return FixedAngleSearch if start.fixed_angle else LocalSearch


class PricedSearch(LocalSearch):
    """A search for the least loss at a price per gate, which may be far from its start."""

    def balance(self, price: float, work: float, should_stop: Callable[[], bool]) -> None:
        """Prune and grow in ever smaller strides, for as long as that pays at this price."""
        self.objective, end = Lagrangian(price), self.work + work
        self.best = min(self.front.circuits(), key=self.objective.rank)
        moves, failures = [self._prune, self._grow], 0
        count = max(1, self.best.gate_count // STRIDE)
        while count and self.work < end and not should_stop():
            before = self.best
            if before.gate_count or moves[0] == self._grow:
                moves[0](replace(before, ansatz=absorb(before.ansatz)), count)
            if self.best is before:
                moves.reverse()
                failures += 1
                count //= 1 if failures % 2 else 3
            else:
                failures = 0
        self.current = self.best

    def wander(self, price: float, work: float, should_stop: Callable[[], bool]) -> None:
        """Make excursions from the best circuit at the price of the last `balance`."""
        end, rank = self.work + work, self.objective.rank
        while self.work < end and not should_stop():
            if self.current.gate_count <= BATCH_GATES:
                self._excursion(should_stop)
                continue
            count = int(self._rng.integers(2, 2 + self.current.gate_count // STRIDE))
            first, second = (self._grow, self._prune)[:: self._rng.choice([1, -1])]
            trial = second(first(self.current, count), count)
            if rank(trial)[0] < rank(self.current)[0] + TOLERATED * price * self._rng.exponential():
                self.current = replace(trial, ansatz=absorb(trial.ansatz))
