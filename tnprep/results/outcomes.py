"""The probabilities that a result's target and circuit give to the grid's points."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.networks.tree.comb import Comb
from tnprep.results.check.contraction import TooCostlyError
from tnprep.results.check.diagram import operations
from tnprep.results.check.fidelity import QubitRoles, accepted_state
from tnprep.results.mps import simulate_mps
from tnprep.results.points import Points
from tnprep.results.report import grid_of
from tnprep.results.sampling.amplitudes import SequentialState
from tnprep.results.sampling.estimate import MOST_BITS, WORK_LIMIT, state_at_points
from tnprep.results.store.contents import Contents
from tnprep.targets.expectations import Quantity, at_indices, on_whole_grid
from tnprep.targets.grid import Grid, Packing
from tnprep.targets.target import CHUNK_POINTS

DRAWS, FEWEST_DRAWS = 2**18, 2**14
UNIFORM_SHARE = 0.1  # of the draws: they find the far points that can dominate a mean
MPS_BOND, MPS_CUTOFF, MPS_WORK = 256, 1e-16, 4e10  # the cuts drop only rounding errors

State = np.ndarray | Points | None  # the accepted state, if the check has found it already


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Points, with their weights under the target and under the circuit. Each adds up to 1.

    `bits` is (points, data qubits), or None for the whole grid in the order of a statevector.
    """

    grid: Grid
    bits: np.ndarray | None
    target: np.ndarray
    prepared: np.ndarray
    is_sampled: bool = False

    def values(self, quantity: Quantity) -> np.ndarray:
        if self.bits is None:
            return on_whole_grid(quantity, self.grid)
        return values_at(quantity, self.grid, self.bits)


@dataclass(frozen=True)
class Drawable:
    """A wide state: `draw` gives outcomes as bits, and `logs` their log probabilities."""

    draw: Callable[[int, np.random.Generator], np.ndarray]
    logs: Callable[[np.ndarray], np.ndarray]
    work: float = 1.0  # for one point

    @staticmethod
    def of(comb: Comb) -> Drawable:
        unit = comb.normalised()
        return Drawable(unit.sample, lambda bits: 2 * unit.log_amplitudes(bits)[1])

    def affordable(self, qubits: int, most: int = DRAWS) -> int:
        return int(min(most, WORK_LIMIT / self.work, MOST_BITS / qubits))


def values_at(quantity: Quantity, grid: Grid, bits: np.ndarray) -> np.ndarray:
    values, indices = at_indices(quantity, grid), Packing(grid.qubits).indices
    starts = range(0, len(bits), CHUNK_POINTS)
    return np.concatenate([values(indices(bits[at : at + CHUNK_POINTS])) for at in starts])


def roles_of(contents: Contents) -> QubitRoles:
    return QubitRoles.of(contents.report.data_qubits, contents.report.postselect)


def dense_state(contents: Contents) -> np.ndarray:
    """The flat accepted state, not normalised. It is the series' where the report's figures are."""
    if contents.series is not None:
        return contents.series.comb.to_dense()
    return accepted_state(contents.for_simulation(), roles_of(contents))


def shares(amplitudes: np.ndarray) -> np.ndarray:
    weights = np.abs(amplitudes) ** 2
    return np.asarray(weights / (weights.sum() or 1.0))


def outcomes(contents: Contents, state: State = None) -> Outcomes:
    """Exact on a tabulated grid and for terms, and otherwise by importance sampling."""
    grid, points = grid_of(contents.report), contents.points
    if contents.amplitudes is not None:
        state = state if isinstance(state, np.ndarray) else dense_state(contents)
        return Outcomes(grid, None, shares(contents.amplitudes), shares(state))
    if points is None:
        assert contents.comb is not None
        return _drawn(grid, Drawable.of(contents.comb), drawable(contents), contents.report.seed)
    if not isinstance(state, Points):
        state = state_at_points(contents.for_simulation(), roles_of(contents), points)
    if points.log_density is not None:
        return Outcomes(
            grid, points.bits, shares(points.amplitudes), shares(state.amplitudes), True
        )
    bits = np.concatenate([points.bits, state.bits])
    keys = np.ascontiguousarray(np.packbits(bits, axis=1))
    _, firsts, places = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), True, True)
    sides = zip(np.split(places, [len(points.bits)]), (points, state), strict=True)
    target, prepared = (np.bincount(at, shares(own.amplitudes), len(firsts)) for at, own in sides)
    return Outcomes(grid, bits[firsts], target, prepared)


def drawable(contents: Contents) -> Drawable:
    """The accepted state, read one qubit at a time or else as an MPS. Raises TooCostlyError."""
    if contents.series is not None:
        return Drawable.of(contents.series.comb)
    circuit, roles = contents.for_simulation(), roles_of(contents)
    if not roles.postselect:
        state, order = SequentialState.of(circuit), np.argsort(roles.data)

        def draw(count: int, rng: np.random.Generator) -> np.ndarray:
            blank = np.zeros((count, len(order)), np.uint8)
            return state.read(blank, np.zeros(count), 0.0, rng).bits[:, roles.data]

        if state.work * FEWEST_DRAWS <= WORK_LIMIT:
            return Drawable(draw, lambda b: 2 * state.log_amplitudes(b[:, order]).real, state.work)
    teeth = contents.comb.qubits if contents.comb else [range(len(roles.data))]
    along = [*(roles.data[qubit] for tooth in teeth for qubit in tooth), *roles.postselect]
    number = {qubit: k for k, qubit in enumerate([*roles.data, *roles.postselect])}
    gates = [(tuple(map(number.__getitem__, on)), matrix) for on, matrix in operations(circuit)]
    limits = {"cutoff": MPS_CUTOFF, "max_work": MPS_WORK}
    comb, _ = simulate_mps(
        gates, [number[qubit] for qubit in along], max_bond=MPS_BOND, truncate=False, **limits
    )
    comb = comb.projected({number[q]: np.eye(2)[bit] for q, bit in roles.postselect.items()})
    if comb.norm() == 0:
        raise TooCostlyError("No shot of the circuit passes post-selection.")
    return Drawable.of(comb)


def _drawn(grid: Grid, target: Drawable, prepared: Drawable, seed: int) -> Outcomes:
    """Draws from a mixture of the two states and the uniform distribution."""
    rng, qubits = np.random.default_rng([seed, *b"means"]), grid.total_qubits
    count = prepared.affordable(qubits)
    each = int(count * (1 - UNIFORM_SHARE) / 2)
    uniform = rng.integers(0, 2, (count - 2 * each, qubits), np.uint8)
    bits = np.concatenate([target.draw(each, rng), prepared.draw(each, rng), uniform])
    logs = target.logs(bits), prepared.logs(bits)
    floor = math.log(len(uniform) / each) - qubits * math.log(2)
    density = np.logaddexp(np.logaddexp(*logs), floor)
    wanted, found = (shares(np.exp((own - density) / 2)) for own in logs)
    return Outcomes(grid, bits, wanted, found, is_sampled=True)
