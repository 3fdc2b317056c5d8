"""The record of error against gates."""

from __future__ import annotations

from dataclasses import dataclass, field

from tnprep.engine.optimise.dense import Fit
from tnprep.methods.protocol import front_of


@dataclass
class Front:
    """The best circuit seen at each gate count."""

    best: dict[int, Fit] = field(default_factory=dict)

    def offer(self, fit: Fit) -> None:
        known = self.best.get(fit.gate_count)
        if known is None or fit.error < known.error:
            self.best[fit.gate_count] = fit

    def fits(self) -> list[Fit]:
        """The circuits that no smaller one matches, by rising gate count."""
        best = self.best.copy()  # another thread may be adding to it
        return [best[gates] for gates, _ in front_of((g, fit.error) for g, fit in best.items())]
