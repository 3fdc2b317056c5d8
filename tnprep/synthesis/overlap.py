"""Greedy narrowing of the bonds, with the truncation error measured and not bounded.

An allocation adds up each bond's discarded Schmidt weight, which is an upper bound. On rough data
neighbouring bonds discard much the same detail, and the true loss can be half the sum. Fitted
blocks spend what is left over, but decomposed blocks cannot: only a narrower bond makes them
cheaper.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.networks.tree.linalg import svd
from tnprep.synthesis.blocks.block import leading_span
from tnprep.synthesis.bond_allocation import BondAllocation, best_roundings
from tnprep.synthesis.planning import Planner, TolerancePlanner, working_price
from tnprep.synthesis.sweep import ascend

_MOST_TRIALS = 24  # each takes one SVD per node
_LEAST_SAVING = 0.01  # of the gates, for a trial
_DECOMPOSED_SHARE = 0.5  # of the gates
_MARGIN = 1.02  # a fitted block changes the cuts after it


def tightened(
    plan: BondAllocation, planner: Planner, has_stopped: Callable[[], bool]
) -> BondAllocation | None:
    """A cheaper plan whose measured cuts are within an infidelity goal, if there is one.

    Its sweep can miss the goal or take more gates, so it is tried besides the safe plan's.
    """
    price = working_price(plan, planner)
    decomposed = sum(curve.gates[price] for curve in plan.curves if not curve.is_fitted[price])
    if (
        not isinstance(planner, TolerancePlanner)
        or decomposed <= _DECOMPOSED_SHARE * plan.gates[0, price]
    ):
        return None
    trials = 0

    def tried(widths: Array) -> BondAllocation | None:
        nonlocal trials
        trials += 1
        return None if trials > _MOST_TRIALS or has_stopped() else measured(plan, widths)

    best = plan
    for widths in _coarser_roundings(plan, planner):
        if (trial := tried(widths)) is None or planner.expectation(trial) == math.inf:
            break
        best = min(best, trial, key=planner.expectation)
    refused: set[int] = set()
    while (node := _best_to_narrow(best, price, refused)) is not None:
        if (trial := tried(_one_wire_less(best.widths, node))) is None:
            break
        if planner.expectation(trial) < planner.expectation(best):
            best = trial
        else:
            refused.add(node)
    return None if np.array_equal(best.widths, plan.widths) else best


def measured(plan: BondAllocation, widths: Array) -> BondAllocation:
    """The plan for other widths, with what each bond loses if all blocks are exact."""
    widths, cuts = widths.copy(), np.zeros(len(widths))

    def cut(node: int, qubits: Array, target: Array) -> Array:
        widths[node] = min(widths[node], len(qubits))
        columns, values, _ = svd(target)
        kept = 1 << int(widths[node])
        cuts[node] = (1 - cuts.sum()) * (values[kept:] ** 2).sum()
        return leading_span(columns, kept)

    ascend(plan.tree, cut)
    return replace(plan, widths=widths, cuts=_MARGIN * cuts)


def _coarser_roundings(plan: BondAllocation, planner: Planner) -> list[Array]:
    """The distinct best widths at ever higher prices of a gate."""
    roundings = best_roundings(plan.tree, plan.fit_gates)
    return roundings.distinct(np.arange(planner.price_index(roundings.gates, roundings.loss))[::-1])


def _best_to_narrow(plan: BondAllocation, price: int, refused: set[int]) -> int | None:
    """The bond whose last wire holds the least Schmidt weight for the gates that it takes."""
    gates, ratios = plan.gates[0, price], {}
    for node in set(np.flatnonzero(plan.widths).tolist()) - refused:
        narrower = replace(plan, widths=_one_wire_less(plan.widths, node))
        blocks = node, plan.tree.parents[node]
        saving = sum(plan.curves[n].gates[price] - narrower.curve(n).gates[price] for n in blocks)
        if saving > _LEAST_SAVING * gates:
            kept = 1 << int(plan.widths[node])
            ratios[node] = plan.tree.weights[node][kept // 2 : kept].sum() / saving
    return min(ratios, key=lambda node: (ratios[node], node), default=None)


def _one_wire_less(widths: Array, node: int) -> Array:
    return np.asarray(widths - (np.arange(len(widths)) == node))
