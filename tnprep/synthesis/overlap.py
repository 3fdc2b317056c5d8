"""Greedy narrowing of the bonds, with the truncation error measured and not bounded.

An allocation adds up each bond's discarded Schmidt weight, which is an upper bound. On rough data
neighbouring bonds discard much the same detail, and the true loss can be half the sum. Fitted
blocks spend what is left over, but decomposed blocks cannot: only a narrower bond makes them
cheaper.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.networks.tree.linalg import svd
from tnprep.synthesis.blocks.block import leading_span
from tnprep.synthesis.bond_allocation import BondAllocation, Roundings, best_roundings
from tnprep.synthesis.planning import Planner, TolerancePlanner, working_price
from tnprep.synthesis.sweep import ascend

_MOST_TRIALS = 24  # each takes one SVD per node
_STARTS = 2  # of the given plans, and of wider ones
_WIDER = 2.0  # the widest start is planned for this many times the gates, or less error
_LEAST_SAVING = 0.01  # of the gates, for a trial
_DECOMPOSED_SHARE = 0.5  # of the gates
_NEGLIGIBLE = 1e-13  # a Schmidt value
_MARGIN = 1.02  # a fitted block changes the cuts after it


def tightened(
    plans: Sequence[BondAllocation], planner: Planner, has_stopped: Callable[[], bool]
) -> BondAllocation | None:
    """A plan that promises more by its measured cuts, if there is one.

    Its sweep can miss an infidelity goal, which those of the given plans always meet.
    """
    plan = plans[0]
    price = working_price(plan, planner)
    if plan.decomposed_gates(price) <= _DECOMPOSED_SHARE * plan.gates[0, price] or has_stopped():
        return None
    # Narrowing is greedy, and a wider start has not yet spent the error on the wrong bond.
    roundings = best_roundings(plan.tree, plan.fitting)
    wider = planner.price_index(roundings.gates / _WIDER, _WIDER * roundings.loss)
    widest = roundings.distinct(np.arange(wider, -1, -1))[:_STARTS]
    starts = [*plans[:_STARTS], *(replace(plan, widths=widths) for widths in widest)]
    starts = list({(id(each.tree), each.widths.tobytes()): each for each in starts}.values())
    if isinstance(planner, TolerancePlanner):
        coarser = (measured(plan, widths) for widths in _coarser(roundings, planner))
        within = takewhile(
            lambda p: planner.expectation(p) < math.inf and not has_stopped(), coarser
        )
        starts += [*within][-1:]
    else:  # here the cuts are the merit, so a bound must not be compared with a measurement
        plan = measured(plan, plan.widths)
        starts = [plan, *(measured(each, each.widths) for each in starts[1:] if not has_stopped())]
    narrowed = (_narrowed(start, planner, price, has_stopped) for start in starts)
    best = min(plan, *narrowed, key=planner.expectation)
    return None if np.array_equal(best.widths, plans[0].widths) else best


def _narrowed(
    plan: BondAllocation, planner: Planner, price: int, has_stopped: Callable[[], bool]
) -> BondAllocation:
    best, refused = plan, set[int]()
    for _ in range(_MOST_TRIALS):
        if has_stopped() or (node := _best_to_narrow(best, price, refused)) is None:
            break
        trial = measured(plan, _one_wire_less(best, node))
        bar = planner.expectation(best)
        if planner.expectation(trial) < bar or bar == math.inf:  # as it is above a budget
            best = trial
        else:
            refused.add(node)
    return best


def measured(plan: BondAllocation, widths: Array) -> BondAllocation:
    """The plan for other widths, with what each bond loses if all blocks are exact."""
    widths, cuts = widths.copy(), np.zeros(len(widths))

    def cut(node: int, qubits: Array, target: Array) -> Array:
        columns, values, _ = svd(target)
        rank = int(np.count_nonzero(values > _NEGLIGIBLE))  # which earlier cuts may have lowered
        widths[node] = min(widths[node], (rank - 1).bit_length())
        kept = 1 << int(widths[node])
        cuts[node] = (1 - cuts.sum()) * (values[kept:] ** 2).sum()
        return leading_span(columns, kept)

    ascend(plan.tree, cut)
    return replace(plan, widths=widths, cuts=_MARGIN * cuts)


def _coarser(roundings: Roundings, planner: Planner) -> list[Array]:
    """The distinct best widths at ever higher prices of a gate."""
    return roundings.distinct(np.arange(planner.price_index(roundings.gates, roundings.loss))[::-1])


def _best_to_narrow(plan: BondAllocation, price: int, refused: set[int]) -> int | None:
    """The bond whose last wire holds the least Schmidt weight for the gates that it takes."""
    gates, ratios = plan.gates[0, price], {}
    for node in set(np.flatnonzero(plan.widths).tolist()) - refused:
        narrower = replace(plan, widths=_one_wire_less(plan, node))
        changed = np.flatnonzero(narrower.widths != plan.widths).tolist()
        blocks = *changed, plan.tree.parents[changed[-1]]
        saving = sum(plan.curves[n].gates[price] - narrower.curve(n).gates[price] for n in blocks)
        if saving > _LEAST_SAVING * gates:
            kept = 1 << int(plan.widths[node])
            ratios[node] = plan.tree.weights[node][kept // 2 : kept].sum() / saving
    return min(ratios, key=lambda node: (ratios[node], node), default=None)


def _one_wire_less(plan: BondAllocation, node: int) -> Array:
    """The bonds above that only pass their wires on lose one too."""
    widths = plan.widths.copy()
    widths[node] -= 1
    while plan.widths[node := plan.tree.parents[node]] >= plan.wires(node):
        widths[node] = plan.wires(node) - 1
    return widths
