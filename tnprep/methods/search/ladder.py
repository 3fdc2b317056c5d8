"""The limits on depth under which to search, where the objective leaves the depth to be found.

A *rung* is one search under one limit. Each has a share of the work that a single search gets.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from tnprep.engine.optimise.dense import Fit
from tnprep.objective import FewestGates, LeastDepth, Objective

FIRST, PROBE, SECOND_TRY, LAST = 0.3, 0.12, 0.25, 0.4  # shares of the work
SHRINK = 0.8  # of the depth from a rung to the next lower
PATIENCE = 2  # rungs in a row that are no better
SLIGHT = 0.03  # of the error: waiting that costs less is not worth a ladder


@dataclass(frozen=True)
class Rung:
    """A probe ends as soon as it has an acceptable circuit."""

    objective: Objective
    share: float = 1.0
    is_probe: bool = False


def rungs(objective: Objective, best: Callable[[], Fit], found: list[Fit]) -> Iterator[Rung]:
    """The caller adds each rung's circuit to `found` before it asks for the next."""
    if isinstance(objective, LeastDepth):
        return _bisection(objective, best)
    if objective.price.per_wait:
        return _descent(objective, best, found)
    return iter([Rung(objective)])


def _bisection(objective: LeastDepth, best: Callable[[], Fit]) -> Iterator[Rung]:
    def within(depth: int) -> Objective:
        return FewestGates(objective.tolerance, depth)

    if not objective.accepts(best()):
        yield Rung(within(objective.max_depth), is_probe=True)
    if not objective.accepts(best()):
        return
    failed = 0
    while (depth := best().depth) > failed + 1:
        middle = min(max(round(math.sqrt((failed + 1) * depth)), failed + 1), depth - 1)
        if failed:  # spare layers would patch a shallow circuit's faults, and not mend them
            middle = min(middle, math.ceil(failed / SHRINK))
        yield Rung(within(middle), PROBE if failed else FIRST, is_probe=True)
        if best().depth > middle:
            failed = middle
    while (depth := best().depth) > 1:
        yield Rung(within(depth - 1), SECOND_TRY, is_probe=True)
        if best().depth == depth:
            break
    yield Rung(within(best().depth), LAST)


def _descent(objective: Objective, best: Callable[[], Fit], found: list[Fit]) -> Iterator[Rung]:
    def within(depth: int) -> Objective:
        return replace(objective, max_depth=min(depth, objective.max_depth))  # type: ignore[type-var]

    yield Rung(objective, PROBE / 4)
    free = found[-1]
    if objective.price.per_wait * free.ansatz.qubit_count * free.depth < SLIGHT * free.cost:
        yield Rung(objective)
        return
    depth, idle, lowest = free.depth, 0, math.inf
    while idle < PATIENCE and depth > 1:
        depth = min(depth - 1, round(SHRINK * depth))
        yield Rung(within(depth), PROBE / 2)
        idle = 0 if found[-1].cost < lowest else idle + 1
        lowest = min(lowest, found[-1].cost)
    for step in 0, 1, -1:
        if 0 < (near := best().depth + step) <= objective.max_depth:
            yield Rung(within(near), PROBE)
    yield Rung(within(best().depth), LAST)
