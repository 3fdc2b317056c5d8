"""Figures of measured shots beside their target."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tnprep.reports.plots import (
    MARKED_POINTS,
    PREPARED,
    TARGET,
    WIDTH,
    add_legend,
    outer_edges,
    tidy,
)

HISTOGRAM = "#e5e7eb"
HISTOGRAM_BINS = 64  # raw shots are drawn in no more bins than this, along each axis
UNEVEN = 1e-3  # of a step: more than rounding
COLUMNS = 3
LABELLED_ENTRIES = 45  # covariances that fit side by side, each with its label


class Density(Protocol):
    """Counts and probabilities over bins, with one axis per variable."""

    @property
    def variables(self) -> tuple[int, ...]: ...
    @property
    def axes(self) -> tuple[np.ndarray, ...]: ...
    @property
    def histogram(self) -> np.ndarray: ...
    @property
    def estimate(self) -> np.ndarray: ...
    @property
    def target(self) -> np.ndarray: ...


def marginals_figure(marginals: Sequence[Density]) -> Figure:
    """For each variable: the shots, their density estimate and the target, per unit length."""
    columns = min(len(marginals), COLUMNS)
    rows = math.ceil(len(marginals) / columns)
    height = 0.9 + (1.7 if rows > 1 else 2.4) * rows
    figure = Figure(figsize=(WIDTH, height))
    figure.subplots_adjust(0.08, 0.5 / height, 0.98, 1 - 0.4 / height, wspace=0.22, hspace=0.5)
    for index, marginal in enumerate(marginals):
        axes = figure.add_subplot(rows, columns, index + 1)
        x = _evenly(marginal.axes[0], axes.xaxis)
        counts, step = _coarse(marginal.histogram), x[1] - x[0]
        edges = np.linspace(*outer_edges(x), len(counts) + 1)
        heights = counts / counts.sum() / (edges[1] - edges[0])
        axes.stairs(heights, edges, fill=True, color=HISTOGRAM, label="shots")
        axes.plot(x, marginal.target / step, color=TARGET, linewidth=4, label="target")
        marker = "." if len(x) < MARKED_POINTS else ""
        axes.plot(x, marginal.estimate / step, color=PREPARED, marker=marker, label="estimate")
        unit = "density" if x is marginal.axes[0] else "probability"
        axes.set(xlabel=f"x{marginal.variables[0]}", ylabel="" if index % columns else unit)
        axes.set_ylim(0, None)
        axes.locator_params(nbins=4 if columns == COLUMNS else 8)
        tidy(axes)
    add_legend(figure, figure.axes[0])
    return figure


def density_figure(density: Density) -> Figure:
    """Two variables. The first runs down and the second across, as in an array or an image."""
    figure = Figure(figsize=(WIDTH, 3.6), layout="constrained")
    row = figure.subplots(1, 3)
    for axes in row:
        places = [*map(_evenly, density.axes, (axes.yaxis, axes.xaxis))]
    (top, bottom), (left, right) = map(outer_edges, places)
    area = math.prod(axis[1] - axis[0] for axis in places)
    peak = max(density.estimate.max(), density.target.max()) / area
    panels = (
        ("shots", _coarse(density.histogram), None),
        ("density estimate", density.estimate / area, peak),
        ("target density", density.target / area, peak),
    )
    for axes, (title, values, high) in zip(row, panels, strict=True):
        extent = left, right, bottom, top
        image = axes.imshow(values, vmin=0, vmax=high, extent=extent, aspect="auto", origin="upper")
        axes.set(title=title, xlabel=f"x{density.variables[1]}")
        figure.colorbar(image, location="bottom", ticks=MaxNLocator(4), pad=0.02)
    figure.axes[0].set_ylabel(f"x{density.variables[0]}")
    return figure


def covariance_figure(measured: np.ndarray, errors: np.ndarray, target: np.ndarray) -> Figure:
    """The entries diagonal by diagonal, with bars of two standard deviations."""
    size = len(measured)
    entries = [(i, i + gap) for gap in range(size) for i in range(size - gap)]
    if len(entries) > LABELLED_ENTRIES:
        entries = entries[: 3 * size - 3]  # the variances, and the two diagonals next to them
    where, places = tuple(np.array(entries).T), np.arange(len(entries))
    figure = Figure(figsize=(WIDTH, 3.4))
    axes = figure.add_axes((0.1, 0.2, 0.88, 0.69))
    few = len(entries) <= LABELLED_ENTRIES
    axes.plot(places, target[where], "_", color=TARGET, ms=12 if few else 4, mew=4, label="target")
    bars = np.nan_to_num(2 * errors[where])
    axes.errorbar(places, measured[where], bars, fmt=".", color=PREPARED, lw=1, label="measured")
    step = math.ceil(len(entries) / LABELLED_ENTRIES)
    labels = [f"{i},{j}" for i, j in entries[::step]]
    axes.set_xticks(places[::step], labels, rotation=90 if size > 4 else 0, fontsize=8)
    axes.set(xlabel="variables", ylabel="covariance", xlim=(-0.7, len(entries) - 0.3))
    tidy(axes)
    add_legend(figure, axes)
    return figure


def tomography_figure(measured: np.ndarray, target: np.ndarray) -> Figure:
    """The real and imaginary parts of a reconstructed state, by grid index."""
    figure = Figure(figsize=(WIDTH, 3.2))
    figure.subplots_adjust(0.08, 0.16, 0.98, 0.86)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, name, part in zip(panels, ("real", "imaginary"), (np.real, np.imag), strict=True):
        axes.bar(range(len(target)), part(target), color=TARGET, label="target")
        axes.plot(part(measured), "o", color=PREPARED, label="measured")
        axes.set(xlabel="basis state", ylabel=f"{name} part")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.use_sticky_edges = False
        tidy(axes)
    add_legend(figure, panels[0])
    return figure


def _evenly(centres: np.ndarray, axis: Axis) -> np.ndarray:
    """Where to draw bins. Uneven ones are drawn side by side, with their values at the ticks."""
    steps, numbers = np.diff(centres), np.arange(len(centres))
    if np.ptp(steps) <= UNEVEN * steps.max():
        return centres
    axis.set_major_formatter(lambda number, _: f"{np.interp(number, numbers, centres):.3g}")
    return numbers


def _coarse(histogram: np.ndarray) -> np.ndarray:
    shape = [length for size in histogram.shape for length in _split(size)]
    return histogram.reshape(shape).sum(axis=tuple(range(1, len(shape), 2)))


def _split(size: int) -> tuple[int, int]:
    return min(size, HISTOGRAM_BINS), max(size // HISTOGRAM_BINS, 1)
