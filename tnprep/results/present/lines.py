"""A report's expectations in words, for the terminal and the page."""

from __future__ import annotations

from tnprep.results.report import Report
from tnprep.targets.target import abbreviate


def expectation_lines(report: Report) -> list[tuple[str, str]]:
    """A label and a sentence for each expectation of the goal."""
    lines = []
    for name, found in getattr(report, "expectations", {}).items():
        sampled = f" ± {percent(e)}" if (e := found.get("sampling_error")) else ""
        text = (
            f"{abbreviate(name, 60)}: {found['prepared']:.6g} for {found['target']:.6g}, off by "
            f"{percent(found['relative_error'])}{sampled}"
        )
        lines.append(("expectation", text))
    return lines


def percent(share: float) -> str:
    """A share with three digits.

    >>> percent(0.013), percent(12.5)
    ('1.3%', '1250%')
    """
    return f"{float(f'{100 * share:.3g}'):g}%"
