"""What the reproductions share: problems, states and saved figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tnprep import Grid
from tnprep.circuits.native import read_native
from tnprep.methods.protocol import Problem
from tnprep.networks.build import build_network
from tnprep.results.check.fidelity import QubitRoles, accepted_state
from tnprep.results.result import Result
from tnprep.targets.sources import as_target

Curves = Mapping[str, tuple[Sequence[float], Sequence[float]]]
DRAWN_POINTS = 1024


def problem_of(expression: str, grid: Grid) -> Problem:
    target = as_target(expression, grid)
    return Problem(target, build_network(target, shape="comb", tolerance=1e-16))


def state_of(result: Result) -> np.ndarray:
    """The simulated state of the written circuit, at unit norm, with one axis a variable."""
    report = result.report
    layout = QubitRoles.of(report.data_qubits, report.postselect)
    state = accepted_state(read_native(result.circuit.to_dict()), layout)
    return (state / np.linalg.norm(state)).reshape([2**count for count in report.grid.qubits])


def slope(xs: Sequence[float], ys: Sequence[float]) -> float:
    """The exponent of the power law that fits best."""
    return float(np.polyfit(np.log(xs), np.log(ys), 1)[0])


def save_curves(path: Path, curves: Curves, x_label: str, *, log_x: bool = True) -> None:
    """Infidelity against something, one curve a function."""
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    for label, (xs, ys) in curves.items():
        axes.plot(xs, np.maximum(ys, 1e-16), "o-", label=label)
    axes.set(xlabel=x_label, ylabel="infidelity", yscale="log", xscale="log" if log_x else "linear")
    if not log_x:  # layers, variables, qubits or m
        axes.locator_params(axis="x", integer=True)
    axes.legend(fontsize="small")
    save(figure, path)


def save_pair(path: Path, target: np.ndarray, prepared: np.ndarray) -> None:
    """A real target and its prepared state: two curves, or two images."""
    figure = Figure(figsize=(8, 4), layout="constrained")
    if target.ndim == 1:
        axes, step = figure.subplots(), max(len(target) // DRAWN_POINTS, 1)
        points = np.arange(0, len(target), step) / len(target)
        axes.plot(points, target[::step], label="target")
        axes.plot(points, prepared.real[::step], "--", label="prepared")
        axes.legend()
    else:
        pairs = ("target", target), ("prepared", prepared.real)
        for axes, (title, image) in zip(figure.subplots(1, 2), pairs, strict=True):
            axes.imshow(image, cmap="gray", vmin=target.min(), vmax=target.max())
            axes.set_title(title)
    save(figure, path)


def save_state(folder: Path | None, name: str, expression: str, grid: Grid, result: Result) -> None:
    if folder is not None:
        target = as_target(expression, grid).tabulate()
        path = folder / f"{name.replace(' ', '-')}.png"
        save_pair(path, target / np.linalg.norm(target), state_of(result))


def new_figure(panels: int) -> Figure:
    """A row of empty panels."""
    figure = Figure(figsize=(4 * panels, 3.4), layout="constrained")
    figure.subplots(1, panels)
    return figure


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=120)
