"""Tensor cross interpolation (TCI) in one layout, until its error is within a tolerance.

Each sweep is checked on fresh points, and the worst of them are global pivots for the next.
"""

from __future__ import annotations

import math

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.estimate import difference
from tnprep.networks.cross.inspector import Inspector
from tnprep.networks.cross.sweep import Sweeper, SweepSettings
from tnprep.networks.tree.comb import Comb, CombLayout

BOND_LIMIT = 128  # far beyond what a short circuit can use; a spine tensor then takes 16 MB
REACH_BOND = 48  # from here on a sweep takes seconds
ROUGH_WEIGHT, ROUGH_BOND = 1e-2, 20  # a circuit for such a network has many thousand gates
PRESSED_SHARE, PRESSED_BOND = 0.05, 16  # of the time, after which this bond stands for both
EVALUATION_LIMIT = 10_000_000  # per layout, and EVALUATIONS_PER_QUBIT more per qubit
EVALUATIONS_PER_QUBIT = 20_000
FIT_SHARE = 0.1  # of the tolerance; rounding takes the rest
TRUNCATION_SHARE = 1e-3  # of the tolerance, for all bonds together: interpolation magnifies it
TIGHTENING = 0.03  # of the truncation, after a sweep that gained little and grew no bond
SMALLEST_WEIGHT = 1e-30  # below this, a basis fills with the function's rounding noise
ROUNDING_NOISE = 1e-15  # relative, for each qubit contracted and each unit of log |target|
POINT_SLACK = 3.0  # one point may be off by this many times the allowed root-mean-square error
PATIENCE = 5  # sweeps that neither gain nor grow, before the fit counts as stalled
PATIENCE_AT_LIMIT = 2
COARSE_WEIGHT = 0.03  # cut from each bond in the first sweep of a coarse fit
COARSE_TIGHTENING = 0.1  # of that weight, after each sweep
COARSE_BOND = 24  # beyond this, it would only repeat the fit that failed


class CrossFit:
    """A fit in progress. `comb` is the best so far, canonical, and `error` is its estimate.

    `state` is the target's unit-norm table, if there is one: it then has the last word.
    """

    def __init__(
        self,
        box: BlackBox,
        layout: CombLayout,
        peaks: np.ndarray,
        tolerance: float,
        rng: np.random.Generator,
        state: np.ndarray | None = None,
        give_up: bool = False,
    ) -> None:
        qubits = int(box.widths.sum())
        self.comb: Comb | None = None
        self.guides: list[Comb] = []  # where `comb` differs from the sweep before it
        self.error = math.inf
        self.evaluations = 0
        self.stop_reason: str | None = None
        self._box, self._sweeper = box, Sweeper(box, layout)
        self.layout, self._give_up = layout, give_up
        self._limit = EVALUATION_LIMIT + EVALUATIONS_PER_QUBIT * qubits
        self._weight = TRUNCATION_SHARE * tolerance / qubits
        self._log_peak = float(box.log_sizes(peaks).max())
        self.noise = (ROUNDING_NOISE * (qubits + abs(self._log_peak) + 32)) ** 2  # as an error
        self._goal = max(FIT_SHARE * tolerance, self.noise)
        self._previous: Comb | None = None
        self._inspector = Inspector(box, peaks, self._goal, state, rng)
        self._searched = False
        self._bond = self._idle = 0

    def advance(self) -> None:
        """One sweep and its check. Sets `stop_reason` when there is no more to do."""
        start = self._box.evaluations
        weight = max(self._weight, SMALLEST_WEIGHT)
        anchors, trials = self._inspector.feedback()
        settings = SweepSettings(anchors=anchors, trials=trials, weight=weight, max_bond=BOND_LIMIT)
        last = start + self._limit - self.evaluations
        swept = self._sweeper.sweep(
            settings, lambda: self._box.evaluations > last or self._is_late()
        )
        if swept is None:
            self.stop_reason = "time_cap" if self._is_late() else "evaluation_limit"
        else:
            before = self.error
            comb, log_norm = swept.canonical(teeth_are_isometries=True)
            if log_norm > -math.inf:
                self._check(comb)
            self._pace(gained=self.error < before / 2)
            if self._give_up and not self.stop_reason and self._is_out_of_reach():
                self.stop_reason = "out_of_reach"
        self.evaluations += self._box.evaluations - start

    def resume(self) -> None:
        """Sweeps until there is a reason to stop, even if there was one before."""
        self.stop_reason = None
        while not self.stop_reason:
            self.advance()

    def audit(self) -> float:
        """Measures `error` again, on points that had no say in when the fit stopped.

        Returns the log of the target's norm.
        """
        if self.comb is None:
            return math.nan
        error, log_norm = self._inspector.audit(self.comb, self.guides)
        # Sampling misses a concentrated error far more often than it overstates one.
        self.error = max(self.error, error)
        return log_norm

    def _is_out_of_reach(self) -> bool:
        """Whether the bonds are large, and would be so for a rough circuit too.

        Under a time cap that is decided sooner, to leave another route the time.
        """
        is_pressed = self._box.clock.elapsed > PRESSED_SHARE * self._box.clock.seconds
        bond, rough = (PRESSED_BOND, PRESSED_BOND) if is_pressed else (REACH_BOND, ROUGH_BOND)
        if self.comb is None or self._bond <= bond:
            return False
        return self.comb.rounded(ROUGH_WEIGHT).max_bond > rough

    def _is_late(self) -> bool:
        """The first sweep is always finished, so that there is a comb to return."""
        return self.comb is not None and self._box.clock.has_stopped()

    def _check(self, comb: Comb) -> None:
        # While sweeps gain fast, the check is kept cheap. After that it looks harder.
        earlier = self._previous if self._searched else None
        guides, change = difference(comb, earlier) if earlier else ([], math.inf)
        fit = self._inspector.sample(comb, guides)
        error = fit.error
        self._searched = error <= self._goal or error > self.error / 10
        if self._searched:
            error = self._inspector.scrutinise(comb, fit)
            allowed = self._log_peak + math.log(POINT_SLACK * math.sqrt(self._goal))
            small = self._inspector.search(comb, fit) <= allowed
            # An error at single points, as beside a jump, is harmless once feeding it back has
            # left the state as it was.
            settled = small or change <= self._goal / FIT_SHARE or self._inspector.is_exact
            if error <= self._goal and settled:
                self.stop_reason, guides = "converged", [] if small else guides
        # A sweep that found more of the function replaces one that did not know what it lacked.
        found_more = earlier and change > 10 * error and error < 0.1
        if error <= max(self._goal, self.error) or found_more:
            self.comb, self.guides, self.error = comb, guides, error
        self._previous = comb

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


class CoarseCrossFit(CrossFit):
    """The fallback for a noisy target: truncates less and less while that helps.

    Bonds that hold noise magnify it at every tensor, so a fit that is asked for more accuracy than
    the target's values have can end far worse than their noise.
    """

    def run(self) -> None:
        self._weight = COARSE_WEIGHT
        self.resume()

    def _pace(self, *, gained: bool) -> None:
        self._idle = 0 if gained else self._idle + 1
        self._weight *= COARSE_TIGHTENING
        spent = self._sweeper.largest_bond > COARSE_BOND or self._weight < SMALLEST_WEIGHT
        if spent or self._idle >= PATIENCE:
            self.stop_reason = self.stop_reason or "stalled"
