"""A multiple-choice knapsack: one circuit from each of several parts whose losses add up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array


@dataclass(frozen=True)
class Offers:
    """The circuits that a part could hold, by rising size, with the gates and loss each adds."""

    circuits: list[Ansatz]
    gates: Array
    losses: Array
    work: float = 0.0


class Knapsack:
    """`losses` holds the least total loss for each total of `gates`: infinite if none has it."""

    def __init__(self, offers: Sequence[Offers]) -> None:
        self._offers, self._choices, losses = offers, [], np.zeros(1)
        for offer in offers:
            shifts = offer.gates - offer.gates[0]
            table = np.full((len(shifts), len(losses) + shifts[-1]), np.inf)
            for row, shift, loss in zip(table, shifts, offer.losses, strict=True):
                row[shift : shift + len(losses)] = losses + loss
            losses = table.min(axis=0)
            self._choices.append(table.argmin(axis=0))
        self.gates: Array = sum(offer.gates[0] for offer in offers) + np.arange(len(losses))
        self.losses: Array = losses

    def circuits(self, size: int) -> list[Ansatz]:
        """Each part's circuit for the total `gates[size]`."""
        circuits = []
        for offer, choice in zip(self._offers[::-1], self._choices[::-1], strict=True):
            circuits.append(offer.circuits[choice[size]])
            size -= offer.gates[choice[size]] - offer.gates[0]
        return circuits[::-1]
