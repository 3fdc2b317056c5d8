"""The figure of a target beside the prepared state.

A density is drawn as probabilities, and again on a log scale for its tails. Columns' names are the
only text of the user's that reaches matplotlib, and they are never parsed.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.ticker import MaxNLocator, NullFormatter

from tnprep.reports.content import (
    MARGINAL_COLUMNS,
    Marginal,
    Marginals,
    Preview,
    Samples,
    Variables,
)
from tnprep.reports.plots import (
    GOAL,
    MARKED_POINTS,
    PREPARED,
    TARGET,
    WIDTH,
    add_legend,
    mark_decades,
    outer_edges,
    tidy,
)

TAIL_DEPTH = 1e-9  # of the peak: a log scale ends here at the latest
WIDE_RANGE = 20  # an uneven axis whose ends differ by this factor is drawn on a log scale
NAME_LENGTH = 20
SHOWN_OBSERVATIONS = 1000

Part = tuple[str, Callable[[np.ndarray], np.ndarray]]


def state_figure(preview: Preview, variables: Variables | None = None) -> Figure:
    """The target beside the prepared state."""
    variables = variables or Variables()
    if isinstance(preview, Marginals):
        return _marginals(preview, variables)
    if len(preview.axes) == 1:
        return (_density if variables.is_density else _curves)(preview, variables)
    return (_joint_density if variables.is_density else _images)(preview, variables)


def _parts(samples: Samples) -> list[Part]:
    if np.any(samples.target.imag):
        return [("real part", np.real), ("imaginary part", np.imag)]
    return [("amplitude", np.real)]


def _curves(samples: Samples, variables: Variables) -> Figure:
    parts, (x,) = _parts(samples), samples.axes
    figure, rows = _rows([*[2.3] * len(parts), 1.0], x, variables)
    for axes, (label, part) in zip(rows, parts, strict=False):
        _pair(axes, x, part(samples.target), part(samples.prepared), marker_size=4)
        axes.set_ylabel(label)
    rows[-1].plot(x, np.abs(samples.prepared - samples.target), color=GOAL, linewidth=1)
    rows[-1].set(ylabel="|difference|", ylim=(0, None))
    add_legend(figure, rows[0])
    return figure


def _density(samples: Samples, variables: Variables) -> Figure:
    (x,), wanted = samples.axes, np.abs(samples.target) ** 2
    figure, rows = _rows([2.3, 1.8], x, variables)
    for axes, is_log in zip(rows, (False, True), strict=True):
        marginal = Marginal(0, x, wanted, np.abs(samples.prepared) ** 2)
        _probabilities(axes, marginal, variables, is_log=is_log, marker_size=4)
        axes.set_ylabel("probability, log scale" if is_log else "probability")
    add_legend(figure, rows[0])
    return figure


def _rows(heights: list[float], x: np.ndarray, variables: Variables) -> tuple[Figure, list[Axes]]:
    height = 0.9 + sum(heights)
    figure = Figure(figsize=(WIDTH, height))
    figure.subplots_adjust(left=0.09, right=0.98, bottom=0.5 / height, top=1 - 0.4 / height)
    rows = list(figure.subplots(len(heights), sharex=True, height_ratios=heights))
    for axes in rows:
        axes.ticklabel_format(axis="y", scilimits=(-2, 3))
        tidy(axes)
    rows[-1].set_xscale(_scale(x, variables))
    rows[-1].set_xlabel(_name(variables, 0, "x"), parse_math=False)
    return figure, rows


def _images(samples: Samples, variables: Variables) -> Figure:
    """The first variable runs down and the second across, as in an array or an image."""
    parts = _parts(samples)
    figure = Figure(figsize=(WIDTH, 3.5 * len(parts)), layout="constrained")
    is_even = variables.spacing == "even"
    places = samples.axes if is_even else [np.arange(len(axis)) for axis in samples.axes]
    (top, bottom), (left, right) = (outer_edges(axis) for axis in places)
    unit = "" if is_even else ", by grid point"
    for row, (label, part) in zip(
        figure.subplots(len(parts), 3, squeeze=False), parts, strict=True
    ):
        target, prepared = part(samples.target), part(samples.prepared)
        peak = max(np.abs(target).max(), np.abs(prepared).max()) or 1.0
        signed = len(parts) > 1 or target.min() < 0
        scale = ("RdBu_r", -peak, peak) if signed else ("viridis", max(target.min(), 0), peak)
        error = np.abs(prepared - target if len(parts) > 1 else samples.prepared - samples.target)
        panels = (
            (f"target {label}", target, scale),
            (f"prepared {label}", prepared, scale),
            ("|difference|", error, ("magma", 0, error.max() or 1.0)),
        )
        for axes, (title, values, (colours, low, high)) in zip(row, panels, strict=True):
            image = axes.imshow(
                values,
                cmap=colours,
                vmin=low,
                vmax=high,
                origin="upper",
                extent=(left, right, bottom, top),
                aspect="auto",
                interpolation="nearest",
            )
            axes.set(title=title, xlabel=f"y (variable 1){unit}")
            bar = figure.colorbar(image, location="bottom", ticks=MaxNLocator(4), pad=0.02)
            bar.ax.ticklabel_format(axis="x", scilimits=(-2, 3))
        row[0].set_ylabel(f"x (variable 0){unit}")
    return figure


def _joint_density(samples: Samples, variables: Variables) -> Figure:
    """The first variable runs across and the second up, as in a scatter plot."""
    figure = Figure(figsize=(WIDTH, 6.6), layout="constrained")
    (x, y), pair = samples.axes, [np.abs(own.T) ** 2 for own in (samples.target, samples.prepared)]
    peak = max(own.max() for own in pair) or 1.0
    scales = Normalize(0, peak), LogNorm(max(pair[0].min(), TAIL_DEPTH * peak) / 2, peak, clip=True)
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for row, norm, label in zip(panels, scales, ("", ", log scale"), strict=True):
        for axes, values, title in zip(row, pair, ("target", "prepared"), strict=True):
            mesh = axes.pcolormesh(_edges(x), _edges(y), values.clip(norm.vmin), norm=norm)
            axes.set(title=title, xscale=_scale(x, variables), yscale=_scale(y, variables))
        figure.colorbar(mesh, ax=row, label=f"probability{label}")
        row[0].set_ylabel(_name(variables, 1, "y"), parse_math=False)
    for axes in panels[1]:
        axes.set_xlabel(_name(variables, 0, "x"), parse_math=False)
    if variables.observations is not None:
        panels[0, 0].plot(*variables.observations[:SHOWN_OBSERVATIONS].T, "w.", ms=2, alpha=0.6)
        panels[0, 0].set(title="target, and the data as dots", xlim=x[[0, -1]], ylim=y[[0, -1]])
    return figure


def _marginals(marginals: Marginals, variables: Variables) -> Figure:
    columns, scales = min(len(marginals.shown), MARGINAL_COLUMNS), 1 + variables.is_density
    rows = math.ceil(len(marginals.shown) / columns)
    height = 0.7 + (1.6 if rows * scales > 1 else 2.2) * rows * scales
    figure = Figure(figsize=(WIDTH, height))
    figure.subplots_adjust(0.08, 0.35 / height, 0.98, 1 - 0.65 / height, wspace=0.36, hspace=0.55)
    for is_log in (False, True)[:scales]:
        for index, marginal in enumerate(marginals.shown):
            axes = figure.add_subplot(rows * scales, columns, is_log * rows * columns + index + 1)
            axes.locator_params(nbins=3 if columns == MARGINAL_COLUMNS else 5)
            _probabilities(axes, marginal, variables, is_log=is_log, marker_size=2)
            if _scale(marginal.centres, variables) == "log":
                axes.set_xscale("log")
                axes.xaxis.set_minor_formatter(NullFormatter())
            name = _name(variables, marginal.variable, f"x{marginal.variable}")
            axes.set_title(name, fontsize=10, pad=3, y=1, parse_math=False)
            axes.tick_params(labelsize=8)
            if index % columns == 0:
                axes.set_ylabel("log scale" if is_log else "probability")
            tidy(axes)
    add_legend(figure, figure.axes[0])
    return figure


def _probabilities(
    axes: Axes, marginal: Marginal, variables: Variables, *, is_log: bool, marker_size: float
) -> None:
    """One variable's, with the share of any observations that lies nearest to each point."""
    x, wanted = marginal.centres, marginal.target
    if variables.observations is not None:
        column = variables.observations[:, marginal.variable]
        stride = max(len(x) // MARKED_POINTS, 1)  # finer bins would show only noise
        counts, edges = np.histogram(column, _edges(x)[::stride])
        shares = counts / len(column) / stride * wanted.sum()
        axes.stairs(shares, edges, fill=True, color="#e5e7eb", label="data")
    _pair(axes, x, wanted, marginal.prepared, marker_size)
    top = 1.1 * axes.dataLim.y1 or 1.0
    if is_log:
        axes.set(ylim=(max(wanted.min(), TAIL_DEPTH * top) / 3, 2 * top), yscale="log")
        mark_decades(axes)
    else:
        axes.set_ylim(0, top)


def _pair(
    axes: Axes, x: np.ndarray, target: np.ndarray, prepared: np.ndarray | None, marker_size: float
) -> None:
    marker = "o" if len(x) <= MARKED_POINTS else ""
    axes.plot(x, target, color=TARGET, linewidth=4, label="target")
    if prepared is not None:
        axes.plot(
            x, prepared, color=PREPARED, lw=1, marker=marker, ms=marker_size, label="prepared"
        )


def _edges(x: np.ndarray) -> np.ndarray:
    return np.concatenate([x[:1], x[:-1] / 2 + x[1:] / 2, x[-1:]])


def _scale(x: np.ndarray, variables: Variables) -> str:
    is_wide = variables.spacing != "even" and 0 < WIDE_RANGE * x[0] < x[-1]
    return "log" if is_wide else "linear"


def _name(variables: Variables, variable: int, plain: str) -> str:
    """The column's name, if it has one that the font can draw."""
    name = " ".join(variables.names[variable].split()) if variables.names else ""
    if (
        not name
        or not set(map(ord, name)) <= get_font(findfont("DejaVu Sans")).get_charmap().keys()
    ):
        return plain
    return name if len(name) <= NAME_LENGTH else name[: NAME_LENGTH - 1] + "…"
