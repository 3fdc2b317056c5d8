"""Cross interpolation on one layout: sweep, check on fresh points, feed the worst ones back."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from tnprep.networks.blackbox import BlackBox, distinct
from tnprep.networks.comb import Comb, Layout
from tnprep.networks.edges import edge_error
from tnprep.networks.estimate import Estimate, difference, estimate_error, log_residuals
from tnprep.networks.peaks import climb
from tnprep.networks.rounding import canonical_spine
from tnprep.networks.sweep import Plan, Sweeper
from tnprep.networks.table import residual

BOND_LIMIT = 128  # far beyond what a short circuit can use; a spine tensor then takes 16 MB
EVALUATION_LIMIT = 10_000_000  # a layout, and EVALUATIONS_PER_QUBIT more for each qubit
EVALUATIONS_PER_QUBIT = 20_000
FIT_SHARE = 0.1  # of the tolerance; rounding takes the rest
TRUNCATION_SHARE = 1e-3  # of the tolerance, for all bonds together: interpolation magnifies it
TIGHTENING = 0.03  # of the truncation, after a sweep that gained little and grew no bond
SMALLEST_WEIGHT = 1e-30  # below this, a basis fills with the function's rounding noise
CHECK_POINTS = 400  # from each distribution, after each sweep
CHECK_LINES = 128  # searched for jumps, once the points find little error
WORST_ENTRIES = 64  # of a table, fed back after a sweep
ROUNDING_NOISE = 1e-15  # relative, for each qubit contracted and each unit of log |target|
SEARCH_STARTS = 4  # of each kind, in the search for the worst error
SEARCH_ROUNDS = 3
POINT_SLACK = 3.0  # one point may be off by this many times the allowed root-mean-square error
PATIENCE = 5  # sweeps that neither gain nor grow, before the fit counts as stalled
PATIENCE_AT_LIMIT = 2


class Fit:
    """A fit in progress. `comb` is the best so far, canonical, and `error` is its estimate.

    `state` is the target's unit-norm table, if there is one: it then has the last word.
    """

    def __init__(
        self,
        box: BlackBox,
        layout: Layout,
        peaks: np.ndarray,
        tolerance: float,
        rng: np.random.Generator,
        state: np.ndarray | None = None,
    ) -> None:
        qubits = int(box.widths.sum())
        self.comb: Comb | None = None
        self.guides: list[Comb] = []  # where `comb` differs from the sweep before it
        self.error = math.inf
        self.evaluations = 0
        self.stop_reason: str | None = None
        self._box, self._rng, self._sweeper = box, rng, Sweeper(box, layout)
        self.layout, self._state = layout, state
        self._limit = EVALUATION_LIMIT + EVALUATIONS_PER_QUBIT * qubits
        self._weight = TRUNCATION_SHARE * tolerance / qubits
        self._anchors, self._trials = peaks, box.uniform(3 * BOND_LIMIT, rng)
        self._log_peak = float(box.log_sizes(peaks).max())
        self.noise = (ROUNDING_NOISE * (qubits + abs(self._log_peak) + 32)) ** 2  # as an error
        self._goal = max(FIT_SHARE * tolerance, self.noise)
        self._previous: Comb | None = None
        self._searched = False
        self._bond = self._idle = 0

    def advance(self) -> None:
        """One sweep and its check. Sets `stop_reason` when there is no more to do."""
        start = self._box.evaluations
        weight = max(self._weight, SMALLEST_WEIGHT)
        plan = Plan(anchors=self._anchors, trials=self._trials, weight=weight, max_bond=BOND_LIMIT)
        swept = self._sweeper.sweep(plan, start + self._limit - self.evaluations)
        if swept is None:
            self.stop_reason = "evaluation_limit"
        else:
            before = self.error
            comb, is_zero = canonical_spine(swept)
            if not is_zero:
                self._check(comb)
            self._pace(gained=self.error < before / 2)
        self.evaluations += self._box.evaluations - start

    def _check(self, comb: Comb) -> None:
        # While sweeps gain fast, the check is kept cheap. After that it looks harder.
        slow = self._searched and self._previous
        guides, change = difference(comb, slow) if slow else ([], math.inf)
        fit = estimate_error(self._box, comb, guides, CHECK_POINTS, self._rng)
        suspects = fit.points[np.argsort(-fit.shares, kind="stable")]
        error, worst = fit.error, suspects[:0]
        self._searched = error <= self._goal or error > self.error / 10
        if self._searched:
            hidden, worst = self._hidden_error(comb, fit)
            error = max(error, hidden) if self._state is None else hidden
            found, log_worst = self._search(comb, fit, suspects)
            worst = np.concatenate([found[:1], worst, found[1:]])
            # An error at single points, as beside a jump, is harmless once feeding it back has
            # left the state as it was.
            small = log_worst <= self._log_peak + math.log(POINT_SLACK * math.sqrt(self._goal))
            settled = small or change <= self._goal / FIT_SHARE or self._state is not None
            if error <= self._goal and settled:
                self.stop_reason, guides = "converged", [] if small else guides
        # A sweep that found more of the function replaces one that did not know what it lacked.
        if error <= max(self._goal, self.error) or (slow and change > 10 * error and error < 0.1):
            self.comb, self.guides, self.error = comb, guides, error
        self._previous = comb
        # The next sweep tries points of each kind in turn: found bad, drawn bad, typical, uniform.
        kinds = [worst, suspects, fit.points[CHECK_POINTS:], fit.points]
        kinds[0] = np.concatenate([worst, fit.points[BOND_LIMIT:]])
        self._trials = np.stack([kind[:BOND_LIMIT] for kind in kinds], 1).reshape(
            4 * BOND_LIMIT, -1
        )

    def _hidden_error(self, comb: Comb, fit: Estimate) -> tuple[float, np.ndarray]:
        """The error that random points may miss, and where it is largest."""
        if self._state is None:
            return edge_error(self._box, comb, fit, CHECK_LINES, self._rng)
        weights = np.abs(residual(self._state, comb)) ** 2
        count = min(WORST_ENTRIES, len(weights))
        flat = self._rng.permutation(np.argpartition(weights, -count)[-count:])
        flat = flat[np.argsort(-weights[flat], kind="stable")]
        points = np.stack(np.unravel_index(flat, self._box.target.grid.shape), axis=1)
        return min(1.0, float(weights.sum())), points

    def _search(self, comb: Comb, fit: Estimate, suspects: np.ndarray) -> tuple[np.ndarray, float]:
        """The points of largest error that a climb finds, and the log of the largest."""
        height = partial(log_residuals, self._box, comb, fit)
        pool = np.concatenate([self._anchors, fit.points])
        highest = pool[np.argsort(-height(pool), kind="stable")[:SEARCH_STARTS]]
        starts = distinct(np.concatenate([highest, suspects[:SEARCH_STARTS]]))
        points, heights = climb(self._box, height, starts, SEARCH_ROUNDS, self._rng)
        return points, float(heights[0])

    def _pace(self, *, gained: bool) -> None:
        """Tightens the truncation, or gives up, after a sweep that brought nothing."""
        bond = self._sweeper.largest_bond
        grew, self._bond = bond > 1.1 * self._bond, max(bond, self._bond)
        self._idle = 0 if gained or grew else self._idle + 1
        if self.stop_reason or not self._idle:
            return
        self._weight *= TIGHTENING
        if bond == BOND_LIMIT and (self._idle >= PATIENCE_AT_LIMIT or self.error > 0.5):
            self.stop_reason = "bond_limit"
        elif self._idle >= PATIENCE:
            self.stop_reason = "stalled"
