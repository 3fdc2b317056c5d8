"""The page of a comparison of methods."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter, SymmetricalLogLocator

from tnprep.reports.columns import COMPARED, Row
from tnprep.reports.plots import ERROR_FLOOR, WIDTH, draw_goal, style_front
from tnprep.reports.render import data_url
from tnprep.reports.templates import template

MARKERS = "osD^vP<X>h"  # hollow and unlike, so that methods with the same figures all show
LINEAR_GATES = 60  # up to this many gates, the axis is linear
DECADES_BELOW = 3  # of the estimates, under the goal and every checked circuit


@dataclass(frozen=True, kw_only=True)
class ComparisonPage:
    """Every string is shown as text. `links` says that the results' folders lie beside the page."""

    target: str
    goal: str
    advice: str
    best: str | None
    noise: str
    rows: Sequence[Row]
    fronts: Mapping[str, Sequence[tuple[int, float]]]
    goal_infidelity: float | None
    goal_gates: int | None
    links: bool


def render_comparison(page: ComparisonPage) -> str:
    image = data_url(fronts_figure(page)) if page.fronts else None
    return template("comparison").render(page=page, columns=COMPARED, image=image)


def fronts_figure(page: ComparisonPage) -> Figure:
    """Infidelity against two-qubit gates, for each method that gave a circuit."""
    figure = Figure(figsize=(WIDTH, 4.6))
    axes = figure.add_axes((0.09, 0.12, 0.72, 0.85), yscale="log")
    rows = [row for row in page.rows if row["name"] in page.fronts]
    for row in rows:
        index = list(page.fronts).index(row["name"])
        if front := page.fronts[row["name"]]:
            gates, errors = np.array(front).T
            axes.plot(gates, np.maximum(errors, ERROR_FLOOR), color=f"C{index}", lw=1.2, alpha=0.7)
        checked = row["two_qubit_gates"], max(row["infidelity"], ERROR_FLOOR)
        marker = MARKERS[index % len(MARKERS)]
        axes.plot(
            *checked,
            marker,
            color=f"C{index}",
            mfc="none",
            ms=9,
            mew=2,
            label=row["name"],
            zorder=3,
        )
    draw_goal(axes, page.goal_infidelity, page.goal_gates)
    most = max(page.goal_gates or 1, *(row["two_qubit_gates"] for row in rows))
    if most <= LINEAR_GATES:
        axes.set_xlim(-0.03 * most, 1.15 * most)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xlim(-0.2, 1.6 * most)
        steps = (1, 3) if most < 1e4 else (1,)
        axes.xaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=1, subs=steps))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    least = max(min(page.goal_infidelity or 1, *(row["infidelity"] for row in rows)), ERROR_FLOOR)
    lowest = max(axes.get_ylim()[0], least / 10**DECADES_BELOW)
    axes.set_ylim(10.0 ** math.floor(math.log10(min(lowest, least / 2))), 2)
    style_front(axes)
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, labelspacing=0.9)
    return figure
