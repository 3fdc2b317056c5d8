"""Chooses how a circuit is checked: on the whole grid, against the network, or on points."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.clock import Clock
from tnprep.methods.protocol import Goal, Prediction, Problem, Proposal
from tnprep.networks.network import Network
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.linalg import exp_or_inf
from tnprep.results.check.contraction import WORK_LIMIT, TooCostlyError
from tnprep.results.check.diagram import operations
from tnprep.results.check.fallback import affordable_work, by_series, measure_series
from tnprep.results.check.fidelity import (
    Measurement,
    QubitRoles,
    accepted_state,
    measure_on_grid,
    measure_on_network,
)
from tnprep.results.check.terms import ON_TERMS, measure_on_terms
from tnprep.results.points import Points
from tnprep.results.report import WHOLE_GRID_QUBITS
from tnprep.targets.target import Target
from tnprep.targets.terms import unit_terms

ON_GRID = "statevector against the function on the whole grid"
ON_NETWORK = "exact contraction against the target network"

# Where sampling could stand in for a contraction, the contraction may take about as long,
QUICK_CONTRACTION = 1e10
# and the network this share of the goal, which moves the figure by as much as sampling would.
ACCURATE_SHARE = 1e-4
SHORT_GATES = 500  # for more, seeking an order of contraction takes longer than a sparse simulation
HARD_TO_SAMPLE = 1e-4  # for a tighter goal, a network is worth building for the check alone


@dataclass(frozen=True, kw_only=True)
class Graded:
    """The figures, and the target in the form that they were measured against.

    `state` is the accepted state in the same form as `amplitudes`, or else as `points`.
    """

    measured: Measurement
    checked_by: str
    norm: float
    log_norm: float
    network: Network | None = None
    amplitudes: np.ndarray | None = None
    points: Points | None = None
    state: np.ndarray | Points | None = None
    series: Prediction | None = None

    @property
    def comb(self) -> Comb | None:
        return self.network.comb if self.network else None


def grade(
    circuit: NativeCircuit,
    roles: QubitRoles,
    problem: Problem,
    proposal: Proposal,
    goal: Goal,
    clock: Clock,
) -> Graded:
    """By the most exact route that is affordable. Only sampling heeds the clock."""
    target, network = problem.target, problem.lazy_network.built
    if target.grid.total_qubits <= WHOLE_GRID_QUBITS:
        return _on_grid(circuit, roles, problem, proposal.prediction)
    if target.terms is not None:
        return _for_terms(circuit, roles, target, network, proposal.prediction)
    if network is not None and not proposal.fits_function:
        return _on_network(circuit, roles, network, proposal.prediction, WORK_LIMIT)
    allowed = goal.infidelity or HARD_TO_SAMPLE
    if allowed < HARD_TO_SAMPLE:
        network = problem.lazy_network.within_reach()
    if network is not None and network.error <= ACCURATE_SHARE * allowed:
        with suppress(TooCostlyError):
            return _on_network(circuit, roles, network, None, QUICK_CONTRACTION)
    try:
        return _by_sampling(circuit, roles, problem.target, goal, clock)
    except TooCostlyError:
        if network is None:
            raise
    return _on_network(circuit, roles, network, None, WORK_LIMIT)


def _on_grid(
    circuit: NativeCircuit, roles: QubitRoles, problem: Problem, series: Prediction | None
) -> Graded:
    """Only if the simulation costs too much, and there is a series, is that measured instead."""
    network, state = problem.network, None
    amplitudes, norm, log_norm = _normalised(problem.target.tabulate().reshape(-1))
    try:
        state = accepted_state(circuit, roles, affordable_work(circuit) if series else WORK_LIMIT)
        measured, checked_by, series = measure_on_grid(state, amplitudes, roles), ON_GRID, None
    except TooCostlyError:
        if series is None:
            raise
        measured = measure_series(series, network.comb, amplitudes, roles)
        checked_by = by_series(amplitudes)
    return Graded(
        measured=measured,
        checked_by=checked_by,
        norm=norm,
        log_norm=log_norm,
        network=network,
        amplitudes=amplitudes,
        state=state,
        series=series,
    )


def _on_network(
    circuit: NativeCircuit,
    roles: QubitRoles,
    network: Network,
    series: Prediction | None,
    limit: float,
) -> Graded:
    try:
        limit = affordable_work(circuit) if series else limit
        measured = measure_on_network(operations(circuit), network.comb, roles, limit)
        checked_by, series = ON_NETWORK, None
    except TooCostlyError:
        if series is None:
            raise
        measured, checked_by = measure_series(series, network.comb, None, roles), by_series(None)
    return Graded(
        measured=measured,
        checked_by=checked_by,
        norm=float(network.norm),
        log_norm=float(network.log_norm),
        network=network,
        series=series,
    )


def _for_terms(
    circuit: NativeCircuit,
    roles: QubitRoles,
    target: Target,
    network: Network | None,
    series: Prediction | None,
) -> Graded:
    """A fitted circuit is short and dense, and one that is built term by term long and sparse."""
    if network is not None and circuit.two_qubit_gates <= SHORT_GATES:
        with suppress(TooCostlyError):
            return _on_network(circuit, roles, network, series, QUICK_CONTRACTION)
    terms, log_norm = unit_terms(target)
    points = Points(terms.bits, terms.values)
    try:
        measured, state = measure_on_terms(circuit, roles, points)
    except TooCostlyError:
        if network is None:
            raise
        return _on_network(circuit, roles, network, series, WORK_LIMIT)
    return Graded(
        measured=measured,
        checked_by=ON_TERMS,
        norm=exp_or_inf(log_norm),
        log_norm=log_norm,
        points=points,
        state=state,
    )


def _by_sampling(
    circuit: NativeCircuit, roles: QubitRoles, target: Target, goal: Goal, clock: Clock
) -> Graded:
    from tnprep.results.sampling.amplitudes import SequentialState
    from tnprep.results.sampling.estimate import measure_by_sampling

    state = SequentialState.of(circuit)
    sampled = measure_by_sampling(
        state, roles, target, goal.infidelity, goal.seed, clock.seconds_left
    )
    return Graded(
        measured=sampled.measured,
        checked_by=f"{len(sampled.state):,} sampled points against the function",
        norm=exp_or_inf(sampled.log_norm),
        log_norm=sampled.log_norm,
        points=sampled.points,
        state=Points(sampled.points.bits, sampled.state),
    )


def _normalised(values: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The values at unit norm, their norm and its logarithm, at any scale that floats can hold."""
    scale = float(max(np.abs(values.real).max(), np.abs(values.imag).max()))
    # Part by part, because complex division overflows for a subnormal divisor.
    scaled = (np.ascontiguousarray(values).view(np.float64) / scale).view(values.dtype)
    length = math.sqrt(np.sum(np.abs(scaled) ** 2))
    return scaled / length, scale * length, math.log(scale) + math.log(length)
