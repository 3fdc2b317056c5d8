"""Error against gates, for a result and for a comparison, and the style of all figures.

No text of the user's reaches matplotlib, and pyplot is not used.
"""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter, SymmetricalLogLocator

from tnprep.reports.content import ComparisonPage, Front

WIDTH = 9.6  # inches; the page's column is 960 pixels
TARGET, PREPARED, GOAL = "#9db8d2", "#c2410c", "#374151"
# Up to this many points are marked one by one.
MARKED_POINTS = 64
# An exact circuit's error is drawn here, since a logarithmic axis has no zero.
ERROR_FLOOR = 1e-16
MARKERS = "osD^vP<X>h"  # unlike, so that methods with the same figures all show
LINEAR_GATES = 60  # up to this many gates, the axis of a comparison is linear
DECADES_BELOW = 3  # of the estimates, under the goal and every checked circuit
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def front_figure(front: Front) -> Figure:
    """Infidelity against two-qubit gates."""
    figure = Figure(figsize=(WIDTH, 3.4))
    axes = figure.add_axes((0.09, 0.15, 0.89, 0.74), yscale="log")
    if len(front.estimates) > 1:  # a single one is the checked circuit
        gates, errors = np.array(front.estimates).T
        marker = "." if len(gates) <= MARKED_POINTS else ""
        errors = np.maximum(errors, ERROR_FLOOR)
        axes.plot(gates, errors, marker=marker, color="#4878a8", label="the method's estimates")
    count, error = front.checked
    axes.plot(count, max(error, ERROR_FLOOR), "o", color=PREPARED, label="this circuit, checked")
    _draw_goal(axes, front.goal_infidelity, front.goal_gates)
    most = max(count, front.goal_gates or 0, *(gates for gates, _ in front.estimates), 1)
    low, high = np.log10(axes.get_ylim())
    axes.set_xlim(-0.03 * most, 1.05 * most)
    axes.set_ylim(10.0 ** math.floor(low), min(10.0 ** math.ceil(high), 2))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _style_front(axes)
    axes.set_ylabel("infidelity with noise" if front.is_noisy else "infidelity")
    add_legend(figure, axes)
    return figure


def fronts_figure(page: ComparisonPage) -> Figure:
    """The figures of the ranking, for each method that gave a circuit."""
    figure = Figure(figsize=(WIDTH, 4.6))
    axes = figure.add_axes((0.09, 0.12, 0.66, 0.85), yscale="log")
    cost, error = page.cost.key, page.error.key
    rows = [row for row in page.rows if None not in (row[cost], row[error])]
    for row in sorted(rows, key=lambda row: row["kind"], reverse=True):
        index = list(page.fronts).index(row["name"])
        colour, marker = f"C{index}", MARKERS[index % len(MARKERS)]
        if front := page.fronts[row["name"]]:
            gates, errors = np.array(front).T
            axes.plot(gates, np.maximum(errors, ERROR_FLOOR), color=colour, lw=1.2, alpha=0.7)
        axes.plot(
            row[cost],
            max(row[error], ERROR_FLOOR),
            marker,
            mec=colour,
            mfc=(colour, 0.45) if row["kind"] == "network" else "none",
            ms=9,
            mew=2,
            label=f"{row['name']} ({row['kind']})",
            zorder=3,
        )
    _draw_goal(axes, page.goal_infidelity, page.goal_gates)
    most = max([page.goal_gates or 1, *(row[cost] for row in rows)])
    if most <= LINEAR_GATES:
        axes.set_xlim(-0.03 * most, 1.15 * most)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xlim(-0.2, 1.6 * most)
        steps = (1, 3) if most < 1e4 else (1,)
        axes.xaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=1, subs=steps))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    least = max(min([page.goal_infidelity or 1, *(row[error] for row in rows)]), ERROR_FLOOR)
    lowest = max(axes.get_ylim()[0], least / 10**DECADES_BELOW)
    axes.set_ylim(10.0 ** math.floor(math.log10(min(lowest, least / 2))), 2)
    _style_front(axes)
    axes.set(xlabel=page.cost.heading, ylabel=page.error.heading)
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, labelspacing=0.9)
    return figure


def _draw_goal(axes: Axes, infidelity: float | None, gates: int | None) -> None:
    """The goal and the budget as dashed lines, on axes of infidelity against gates."""
    if infidelity:
        axes.axhline(infidelity, color=GOAL, linestyle="--", linewidth=1, label="goal")
    if gates is not None:
        axes.axvline(gates, color=GOAL, linestyle="--", linewidth=1, label="budget")


def _style_front(axes: Axes) -> None:
    """The labels and the grid of axes of infidelity against gates."""
    axes.set(xlabel="two-qubit gates", ylabel="infidelity")
    mark_decades(axes)
    axes.grid(color="#e5e7eb")
    tidy(axes)


def mark_decades(axes: Axes) -> None:
    """The ticks of a logarithmic y axis. matplotlib's own labels start a slow parser."""
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(_power_of_ten)


def _power_of_ten(value: float, _: object) -> str:
    return "10" + str(round(math.log10(value))).translate(_RAISED)


def outer_edges(centres: np.ndarray) -> tuple[float, float]:
    half_step = (centres[1] - centres[0]) / 2
    return centres[0] - half_step, centres[-1] + half_step


def add_legend(figure: Figure, axes: Axes) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="upper right", ncols=3, frameon=False)


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
