"""Asking a method for a lower infidelity: to keep expectations, or to confirm a sampled goal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from tnprep.errors import InputError

if TYPE_CHECKING:
    from tnprep.objective import Goal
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
        try:
            found = attempt(replace(goal, infidelity=factor * report.infidelity))
        except InputError:  # such as a circuit too large to write
            break
        except KeyboardInterrupt:
            found = None
        if found and found.report.worst_expectation < report.worst_expectation:
            best = found
        elif not found or found.report.stop_reason == "interrupted":
            return _interrupted(best)
        else:
            break
    return best


def _confirmed(attempt: Callable[[Goal], Result], goal: Goal) -> Result:
    """A circuit that sampling finds just too near the goal is replaced, unless time is capped."""
    first = attempt(goal)
    report, room = first.report, ROOM * first.report.infidelity_error
    is_near = report.is_unconfirmed and report.stop_reason == "finished"
    if not (is_near and goal.infidelity and room < MOST_ROOM * goal.infidelity) or goal.seconds:
        return first
    try:
        second = attempt(replace(goal, infidelity=goal.infidelity - room))
    except InputError:
        return first
    except KeyboardInterrupt:
        return _interrupted(first)
    if second.report.met:
        return second
    return _interrupted(first) if second.report.stop_reason == "interrupted" else first


def _interrupted(result: Result) -> Result:
    from tnprep.results.result import as_interrupted

    return as_interrupted(result)
