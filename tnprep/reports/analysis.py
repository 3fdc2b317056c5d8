"""The page of an analysis of shots: self-contained, with no script."""

from __future__ import annotations

from dataclasses import dataclass

from matplotlib.figure import Figure

from tnprep.reports.render import data_url
from tnprep.reports.templates import template


@dataclass(frozen=True)
class Panel:
    title: str
    figure: Figure
    caption: str


@dataclass(frozen=True, kw_only=True)
class AnalysisPage:
    """Every string is shown as text."""

    target: str
    summary: str
    headlines: tuple[tuple[str, str], ...]
    notices: tuple[str, ...]
    panels: tuple[Panel, ...]
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


def render_analysis(page: AnalysisPage) -> str:
    panels = [(panel, data_url(panel.figure)) for panel in page.panels]
    return template("analysis").render(page=page, panels=panels)
