"""The target and the prepared state, reduced to what a picture can show."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tnprep.clock import closing_seconds
from tnprep.networks.tree.comb import Comb
from tnprep.reports.content import MARGINAL_COLUMNS, Marginal, Marginals, Preview, Samples
from tnprep.results.check.contraction import TooCostlyError
from tnprep.results.check.diagram import light_cone, operations
from tnprep.results.check.fidelity import QubitRoles, accepted_state
from tnprep.results.check.statevector import project
from tnprep.results.mps import simulate_mps
from tnprep.results.points import Points, histogram
from tnprep.results.report import Report, grid_of
from tnprep.results.sampling.estimate import state_at_points
from tnprep.results.store.contents import Contents
from tnprep.targets.grid import Grid

# The leading qubits of each variable that are drawn, by the number of variables.
SAMPLED_QUBITS = {1: 10, 2: 7}
MARGINAL_QUBITS = 6
# Marginals are drawn in rows. Under a time cap, each takes this much of the closing's time.
SHOWN_ROWS, ROW_SECONDS = 4, 2.5
SHOWN_POINTS = 2**16  # of a sampled check; a marginal is then within about 1%
# Multiplications that a picture may cost: several seconds.
PICTURE_WORK = 1e10
# Samples of the network among which a point near the peak is picked.
PEAK_SAMPLES = 64
# Of an MPS simulation. The bond is enough for circuits that prepare a network of small bonds, and
# a million cuts of this weight are still invisible in a plot. The work is under a minute: a picture
# is not worth holding back the result for longer.
MPS_BOND, MPS_CUTOFF, MPS_WORK = 48, 1e-11, 4e9
UNHURRIED_SECONDS = 100


def make_preview(contents: Contents) -> Preview:
    """Simulate the circuit in the way that suits its size."""
    report = contents.report
    roles = QubitRoles.of(report.data_qubits, report.postselect)
    if contents.points is not None:
        prepared = state_at_points(contents.for_simulation(), roles, contents.points, SHOWN_POINTS)
        return preview_from_points(contents.points, prepared, report)
    comb = contents.comb
    assert comb is not None
    if contents.series is not None:
        return _from_series(contents, comb, contents.series.comb)
    if contents.amplitudes is not None:
        state = accepted_state(contents.for_simulation(), roles)
        return preview_from_state(state, contents.amplitudes, report)
    if len(report.grid.qubits) in SAMPLED_QUBITS:
        try:
            return _contracted_samples(contents, comb, roles)
        except TooCostlyError:
            pass  # marginals have a bounded cost
    return _simulated_marginals(contents, comb, roles)


def preview_from_state(state: np.ndarray, amplitudes: np.ndarray, report: Report) -> Preview:
    """From the flat accepted state and the flat target."""
    grid = grid_of(report)
    target = amplitudes.reshape(grid.shape)
    prepared = state.reshape(grid.shape) / (np.linalg.norm(state) or 1.0)
    if grid.variables in SAMPLED_QUBITS:
        peak = np.unravel_index(np.argmax(np.abs(amplitudes)), grid.shape)
        indices = _subgrid(grid, [int(index) for index in peak])
        return _samples(grid, indices, target[np.ix_(*indices)], prepared[np.ix_(*indices)])
    pair = np.abs(target) ** 2, np.abs(prepared) ** 2
    marginals = []
    for k in range(min(grid.variables, _shown(report))):
        shape = (2 ** sum(grid.qubits[:k]), 2 ** min(grid.qubits[k], MARGINAL_QUBITS), -1)
        wanted, found = (weights.reshape(shape).sum(axis=(0, 2)) for weights in pair)
        marginals.append(_marginal(grid, k, wanted, found))
    return Marginals(tuple(marginals), grid.variables, lost_weight=0.0)


def preview_from_points(points: Points, state: Points, report: Report) -> Marginals:
    """From the target and the prepared state, each at its own points."""
    grid = grid_of(report)
    sides = [(side.bits, np.abs(side.amplitudes) ** 2) for side in (points, state)]
    marginals = (
        _marginal(grid, k, *(histogram(b[:, qubits[:MARGINAL_QUBITS]], w) for b, w in sides))
        for k, qubits in enumerate(grid.data_qubits[: _shown(report)])
    )
    is_sampled = points.log_density is not None
    return Marginals(tuple(marginals), grid.variables, lost_weight=0.0, is_sampled=is_sampled)


def _from_series(contents: Contents, comb: Comb, series: Comb) -> Preview:
    """Of a circuit that is too large to simulate, the state that its series predicts."""
    grid = grid_of(contents.report)
    if contents.amplitudes is not None:
        return preview_from_state(series.to_dense(), contents.amplitudes, contents.report)
    if grid.variables in SAMPLED_QUBITS:
        bits, _, indices = _sampled_bits(comb, grid)
        shape = [len(axis) for axis in indices]
        return _samples(grid, indices, *(c.amplitudes(bits).reshape(shape) for c in (comb, series)))
    marginals = (
        _marginal(grid, k, *(c.marginal(qubits[:MARGINAL_QUBITS]) for c in (comb, series)))
        for k, qubits in enumerate(grid.data_qubits[: _shown(contents.report)])
    )
    return Marginals(tuple(marginals), grid.variables, lost_weight=0.0)


def _sampled_bits(comb: Comb, grid: Grid) -> tuple[np.ndarray, list[int], list[np.ndarray]]:
    """A subgrid through a peak: its points' bits, the qubits that vary, and its indices."""
    drawn = comb.sample(PEAK_SAMPLES, np.random.default_rng(0))
    peak = drawn[np.argmax(np.abs(comb.amplitudes(drawn)))]
    leading = [
        q for variable in grid.data_qubits for q in variable[: SAMPLED_QUBITS[grid.variables]]
    ]
    bits = np.tile(peak, (2 ** len(leading), 1))
    bits[:, leading] = np.indices([2] * len(leading)).reshape(len(leading), -1).T
    point = [int("".join(str(int(peak[q])) for q in variable), 2) for variable in grid.data_qubits]
    return bits, leading, _subgrid(grid, point)


