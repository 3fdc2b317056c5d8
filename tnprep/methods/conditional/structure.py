"""The Bayesian network of a target: which registers interact, their order and their parents."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tnprep.methods.conditional.registers import Registers
from tnprep.networks.cross.blackbox import BlackBox

PROBE_INDICES = 3e7  # in all probes of all pairs
FEWEST_PROBES, MOST_PROBES = 6, 128
FILL = 2.0  # summing over a register couples two neighbours by up to this times both strengths
REORDERINGS = 4000
TEMPERATURE = 1.0  # gates, at the start of the annealing


@dataclass(frozen=True, eq=False)
class Structure:
    """`parents[k]` lists register k's parents as they come in `order`."""

    order: np.ndarray
    parents: list[np.ndarray]

    @property
    def edges(self) -> int:
        return sum(map(len, self.parents))

    def after(self, register: int) -> np.ndarray:
        return self.order[np.flatnonzero(self.order == register)[0] + 1 :]


def interactions(box: BlackBox, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each pair, how far f is from a product in those two, from 0 to 1, near the `points`.

    A probe is the determinant of f on the four corners of a rectangle.
    """
    count = len(box.widths)
    probes = int(np.clip(2 * PROBE_INDICES / count**3, FEWEST_PROBES, MOST_PROBES))
    here, there = points[rng.integers(len(points), size=(2, probes))]
    there = np.where(there == here, here ^ 1, there)
    moves = (there - here)[:, None] * np.eye(count, dtype=np.int64)  # (probes, moved, registers)
    strengths, centre = np.zeros((count, count)), box(here)[:, None]
    with np.errstate(all="ignore"):
        single = box((here[:, None] + moves).reshape(-1, count)).reshape(probes, -1) / centre
        for k in range(1, count):
            corners = (here + moves[:, k])[:, None] + moves[:, :k]
            both = box(corners.reshape(-1, count)).reshape(probes, -1) / centre
            apart = single[:, [k]] * single[:, :k]
            shares = np.nan_to_num(np.abs(both - apart) / (np.abs(both) + np.abs(apart)))
            strengths[k, :k] = np.sqrt(np.mean(shares**2, axis=0))
    return strengths + strengths.T


def eliminated(
    registers: Registers, strengths: np.ndarray, least: float, order: np.ndarray | None = None
) -> Structure:
    """Variable elimination, from the last register back. Strengths below `least` make no parent.

    With no order given, the fine registers go first, and then those with the fewest neighbours.
    """
    strengths, left = strengths.copy(), np.ones(len(registers), bool)
    found, parents, near = [], {}, np.zeros(len(registers), bool)
    for position in reversed(range(len(registers))):
        if order is not None:
            register = int(order[position])
        elif position >= registers.coarse:
            register = position
        else:  # a tie goes to a neighbour of the last, so that a chain is followed from one end
            degrees = (strengths[:, left] > least).sum(axis=1) - near / 2
            register = int(np.flatnonzero(left)[::-1][degrees[left][::-1].argmin()])
        left[register] = False
        near = left & (strengths[register] > least)
        joined = near * strengths[register]
        strengths[np.ix_(near, near)] += FILL * np.outer(joined[near], joined[near])
        strengths[near, near] = 0
        strengths[near] = strengths[near].clip(max=1)
        found.append(register)
        parents[register] = near
    order = np.array(found[::-1])
    return Structure(order, [order[parents[k][order]] for k in range(len(registers))])


def shift_gates(covariance: np.ndarray, order: np.ndarray, price: float) -> float:
    """About the gates that shift each conditional of a Gaussian by its parents.

    A gate joins a parent's bit to a bit of the frequency, and its worth falls fourfold with each.
    """
    whitening = np.linalg.inv(np.linalg.cholesky(covariance[np.ix_(order, order)]))
    # What a parent tells that the other parents do not, and what it tells alone.
    unique = 1 / np.maximum(np.cumsum(whitening**2, axis=0) - whitening**2, 1e-300)
    worth = np.tril(whitening, -1) ** 2 * np.sqrt(np.tril(unique, -1) * covariance[order, order])
    levels = np.log1p(worth / (4 * price)) / np.log(4)
    return float(np.sum(levels * (levels + 1)) / 2)


def cheapest_order(
    covariance: np.ndarray, order: np.ndarray, price: float, rng: np.random.Generator
) -> np.ndarray:
    """Simulated annealing of `shift_gates`, by moving one register at a time."""
    gates = shift_gates(covariance, order, price)
    best = gates, order
    for heat in np.linspace(TEMPERATURE, 0, min(REORDERINGS, len(order) ** 4)):
        source, place = rng.choice(len(order), 2, replace=False)
        trial = np.insert(np.delete(order, source), place, order[source])
        if (found := shift_gates(covariance, trial, price)) < gates + heat * rng.exponential():
            gates, order = found, trial
            best = min(best, (gates, order), key=lambda pair: pair[0])
    return best[1]
