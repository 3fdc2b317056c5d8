"""A device's coupling graph, drawn with the qubits and the edges that a circuit uses."""

from __future__ import annotations

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tnprep.reports.content import Coupling
from tnprep.reports.plots import PREPARED, WIDTH

ROUNDS = 200  # of stress majorisation
UNUSED = "#cbd5e1"


def coupling_figure(coupling: Coupling) -> Figure:
    row = {qubit: k for k, qubit in enumerate(coupling.qubits)}
    ends = np.array([(row[a], row[b]) for a, b in coupling.gates], int).reshape(-1, 2)
    points = _layout(len(row), ends)
    extent = np.ptp(points, axis=0) + 1.2
    step = min(WIDTH / extent[0], 6 / extent[1], 0.8)  # inches per edge
    figure = Figure(figsize=(WIDTH, step * extent[1]))
    axes = figure.add_axes((0, 0, 1, 1))
    gates = np.array(list(coupling.gates.values()))
    widths = 1 + 8 * step * gates / gates.max(initial=1)
    colours = [PREPARED if count else UNUSED for count in gates]
    axes.add_collection(LineCollection(list(points[ends]), linewidths=widths, colors=colours))
    is_used = np.isin(coupling.qubits, coupling.physical_qubits)
    size = 72 * min(0.75 * step, 0.32)  # points
    axes.scatter(
        points[:, 0],
        points[:, 1],
        s=size**2,
        c=np.where(is_used, PREPARED, UNUSED),
        linewidths=0,
        zorder=2,
    )
    for qubit, (x, y), used in zip(coupling.qubits, points, is_used, strict=True):
        colour = "white" if used else "#374151"
        axes.text(x, y, str(qubit), ha="center", va="center", size=0.45 * size, color=colour)
    middle, half = (points.min(axis=0) + points.max(axis=0)) / 2, (WIDTH / step / 2, extent[1] / 2)
    axes.set(xlim=(middle[0] - half[0], middle[0] + half[0]))
    axes.set(ylim=(middle[1] - half[1], middle[1] + half[1]))
    axes.set_axis_off()
    return figure


def _layout(count: int, ends: np.ndarray) -> np.ndarray:
    """Points (qubits, 2) about as far apart as in the graph, by Kamada and Kawai's stress."""
    from scipy.sparse.csgraph import shortest_path

    joined = np.zeros((count, count))
    joined[tuple(ends.T)] = 1
    distance = shortest_path(joined, directed=False)
    distance[np.isinf(distance)] = distance[np.isfinite(distance)].max() + 2
    if len(ends) == count - 1 and (joined + joined.T).sum(axis=0).max() <= 2:  # a line, in rows
        rows, columns = np.divmod(distance[distance.max(axis=0).argmax()], 16)
        return np.column_stack([np.where(rows % 2, 15 - columns, columns), -rows])
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ distance**2 @ centring / 2)
    points = vectors[:, [-1, -2]] * np.sqrt(np.abs(values[[-1, -2]]))
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)  # parts qubits that coincide
    weights = (1 - np.eye(count)) / np.maximum(distance, 1) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True, rcond=1e-10)
    for _ in range(ROUNDS):
        apart = np.linalg.norm(points[:, None] - points, axis=2)
        pull = weights * distance / np.maximum(apart, 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return np.asarray(points)
