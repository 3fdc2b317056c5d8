"""Asking a method for a lower infidelity: to keep expectations, or to confirm a sampled goal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from tnprep.errors import InputError

if TYPE_CHECKING:
    from tnprep.objective import Goal
    from tnprep.results.report import Report
    from tnprep.results.result import Result

TRIES = 3
LEAST_FACTOR, LEAST_INFIDELITY = 0.02, 1e-13
ROOM, MOST_ROOM = 4, 0.2  # standard errors below an unconfirmed goal, and their most share of it


def tightened(attempt: Callable[[Goal], Result], goal: Goal) -> Result:
    """The first result that keeps its expectations, or else the nearest.

    The error of a mean falls about as the root of the infidelity, or faster.
    """
    best = _confirmed(attempt, goal)
    for _ in range(TRIES if goal.infidelity else 0):
        report = best.report
        is_stuck = report.stop_reason != "finished" or report.infidelity <= LEAST_INFIDELITY
        if is_stuck or not 1 < report.worst_expectation < float("inf"):
            break
        factor = max(0.5 / report.worst_expectation**2, LEAST_FACTOR)
        aim = replace(goal, infidelity=factor * report.infidelity)
        found = _retried(attempt, aim, best, _keeps_means_better)
        if found is best:
            break
        best = found
    return best


def _keeps_means_better(new: Report, old: Report) -> bool:
    return new.worst_expectation < old.worst_expectation


def _confirmed(attempt: Callable[[Goal], Result], goal: Goal) -> Result:
    """A circuit that sampling finds just too near the goal is replaced, unless time is capped."""
    first = attempt(goal)
    report, room = first.report, ROOM * first.report.infidelity_error
    is_near = report.is_unconfirmed and report.stop_reason == "finished"
    if not (is_near and goal.infidelity and room < MOST_ROOM * goal.infidelity) or goal.seconds:
        return first
    aim = replace(goal, infidelity=goal.infidelity - room)
    return _retried(attempt, aim, first, lambda new, old: new.met)


def _retried(
    attempt: Callable[[Goal], Result],
    aim: Goal,
    earlier: Result,
    is_better: Callable[[Report, Report], bool],
) -> Result:
    """The result for `aim` if it is better. Otherwise `earlier`, marked with any Ctrl-C."""
    from tnprep.results.result import as_interrupted

    try:
        found = attempt(aim)
    except InputError:  # such as a circuit too large to write
        return earlier
    except KeyboardInterrupt:
        return as_interrupted(earlier)
    if is_better(found.report, earlier.report):
        return found
    return as_interrupted(earlier) if found.report.stop_reason == "interrupted" else earlier
