"""Error estimation and global pivot search for cross interpolation, after each sweep."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox, distinct
from tnprep.networks.cross.discontinuities import edge_error
from tnprep.networks.cross.estimate import Estimate, estimate_error, log_residuals
from tnprep.networks.cross.peaks import climb
from tnprep.networks.svd import residual
from tnprep.networks.tree.comb import Comb

CHECK_POINTS = 400  # from each distribution, after each sweep
CHECK_LINES = 128  # searched for jumps, once the points find little error
AUDIT_POINTS = 1500  # likewise, for the error that is reported
AUDIT_LINES = 256
HIDING = 10  # errors hide if the lines find this many times as much as the points
JUMP_EFFORT = 4  # then multiplies the points and the lines, and the audit's lines twice
URGENT_POINTS = 24  # of hidden error, which every bond of the next sweep must try
TRIALS = 128  # of each kind: enough for the largest bond
SEARCH_STARTS = 4  # of each kind, in the search for the worst error
SEARCH_ROUNDS = 3


class Inspector:
    """Measures canonical combs against the target, and keeps the points that showed most.

    `state` is the target's unit-norm table, if there is one. Errors below `goal` need no feedback.
    """

    def __init__(
        self,
        box: BlackBox,
        peaks: np.ndarray,
        goal: float,
        state: np.ndarray | None,
        rng: np.random.Generator,
    ) -> None:
        self.is_exact = state is not None
        self._box, self._peaks, self._goal, self._state, self._rng = box, peaks, goal, state, rng
        self._effort = 1
        self._urgent = self._worst = peaks[:0]
        self._kinds = [box.uniform(TRIALS, rng) for _ in range(4)]

    def feedback(self) -> tuple[np.ndarray, np.ndarray]:
        """The points that every bond must try, and further ones with each kind in turn."""
        kinds = [np.concatenate([self._worst, self._kinds[0]]), *self._kinds[1:]]
        trials = np.stack([kind[:TRIALS] for kind in kinds], axis=1).reshape(4 * TRIALS, -1)
        return np.concatenate([self._peaks, self._urgent]), trials

    def sample(self, comb: Comb, guides: Sequence[Comb], count: int = CHECK_POINTS) -> Estimate:
        """The error on random points."""
        fit = estimate_error(self._box, comb, guides, count * self._effort, self._rng)
        bad = fit.points[np.argsort(-fit.shares, kind="stable")]
        self._kinds = [fit.points[TRIALS:], bad, fit.points[fit.count :], fit.points]
        self._urgent = self._worst = self._peaks[:0]
        return fit

    def scrutinise(self, comb: Comb, fit: Estimate, lines: int = CHECK_LINES) -> float:
        """The error of `fit`, with what random points may miss."""
        if self._state is None:
            error, self._worst = edge_error(self._box, comb, fit, lines * self._effort, self._rng)
            error = max(error, fit.error)
        else:
            weights = np.abs(residual(self._state, comb)) ** 2
            count = min(URGENT_POINTS, len(weights))
            flat = self._rng.permutation(np.argpartition(weights, -count)[-count:])
            self._worst = np.stack(np.unravel_index(flat, self._box.target.grid.shape), axis=1)
            error = min(1.0, float(weights.sum()))
        if error > max(HIDING * fit.error, self._goal):
            self._effort, self._urgent = JUMP_EFFORT, distinct(self._worst[:URGENT_POINTS])
        return error

    def audit(self, comb: Comb, guides: Sequence[Comb]) -> tuple[float, float]:
        """The error by a larger check, and the log of the target's norm."""
        fit = self.sample(comb, guides, AUDIT_POINTS)
        return self.scrutinise(comb, fit, AUDIT_LINES * self._effort), fit.log_norm

    def search(self, comb: Comb, fit: Estimate) -> float:
        """The log of the largest error at one point that a climb finds."""
        height = partial(log_residuals, self._box, comb, fit)
        pool = np.concatenate([self._peaks, fit.points])
        highest = pool[np.argsort(-height(pool), kind="stable")[:SEARCH_STARTS]]
        heaviest = fit.points[np.argsort(-fit.shares, kind="stable")[:SEARCH_STARTS]]
        starts = distinct(np.concatenate([highest, heaviest]))
        points, heights = climb(self._box, height, starts, SEARCH_ROUNDS, self._rng)
        self._worst = np.concatenate([points[:1], self._worst[:URGENT_POINTS], points[1:]])
        return float(heights[0])