def _contracted_samples(contents: Contents, comb: Comb, roles: QubitRoles) -> Samples:
    """Exact amplitudes on a subgrid: the leading qubits are left open and the others fixed."""
    report, grid = contents.report, grid_of(contents.report)
    bits, leading, indices = _sampled_bits(comb, grid)
    fixed = {qubit: int(bits[0, k]) for k, qubit in enumerate(roles.data) if k not in leading}
    gates = operations(contents.for_simulation())
    fixed.update(roles.postselect)
    output = [roles.data[k] for k in leading]
    prepared = project(
        gates, roles.qubit_count, fixed, output=output, limit=PICTURE_WORK * _share(report)
    )
    prepared = prepared / math.sqrt(report.success_probability or 1.0)
    shape = [len(axis) for axis in indices]
    return _samples(grid, indices, comb.amplitudes(bits).reshape(shape), prepared.reshape(shape))


def _simulated_marginals(contents: Contents, comb: Comb, roles: QubitRoles) -> Marginals:
    grid = grid_of(contents.report)
    # Neighbours along the network, so that their light cone is a small part of a wide circuit.
    along = [qubit for tooth in comb.qubits for qubit in tooth]
    variable_of = {qubit: k for k, qubits in enumerate(grid.data_qubits) for qubit in qubits}
    variables = list(dict.fromkeys(variable_of[qubit] for qubit in along))
    del variables[_shown(contents.report) :]
    shown = {k: grid.data_qubits[k][:MARGINAL_QUBITS] for k in sorted(variables)}
    measured = [roles.data[qubit] for qubits in shown.values() for qubit in qubits]
    gates = light_cone(operations(contents.for_simulation()), [*measured, *roles.postselect])
    gates += [((qubit,), np.diag(np.eye(2)[bit])) for qubit, bit in roles.postselect.items()]
    order = [*(roles.data[qubit] for qubit in along), *roles.postselect]
    try:
        state, lost_weight = simulate_mps(
            gates,
            order,
            cutoff=MPS_CUTOFF,
            max_bond=MPS_BOND,
            truncate=True,
            max_work=MPS_WORK * _share(contents.report),
        )
    except TooCostlyError:
        alone = (_marginal(grid, k, comb.marginal(qubits), None) for k, qubits in shown.items())
        return Marginals(tuple(alone), grid.variables, lost_weight=0.0)
    accepted = state.norm() > 0
    marginals = []
    for k, qubits in shown.items():
        wanted = comb.marginal(qubits)
        found = state.marginal([roles.data[qubit] for qubit in qubits]) if accepted else 0 * wanted
        marginals.append(_marginal(grid, k, wanted, found / (found.sum() or 1.0)))
    return Marginals(tuple(marginals), grid.variables, lost_weight)


def _shown(report: Report) -> int:
    """The most variables whose marginals are drawn."""
    rows = min(closing_seconds(report.goal.seconds) / ROW_SECONDS, SHOWN_ROWS)
    return MARGINAL_COLUMNS * max(int(rows), 1)


def _share(report: Report) -> float:
    """Of a picture's usual work, under the job's time cap."""
    return min(closing_seconds(report.goal.seconds) / UNHURRIED_SECONDS, 1.0)


def _subgrid(grid: Grid, through: Sequence[int]) -> list[np.ndarray]:
    """Evenly spaced indices of each variable that pass through a point, so a narrow peak shows."""
    strides = [2 ** max(count - SAMPLED_QUBITS[grid.variables], 0) for count in grid.qubits]
    return [
        index % stride + stride * np.arange(size // stride)
        for index, size, stride in zip(through, grid.shape, strides, strict=True)
    ]


def _coordinates(grid: Grid, variable: int, indices: np.ndarray) -> np.ndarray:
    points = np.zeros((len(indices), grid.variables), dtype=np.int64)
    points[:, variable] = indices
    return grid.points(points)[:, variable]


def _samples(
    grid: Grid, indices: list[np.ndarray], target: np.ndarray, prepared: np.ndarray
) -> Samples:
    axes = tuple(_coordinates(grid, k, axis) for k, axis in enumerate(indices))
    return Samples(axes, target, prepared, is_subgrid=target.shape != grid.shape)


def _marginal(
    grid: Grid, variable: int, target: np.ndarray, prepared: np.ndarray | None
) -> Marginal:
    stride = grid.shape[variable] // len(target)
    centres = _coordinates(grid, variable, stride // 2 + stride * np.arange(len(target)))
    return Marginal(variable, centres, target, prepared)
