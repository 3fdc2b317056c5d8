"""The record of error against gates."""

from __future__ import annotations

from dataclasses import dataclass, field

from tnprep.engine.dense import Fit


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
        kept: list[Fit] = []
        for _, fit in sorted(self.best.copy().items()):  # another thread may be adding to it
            if not kept or fit.error < kept[-1].error:
                kept.append(fit)
        return kept
