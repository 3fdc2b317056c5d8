"""A batch's figures against each of its swept keys. A user's text is drawn, but never parsed."""

from __future__ import annotations

import heapq
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from tnprep.reports.content import DEPTH, ERROR, GATES, NOISY, Column, Panel, Row
from tnprep.reports.plots import ERROR_FLOOR, MARKERS, WIDTH, tidy

MAX_KEYS = 6
MAX_LINES = 10  # as many as there are colours; beyond that, jobs are plain points
MAX_LABELS = 12
MAX_ROWS = 2000  # more points would not be told apart, and the driver's memory must not grow
LABEL_LENGTH = 20
LEGEND_LENGTH = 105  # characters across a figure
WIDE_RANGE = 9  # positive values that differ by this factor get a log scale


def sweep_panels(rows: Iterable[Row], swept: Sequence[str]) -> Iterator[Panel]:
    """A panel for each key that has several values among the finished jobs."""
    keys = ("met", *swept, *(column.key for column in (GATES, DEPTH, ERROR, NOISY)))
    drawn: list[tuple[float, int, Row]] = []  # a heap, which keeps a seeded random sample
    rng, count = random.Random(0), 0
    for count, row in enumerate((row for row in rows if row["status"] != "failed"), 1):
        small = {key: row.get(key) for key in keys} | {"job": _job(row)}
        add = heapq.heappush if len(drawn) < MAX_ROWS else heapq.heappushpop
        add(drawn, (rng.random(), count, small))
    kept = [row for *_, row in sorted(drawn, key=lambda entry: entry[1])]
    varied = [key for key in swept if len({str(row[key]) for row in kept} - {"None"}) > 1]
    for key in varied[:MAX_KEYS]:
        caption = "A marker is a checked circuit, and a cross missed its goal."
        caption += f" A random {MAX_ROWS:,} of the jobs are drawn." * (count > MAX_ROWS)
        own = [row for row in kept if row[key] is not None]
        yield Panel(key, _figure(own, key, [other for other in varied if other != key]), caption)


def _job(row: Row) -> str:
    """The name without the values of the sweep, which follow it as -key=value."""
    return str(row["name"]).partition("=")[0].rsplit("-", 1)[0]


def _figure(rows: Sequence[Row], key: str, others: Sequence[str]) -> Figure:
    several = len({row["job"] for row in rows}) > 1
    lines: defaultdict[str, list[Row]] = defaultdict(list)
    for row in rows:
        named = [f"{_short(other)} = {row[other]}" for other in others if row[other] is not None]
        lines[", ".join([row["job"]] * several + named)].append(row)
    is_numeric = all(type(row[key]) in (int, float) for row in rows)
    places = {text: k for k, text in enumerate(dict.fromkeys(str(row[key]) for row in rows))}
    are_few = len(lines) <= MAX_LINES
    columns = [c for c in (GATES, DEPTH, ERROR, NOISY) if any(r[c.key] is not None for r in rows)]
    figure = Figure(figsize=(WIDTH, 3.2 if is_numeric else 3.8), layout="constrained")
    for axes, column in zip(figure.subplots(1, len(columns)), columns, strict=True):
        for k, (label, line) in enumerate(lines.items() if are_few else [("", rows)]):
            points = sorted(
                (
                    row[key] if is_numeric else places[str(row[key])],
                    _height(row, column),
                    row["met"],
                )
                for row in line
                if row[column.key] is not None
            )
            style = "-" if is_numeric and are_few else ""
            x, y = [point[0] for point in points], [point[1] for point in points]
            axes.plot(x, y, MARKERS[k] + style, color=f"C{k}", mfc="none", label=_label(label, 60))
            for *place, met in points:
                if not met:
                    axes.plot(*place, "x", color="#b91c1c", ms=10)
        if is_numeric:
            _scale_numbers(axes, [row[key] for row in rows])
        else:
            shown = list(places)[:: 1 + (len(places) - 1) // MAX_LABELS]
            labels = [_label(text, LABEL_LENGTH) for text in shown]
            axes.set_xticks([places[text] for text in shown], labels, rotation=30, ha="right")
            axes.set_xlim(-0.5, len(places) - 0.5)
        _style(axes, column, key)
    if 1 < len(lines) <= MAX_LINES:
        handles = figure.axes[0].lines
        named_lines = [line for line in handles if not str(line.get_label()).startswith("_")]
        across = min(LEGEND_LENGTH // (8 + min(max(map(len, lines)), 60)), 5)
        figure.legend(handles=named_lines, loc="outside upper center", ncols=across, frameon=False)
        figure.set_figheight(figure.get_figheight() + 0.22 * (len(lines) // across))
    return figure


def _height(row: Row, column: Column) -> Any:
    return max(row[column.key], ERROR_FLOOR) if column in (ERROR, NOISY) else row[column.key]


def _scale_numbers(axes: Axes, values: Sequence[float]) -> None:
    if min(values) > 0 and max(values) >= WIDE_RANGE * min(values):
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=all(type(v) is int for v in values)))


def _style(axes: Axes, column: Column, key: str) -> None:
    if column in (ERROR, NOISY):
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.08 * max(axes.dataLim.y1, 1))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(xlabel=_label(key, 32), ylabel=column.heading)
    axes.grid(color="#e5e7eb")
    tidy(axes)


def _short(key: str) -> str:
    return key.removesuffix(".name").rpartition(".")[2]


def _label(text: str, length: int) -> str:
    r"""Text that every font has, and that is no formula. The table has it in full.

    >>> print(_label("$語 + 12345", 8))
    \$? +...
    """
    plain = "".join(c if c.isprintable() and ord(c) < 256 else "?" for c in text)
    return (plain if len(plain) <= length else f"{plain[: length - 3].rstrip()}...").replace(
        "$", r"\$"
    )
