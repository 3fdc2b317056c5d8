"""A report's outcome and expectations in words, for the terminal and the page."""

from __future__ import annotations

from tnprep.results.report import Report
from tnprep.targets.target import abbreviate


def outcome_of(report: Report) -> str:
    """A circuit that was given no goal has met none, whatever `met` says."""
    if report.is_unconfirmed:
        return "Goal not confirmed"
    if not report.met:
        return "Goal missed"
    goal = report.goal
    is_open = (goal.infidelity, goal.max_two_qubit_gates, goal.noise) == (None, None, None)
    return ("Built as asked" if is_open else "Goal met") + ", with warnings" * bool(report.warnings)


def expectation_lines(report: Report) -> list[str]:
    """A sentence for each expectation of the goal that was checked."""
    lines = []
    for name, found in report.expectations.items():
        sampled = f" ± {percent(e)}" if (e := found.get("sampling_error")) else ""
        lines.append(
            f"The mean of {abbreviate(name, 60)} is {found['prepared']:.6g} for the target's "
            f"{found['target']:.6g}: off by {percent(found['relative_error'])}{sampled}, with "
            f"{percent(report.goal.expectations.get(name, 0))} allowed."
        )
    return lines


def percent(share: float) -> str:
    """A share with three digits.

    >>> percent(0.013), percent(12.5)
    ('1.3%', '1250%')
    """
    return f"{float(f'{100 * share:.3g}'):g}%"
