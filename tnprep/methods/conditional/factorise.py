"""A target as a product of conditionals, f(x) = ∏ φ(x_k | its parents): one small fit for each."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tnprep.clock import Clock
from tnprep.engine.optimise.conditioned import ConditionedProblem
from tnprep.errors import InputError
from tnprep.methods.conditional.registers import COARSE_QUBITS, Registers, along_chain, by_variable
from tnprep.methods.conditional.shifts import shifted_shape
from tnprep.methods.conditional.sources import (
    EVALUATIONS,
    LISTED_QUBITS,
    ChainSource,
    Pool,
    SampledSource,
    Source,
    TableSource,
)
from tnprep.methods.conditional.structure import (
    Structure,
    cheapest_order,
    eliminated,
    interactions,
    shift_gates,
)
from tnprep.methods.protocol import Problem
from tnprep.networks.cross.peaks import find_peaks
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.sampling import draw
from tnprep.targets.grid import WHOLE_GRID_QUBITS
from tnprep.targets.target import Target

MOST_REGISTERS = 400  # all pairs are probed
FEW_QUBITS = 12  # up to here, every earlier register is a parent
LEAST_STRENGTH = 0.2  # times √price: a weaker interaction is worth no gate
CHAIN_INDICES, GIBBS_SWEEPS = 2**12, 4
SMALL_POOL, LARGE_POOL = 2**12, 2**15
STAND_IN_ENTRIES = 2**12  # amplitudes from which the metric is found
NEGLIGIBLE = 1e-2  # of the price: the weight of all the settings that are left out
SINGLE_PRICE = 1e-6  # above this, single precision serves
HURRIED = 0.1  # of a time cap, for the first of three passes
SECONDS_PER_ENTRY, LEAST_SHARE = 8e-9, 1 / 16
SAMPLING_SHARE = 0.75  # of a time cap, for the conditionals at their fewest samples
VALUES_PER_LEVEL = 1700  # those samples, for each value of a register
MISFIT_GATES = 3.0  # for each factor e by which a link's distance from a shifted shape grows


class UnpromisingError(InputError):
    """The target is not one for this method, and another may serve."""


class TooFineError(Exception):
    """The time cap allows the conditionals only for so many qubits of each variable."""

    def __init__(self, qubits: int) -> None:
        self.qubits = qubits


@dataclass(frozen=True, eq=False)
class Link:
    """The fit of one register. `qubits` are its own and then its controls."""

    register: int
    qubits: list[int]
    problem: ConditionedProblem

    @property
    def own(self) -> list[int]:
        return self.qubits[: self.problem.own_qubits]


@dataclass(frozen=True, eq=False)
class Factorisation:
    """`peak` is where the phases are fixed: each link adds its own, with the later ones there."""

    source: Source
    pool: Pool
    peak: np.ndarray

    def links(self, settings: int, price: float, rng: np.random.Generator) -> list[Link]:
        """In order. Where a register's settings cannot be listed, so many are sampled."""
        return [self._link(k, settings, price, rng) for k in self.source.structure.order]

    def _link(self, register: int, settings: int, price: float, rng: np.random.Generator) -> Link:
        source, registers = self.source, self.source.registers
        parents, size = source.structure.parents[register], registers.size(register)
        if source.is_listed(register):
            points, weights = source.listed(register, self.pool), self._listed_weights(register)
            rising = np.argsort(weights)
            kept = np.sort(rising[np.cumsum(weights[rising]) > NEGLIGIBLE * min(price, 1e-3)])
            points, weights = points[kept], weights[kept]
        else:
            is_fine = register >= registers.coarse
            points, weights = self._sampled(register, settings // (1 + 3 * is_fine), rng)
        rows = np.sqrt(source.rows(register, points)) * self._phases(register, points)
        signs, few = registers.signs(parents, points), max(STAND_IN_ENTRIES // size, 128)
        stand_in = None
        if len(points) > 2 * few:
            chances = weights if source.is_listed(register) else np.ones(len(points))
            some, shares = _thinned(weights, np.sqrt(chances), few, rng)
            stand_in = _problem(signs[some], rows[some], shares, None, price)
        problem = _problem(signs, rows, weights, stand_in, price)
        return Link(register, registers.qubits_of([register, *parents]), problem)

    def _listed_weights(self, register: int) -> np.ndarray:
        """From the pool, with the last parent's value summed over and not drawn."""
        source, points, parents = self.source, self.pool.points, self.source.structure.parents
        if not len(parents[register]):
            return np.ones(1)
        others, last = parents[register][:-1], parents[register][-1]
        table = np.zeros((len(source.registers.settings(others)), source.registers.size(last)))
        shares = self.pool.weights[:, None] * source.proposal(last, points)
        np.add.at(table, source.registers.codes(others, points), shares)
        if isinstance(source, SampledSource) and not source.is_listed(last):
            codes = source.registers.codes(parents[register], points)  # the proposal is not exact
            table = np.bincount(codes, self.pool.weights, table.size) + table.ravel() / 100
        weights = table.ravel() + (len(others) > 0) * 0.1 / len(points) / table.size
        return np.asarray(weights / weights.sum())

    def _sampled(
        self, register: int, count: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """More often where the mean lies far out: the error sits there."""
        points, weights = self.pool.points, self.pool.weights
        means = self.source.proposal(register, points) @ np.arange(
            self.source.registers.size(register)
        )
        squares = (means - weights @ means) ** 2
        chances = weights * (1 + (squares / (weights @ squares + 1e-9)) ** 2 / 6)
        some, shares = _thinned(weights, chances, count, rng)
        return points[some], shares

    def _phases(self, register: int, points: np.ndarray) -> np.ndarray:
        """The phase of f with the later registers at the peak, less the same with this one there.

        Over all links these add up to the phase of f.
        """
        registers, later = self.source.registers, self.source.structure.after(register)
        points = points.copy()
        points[:, later] = self.peak[later]
        values = registers.box(registers.varied(register, points)).reshape(len(points), -1)
        phases = np.exp(
            1j * np.angle(values * np.conj(np.sign(registers.box(self.peak[None]))) + 0)
        )
        return np.asarray(phases * phases[:, [self.peak[register]]].conj())

    def cost(self, price: float, rng: np.random.Generator) -> float:
        """About the gates that depend on the order: for the shifts, and for what is no shift."""
        misfits = [shifted_shape(link.problem).misfit for link in self.links(256, price, rng)]
        shifts = shift_gates(self.pool.covariance(), self.source.structure.order, price)
        return shifts + MISFIT_GATES * float(np.log1p(np.array(misfits) / (10 * price)).sum())


def factorise(
    problem: Problem, price: float, rng: np.random.Generator, clock: Clock
) -> Factorisation:
    """In the order that promises the fewest gates, if one is worth `price` in infidelity.

    The first order is kept if time is short. Its source raises OutOfTime once `clock` stops.
    Raises TooFineError if that can be foreseen.
    """
    target = problem.target
    table = target.tabulate() if target.grid.total_qubits <= WHOLE_GRID_QUBITS else None
    registers = by_variable(target)
    registers.box.deadline = clock
    peak, pool, strengths = _survey(registers, table, rng)
    least = LEAST_STRENGTH * np.sqrt(price) if target.grid.total_qubits > FEW_QUBITS else -1.0

    evaluations = int(EVALUATIONS * affordable_share(target, clock.seconds))

    def learnt(structure: Structure, known: Pool, count: int) -> Factorisation:
        if table is None:
            source: Source = SampledSource(registers, structure, known, rng, evaluations)
        else:
            source = TableSource(registers, structure, table)
        return Factorisation(source, source.pool(count, rng) or known, peak)

    def in_order(coarse: np.ndarray) -> Structure:
        return eliminated(
            registers, strengths, least, np.concatenate([coarse, order[len(coarse) :]])
        )

    structure = eliminated(registers, strengths, least)
    order, coarse = structure.order, structure.order[: registers.coarse]
    if table is None and clock.seconds < math.inf:
        _require_time(target, registers, structure, clock.seconds_left)
    found = learnt(structure, pool, SMALL_POOL)
    if clock.elapsed > HURRIED * clock.seconds:
        return found
    if max(len(structure.parents[k]) for k in coarse) > 1:
        found = learnt(structure, found.pool, LARGE_POOL)
        structure = in_order(cheapest_order(found.pool.covariance(), coarse, price, rng))
    elif len(coarse) > 1 and (backwards := in_order(coarse[::-1])).edges <= structure.edges:
        other = learnt(backwards, found.pool, SMALL_POOL)
        structure = backwards if other.cost(price, rng) < found.cost(price, rng) else structure
    found = learnt(structure, found.pool, LARGE_POOL)
    is_rough = 1 - np.sqrt(found.pool.weights).mean() ** 2 * LARGE_POOL > 100 * price * len(order)
    if table is None and is_rough and (network := problem.lazy_network.within_reach()):
        return along_network(target, network.comb, price, rng)
    return found


def along_network(
    target: Target, comb: Comb, price: float, rng: np.random.Generator
) -> Factorisation:
    """With exact conditionals, in the order of the network's MPS."""
    registers = along_chain(target, list(comb.to_mps()))
    peak, pool, strengths = _survey(registers, None, rng)
    least = LEAST_STRENGTH * np.sqrt(price)
    structure = eliminated(registers, strengths, least, np.arange(len(registers)))
    source = ChainSource(registers, structure, comb)
    return Factorisation(source, source.pool(LARGE_POOL, rng) or pool, peak)


def affordable_share(target: Target, seconds: float) -> float:
    """Of the usual samples of a black box, so that one pass over all registers is not hurried."""
    if seconds == math.inf:
        return 1.0
    count, qubits = target.grid.variables, min(max(target.grid.qubits), COARSE_QUBITS)
    one_pass = EVALUATIONS * count * _seconds_per_sample(target, qubits, count)
    return float(np.clip(HURRIED * seconds / one_pass, LEAST_SHARE, 1))


def _seconds_per_sample(target: Target, qubits: int, registers: int) -> float:
    """A sample draws half of the registers on average, and then takes one value."""
    return SECONDS_PER_ENTRY * (2**qubits + registers) * registers / 2 + target.seconds_per_value


def _require_time(
    target: Target, registers: Registers, structure: Structure, seconds: float
) -> None:
    """Raises TooFineError if the fewest samples of the conditionals would take too long."""
    widths = registers.box.widths[: registers.coarse]
    for qubits in range(widths.max(), 0, -1):
        parents = (structure.parents[k] for k in range(len(widths)))
        sampled = sum(np.minimum(widths[own], qubits).sum() > LISTED_QUBITS for own in parents)
        values = sampled * max(2 * LEAST_SHARE * EVALUATIONS, VALUES_PER_LEVEL * 2**qubits)
        needed = values * _seconds_per_sample(target, qubits, sampled)
        if (total := int(np.minimum(widths, qubits).sum())) <= WHOLE_GRID_QUBITS:
            needed = 2**total * target.seconds_per_value
        if needed <= SAMPLING_SHARE * seconds:
            break
    if qubits < widths.max():
        raise TooFineError(qubits)


def _survey(
    registers: Registers, table: np.ndarray | None, rng: np.random.Generator
) -> tuple[np.ndarray, Pool, np.ndarray]:
    """The highest peak, a first pool by Gibbs sampling from the peaks, and the interactions."""
    if len(registers) > MOST_REGISTERS:
        raise UnpromisingError(
            f"conditional takes up to {MOST_REGISTERS} registers, and this grid needs "
            f"{len(registers)}. Use fewer variables or qubits, or the method search."
        )
    box = registers.box
    if table is None:
        peaks = find_peaks(box, rng, None)
        peaks = peaks[box.log_sizes(peaks) > -np.inf]
    else:
        sizes = np.abs(table).ravel() / np.abs(table).max()
        flat = np.append(sizes.argmax(), rng.choice(len(sizes), 255, p=sizes**2 / (sizes @ sizes)))
        order = np.array(registers.qubits_of(range(len(registers))))
        peaks = box.points(flat[:, None] >> len(order) - 1 - order & 1)
    points = peaks[np.arange(np.clip(CHAIN_INDICES // len(registers), 32, 256)) % len(peaks)]
    for register in np.tile(np.arange(len(registers)), GIBBS_SWEEPS * (table is None)):
        logs = 2 * box.log_sizes(registers.varied(register, points)).reshape(len(points), -1)
        points[:, register] = draw(np.exp(logs - logs.max(axis=1, keepdims=True)), rng)
    pool = Pool(points, np.full(len(points), 1 / len(points)))
    return peaks[0], pool, interactions(box, points, rng)


def _thinned(
    weights: np.ndarray, chances: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Systematic resampling by `chances`: up to `count` rows, and weights that make up for it."""
    totals = np.cumsum(chances)
    marks = (np.arange(count) + rng.random()) * totals[-1] / count
    rows, times = np.unique(np.searchsorted(totals[:-1], marks, "right"), return_counts=True)
    return rows, times * weights[rows] / chances[rows]


def _problem(
    signs: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    stand_in: ConditionedProblem | None,
    price: float,
) -> ConditionedProblem:
    target = rows * np.sqrt(weights / weights.sum())[:, None]
    return ConditionedProblem(signs, target, stand_in, single=price > SINGLE_PRICE)
