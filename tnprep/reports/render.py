"""One self-contained HTML page."""

from __future__ import annotations

import base64
import io

from matplotlib.figure import Figure

from tnprep.reports.content import Marginals, Page, Preview
from tnprep.reports.plots import front_figure, state_figure
from tnprep.reports.templates import template

DOTS_PER_INCH = 150  # sharp at 1.5 times the page's width
# A simulation that lost less weight than this draws the same picture as an exact one.
VISIBLE_LOSS = 1e-5


def render(page: Page) -> str:
    """The page, with its figures inside it and no script."""
    return template("result").render(
        page=page,
        state_image=data_url(state_figure(page.preview)),
        state_caption=_caption(page.preview),
        front_image=data_url(front_figure(page.front)),
    )


def data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _caption(preview: Preview) -> str:
    if not isinstance(preview, Marginals):
        caption = "Amplitudes of the normalised target and of the circuit's state"
        if not preview.is_subgrid:
            return f"{caption}, at every grid point."
        points = " × ".join(str(len(axis)) for axis in preview.axes)
        return f"{caption}, at {points} evenly spaced grid points. Finer detail is not drawn."
    caption = "The probability of each variable's leading bits, summed over all other qubits."
    if len(preview.shown) < preview.variables:
        caption += f" {len(preview.shown)} of the {preview.variables} variables are shown."
    if preview.shown[0].prepared is None:
        caption += " The circuit is too deep to draw, so only the target is shown."
    if preview.lost_weight > VISIBLE_LOSS:
        caption += (
            " The prepared curves are approximate: their simulation dropped a weight of "
            f"{preview.lost_weight:.1g}. The reported infidelity does not depend on it."
        )
    return caption + " Marginals show neither phases nor correlations; the infidelity covers both."
