"""The fallback for a noisy target: small bonds, which follow the function and not its noise."""

from __future__ import annotations

from tnprep.networks.cross.fit import Fit

FIRST_WEIGHT = 0.03  # cut from each bond in the first sweep
TIGHTENING = 0.1  # of that weight, after each sweep
LAST_WEIGHT = 1e-30
LARGEST_BOND = 24  # beyond this, it would only repeat the fit that failed
PATIENCE = 5  # sweeps without gain


class CoarseFit(Fit):
    """Cuts less and less from its bonds while that helps, and keeps its best sweep.

    Bonds that hold noise magnify it at every tensor, so a fit that is asked for more accuracy than
    the target's values have can end far worse than their noise.
    """

    def run(self) -> None:
        self._weight = FIRST_WEIGHT
        self.resume()

    def _pace(self, *, gained: bool) -> None:
        self._idle = 0 if gained else self._idle + 1
        self._weight *= TIGHTENING
        spent = self._sweeper.largest_bond > LARGEST_BOND or self._weight < LAST_WEIGHT
        if spent or self._idle >= PATIENCE:
            self.stop_reason = self.stop_reason or "stalled"
