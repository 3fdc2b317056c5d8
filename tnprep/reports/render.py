"""Self-contained HTML pages from Jinja templates: figures inside, no script, every value escaped.

Jinja and matplotlib are imported on first use.
"""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING

from tnprep.reports.content import (
    BATCHED,
    COMPARED,
    AnalysisPage,
    ComparisonPage,
    Front,
    Marginals,
    Page,
    Preview,
    Row,
    Variables,
)

if TYPE_CHECKING:
    from jinja2 import Template
    from matplotlib.figure import Figure

DOTS_PER_INCH = 150  # sharp at 1.5 times the page's width
# A simulation that lost less weight than this draws the same picture as an exact one.
VISIBLE_LOSS = 1e-5


def render(page: Page) -> str:
    """The page of one result."""
    from tnprep.reports.coupling import coupling_figure
    from tnprep.reports.plots import front_figure
    from tnprep.reports.states import state_figure

    return _template("result").render(
        page=page,
        state_image=_data_url(state_figure(page.preview, page.variables)),
        state_caption=_caption(page.preview, page.variables),
        front_image=_data_url(front_figure(page.front)),
        device_image=page.coupling and _data_url(coupling_figure(page.coupling)),
    )


def warm_up() -> None:
    """Load the template, the fonts and the libraries that `render` needs."""
    from tnprep.reports.plots import front_figure

    _template("result")
    front = Front(estimates=(), checked=(1, 0.1), goal_infidelity=0.1, goal_gates=None)
    _data_url(front_figure(front))


def render_comparison(page: ComparisonPage) -> str:
    from tnprep.reports.plots import fronts_figure

    image = _data_url(fronts_figure(page)) if page.fronts else None
    return _template("comparison").render(page=page, columns=COMPARED, swept=(), image=image)


def render_analysis(page: AnalysisPage) -> str:
    panels = [(panel, _data_url(panel.figure)) for panel in page.panels]
    return _template("analysis").render(page=page, panels=panels)


def render_batch(
    counts: Mapping[str, int],
    rows: Iterable[Row],
    swept: Sequence[str],
    plotted: Iterable[Row],
    links: bool,
) -> Iterator[str]:
    """The index page of a batch, in pieces, so that the rows are never all in memory."""
    panels = []
    if swept:
        from tnprep.reports.sweeps import sweep_panels

        panels = [(panel, _data_url(panel.figure)) for panel in sweep_panels(plotted, swept)]
    return _template("batch").generate(
        headlines=counts.items(),
        rows=rows,
        columns=BATCHED,
        swept=swept,
        panels=panels,
        links=links,
    )


def notebook_frame(title: str, page: str) -> str:
    """The page in a frame, which keeps its styles out of the notebook."""
    return (
        f'<iframe sandbox title="{html.escape(title)}" srcdoc="{html.escape(page)}" '
        'style="width: 100%; height: 720px; border: 0"></iframe>'
    )


@cache
def _template(name: str) -> Template:
    """templates/NAME.html.jinja, compiled once."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("tnprep.reports", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template(f"{name}.html.jinja")


def _data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _caption(preview: Preview, variables: Variables) -> str:
    if not isinstance(preview, Marginals):
        caption = "Probabilities" if variables.is_density else "Amplitudes"
        caption += " of the normalised target and of the circuit's state"
        if not preview.is_subgrid:
            return f"{caption}, at every grid point."
        points = " × ".join(str(len(axis)) for axis in preview.axes)
        return f"{caption}, at {points} evenly spaced grid points. Finer detail is not drawn."
    caption = "The probability of each variable's leading bits, summed over all other qubits."
    if len(preview.shown) < preview.variables:
        caption += f" {len(preview.shown)} of the {preview.variables} variables are shown."
    if preview.is_sampled:
        caption += " Both curves are estimated from the points of the check."
    if preview.shown[0].prepared is None:
        caption += " The circuit is too deep to draw, so only the target is shown."
    if preview.lost_weight > VISIBLE_LOSS:
        caption += (
            " The prepared curves are approximate: their simulation dropped a weight of "
            f"{preview.lost_weight:.1g}. The reported infidelity does not depend on it."
        )
    return caption + " Marginals show neither phases nor correlations; the infidelity covers both."
