"""Networks from a coarser grid, for when a time cap leaves too little for the target's own."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tnprep.networks.cross.blackbox import BlackBox
from tnprep.networks.cross.estimate import log_residuals
from tnprep.networks.cross.inspector import AUDIT_LINES, AUDIT_POINTS, Inspector
from tnprep.networks.network import OUT_OF_TIME, SHARE_OF_MISS, Network, notice
from tnprep.networks.series.fit import as_mps, full_array, series_comb
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.linalg import exp_or_inf, split_scale
from tnprep.series.fit import Sampling
from tnprep.series.fourier import Fourier
from tnprep.series.train import to_train
from tnprep.targets.coarse import coarser_qubits, describe_coarse, middles
from tnprep.targets.grid import Grid
from tnprep.targets.target import Target

LEAST_QUBITS, MOST_QUBITS = 3, 10  # of a variable that is interpolated
MOST_TOTAL = 18  # qubits of such a grid: more take long to decompose
SUM_ROUNDING = 1e-12  # of a weight that is the difference of two long sums


def nodes_for(grid: Grid, values: float) -> Grid | None:
    """The finest grid of at most so many values that is worth interpolating from, if any."""
    total = min(int(math.log2(max(values, 1))), MOST_TOTAL, MOST_QUBITS * grid.variables)
    is_enough = total >= sum(min(count, LEAST_QUBITS) for count in grid.qubits)
    return Grid(coarser_qubits(grid.qubits, total)) if is_enough else None


def interpolated(
    box: BlackBox,
    coarse: Grid,
    peaks: np.ndarray,
    shape: str,
    tolerance: float,
    rng: np.random.Generator,
) -> Network | None:
    """The cosine series through the middles of the `coarse` cells. None if all those are zero.

    Its error is that on fresh points, plus what each of the `peaks` could hide in its own cell.
    """
    target, fine = box.target, Grid(box.target.grid.qubits)
    values = full_array(lambda cells: box(middles(cells, coarse, fine)), coarse.shape)
    if not values.any():
        return None
    bases = tuple(Fourier(points - 1, "mirror") for points in coarse.shape)
    series = Sampling(bases, fine, whole=False).from_train(to_train(split_scale(values)[0]))
    comb, inspector = series_comb(series).rounded(tolerance), Inspector(box, peaks, 1, None, rng)
    comb = comb.rounded(SHARE_OF_MISS * inspector.sample(comb, []).error)
    comb = as_mps(comb).rounded(tolerance) if shape == "mps" else comb
    fit = inspector.sample(comb, [], AUDIT_POINTS)
    log_cell = (fine.total_qubits - coarse.total_qubits) * math.log(2)
    hidden = 2 * (log_residuals(box, comb, fit, peaks) - fit.log_norm) + log_cell
    error = inspector.scrutinise(comb, fit, AUDIT_LINES) + float(np.exp(hidden.clip(max=0)).sum())
    norm = exp_or_inf(fit.log_norm)
    network = Network(comb, norm, fit.log_norm, error, "fourier", "time_cap", box.evaluations)
    return _with_error(network, min(error, 1.0), tolerance, target, coarse)


def averaged(target: Target, coarse: Grid) -> tuple[Target, float, float]:
    """The table's mean on each cell, the share of its weight that this loses, and its log norm."""
    table, sizes = target.tabulate(), zip(coarse.shape, target.grid.shape, strict=True)
    scale = float(max(table.view(float).max(), -table.view(float).min()))
    means = scaled = (table.view(float) / scale).view(table.dtype)
    for axis, (cells, points) in enumerate(sizes):
        halves = (*means.shape[:axis], cells, points // cells, -1)
        shape = (*means.shape[:axis], cells, *means.shape[axis + 1 :])
        means = np.einsum("...ij->...j", means.reshape(halves)).reshape(shape) / (points // cells)
    weight = np.vdot(scaled, scaled).real
    lost = 1 - np.vdot(means, means).real * table.size / means.size / weight
    smaller = Target(
        grid=coarse,
        values=lambda cells: means[tuple(cells.T)],
        description=target.description,
        hints=target.hints[:0],
        is_table=True,
    )
    return smaller, abs(float(lost)) + SUM_ROUNDING, math.log(scale) + math.log(weight) / 2


def widened(
    network: Network, lost: float, log_norm: float, target: Target, coarse: Grid, tolerance: float
) -> Network:
    """The network of the `averaged` table as the target's own, with each finer qubit in |+⟩."""
    comb, teeth, layout = network.comb, [], []
    variables = list(zip(target.grid.data_qubits, coarse.data_qubits, strict=True))
    number = {old: new for own, kept in variables for new, old in zip(own, kept, strict=False)}
    for tooth, row in zip(comb.teeth, comb.qubits, strict=True):
        finer = [qubit for own, kept in variables if kept[-1] in row for qubit in own[len(kept) :]]
        teeth.append((*tooth, *[np.full((1, 2, 1), 0.5**0.5)] * len(finer)))
        layout.append((*(number[qubit] for qubit in row), *finer))
    whole = replace(
        network,
        comb=Comb(comb.spine, tuple(teeth), tuple(layout)),
        norm=exp_or_inf(log_norm),
        log_norm=log_norm,
        evaluations=2**target.grid.total_qubits,
    )
    return _with_error(whole, lost + (1 - lost) * network.error, tolerance, target, coarse)


def _with_error(
    network: Network, error: float, tolerance: float, target: Target, coarse: Grid
) -> Network:
    if error <= tolerance:
        return replace(network, error=error, stop_reason="converged", notices=())
    notices = notice(error, tolerance, OUT_OF_TIME), describe_coarse(coarse, target.grid)
    return replace(network, error=error, stop_reason="time_cap", notices=notices)
