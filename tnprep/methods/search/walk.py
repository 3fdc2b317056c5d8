"""A random walk over circuits for one dense problem, by growing and pruning gates."""

from __future__ import annotations

import math, os
from collections.abc import Callable

import numpy as np

from tnprep.engine.ansatz import Ansatz, Array
from tnprep.engine.dense import DenseProblem, Fit
from tnprep.engine.surgery import score_insertions, score_removals
from tnprep.methods.search.front import Aim, Front, best_for

K = dict(slots=48, gd=0.1, pd=0.1, gt=2, pt=2, it=12, tol=3e-3, T=0.05, depth=3, noise=0.3, known=4., up=.5, pit=0, far=0.0)
K.update(eval("dict(%s)" % os.environ.get("K", "")))


class Walk:
    def __init__(self, problem, start, aim, affinity, rng, should_stop=lambda: False):
        self.problem, self.aim, self.rng, self.should_stop = problem, aim, rng, should_stop
        self.affinity = affinity
        self.front, self.work = Front(), 0.0
        self._pairs = np.array(np.triu_indices(problem.qubit_count, 1)).T
        self._weights = affinity[self._pairs[:, 0], self._pairs[:, 1]]
        self._weights = self._weights / self._weights.sum()
        self.current = self._fit(start, iterations=100)

    @property
    def best(self):
        return best_for(self.aim, self.front)

    def advance(self, work):
        end = self.work + work
        while self.work < end and not self.should_stop():
            best = self.best
            if self.aim.wants_more(best) and self.current.gate_count >= best.gate_count:
                self.current = self.grow(self.current)
                continue
            level = self.aim.level(best)
            if level < 0: return
            if self.current.gate_count > level:
                self.current = self.prune(self.current)
            elif self.current.gate_count < level:
                self.current = self.grow(self.current)
            else:
                self._excursion()

    def _excursion(self):
        trial = self.current
        depth = int(self.rng.integers(1, K["depth"] + 1))
        moves = [self.grow, self.prune]
        if self.rng.random() > K["up"] and trial.gate_count >= depth:
            moves.reverse()
        for move in moves:
            for _ in range(depth):
                trial = move(trial)
        if K["pit"] and trial.error < self.current.error * 1.2:
            trial = self._fit(trial.ansatz, iterations=K["pit"], tol=K["tol"]/4)
        if trial.error < self.current.error * math.exp(K["T"] * self.rng.exponential()):
            self.current = trial

    def _fit(self, ansatz, iterations, bar=math.inf, tol=None):
        fit, work = self.problem.fit(ansatz, iterations=iterations, tolerance=tol or K["tol"], bar=bar)
        self.work += work
        self.front.offer(fit)
        return fit

    def _best_of(self, trials):
        best = None
        for trial in trials:
            fit = self._fit(trial, K["it"], best.error if best else math.inf)
            if best is None or fit.error < best.error:
                best = fit
        return best

    def _slots(self, ansatz):
        n = ansatz.qubit_count
        used = np.zeros((n, n)); used[ansatz.pairs[:, 0], ansatz.pairs[:, 1]] = 1; used += used.T
        used = used[self._pairs[:, 0], self._pairs[:, 1]] > 0
        w = self._weights + K["known"] * used / len(used)
        w = np.cumsum(w)
        pairs = self._pairs[np.searchsorted(w, self.rng.random(K["slots"]) * w[-1])]
        touches = (ansatz.pairs[None, :, :, None] == pairs[:, None, None, :]).any(axis=(2, 3))
        touches = np.column_stack([np.ones(len(pairs), bool), touches])
        positions = (touches * self.rng.random(touches.shape)).argmax(axis=1)
        keys = np.unique((positions * n + pairs[:, 0]) * n + pairs[:, 1])
        return np.column_stack([keys // (n * n), keys // n % n, keys % n])

    def grow(self, fit):
        scored = score_insertions(self.problem, fit, self._slots(fit.ansatz), K["gd"] * fit.error)
        self.work += scored.work
        gains = scored.gains * np.exp(K["noise"] * self.rng.normal(size=len(scored.gains)))
        order = np.argsort(-gains)[: K["gt"], None]
        return self._best_of(fit.ansatz.inserted(scored.positions[k], scored.pairs[k], scored.gates[k]) for k in order)

    def prune(self, fit):
        scored = score_removals(self.problem, fit, K["pd"] * fit.error)
        self.work += scored.work
        losses = scored.losses * np.exp(K["noise"] * self.rng.normal(size=len(scored.losses)))
        if self.rng.random() < K["far"]: losses = self.rng.random(len(losses))
        return self._best_of(scored.without(k) for k in np.argsort(losses)[: K["pt"], None])
