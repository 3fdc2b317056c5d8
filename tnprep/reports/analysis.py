"""The page of an analysis of shots: self-contained, with no script."""

from __future__ import annotations

from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from tnprep.reports.render import _data_url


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
    environment = Environment(
        loader=PackageLoader("tnprep.reports", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    panels = [(panel, _data_url(panel.figure)) for panel in page.panels]
    return environment.get_template("analysis.html.jinja").render(page=page, panels=panels)
