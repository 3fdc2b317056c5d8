"""A circuit for any comb, or for the terms of a sparse state."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice

import numpy as np
from pytket.circuit import Circuit
from threadpoolctl import threadpool_limits

from tnprep.circuits.writer import CircuitWriter
from tnprep.clock import (
    Clock,
    OutOfTime,
    StopReason,
    affordable_gates,
    closing_seconds,
    holding_interrupt,
)
from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.errors import InputError
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.tree import Tree
from tnprep.objective import Effort, FewestGates, Figures, Goal, Objective, log_loss, pareto_front
from tnprep.progress import Progress, ProgressCallback
from tnprep.synthesis.blocks.block import BlockMaker
from tnprep.synthesis.blocks.leaves import SECONDS_PER_GATE
from tnprep.synthesis.bond_allocation import BondAllocation, Fitting
from tnprep.synthesis.overlap import tightened
from tnprep.synthesis.planning import (
    FEW_QUBITS,
    BudgetPlanner,
    TolerancePlanner,
    best_plans,
    check_size,
    planner_for,
    working_price,
)
from tnprep.synthesis.product import nearest_product
from tnprep.synthesis.sparse.choice import MOST_GATES, SparseCircuit, best_circuit, few_values
from tnprep.synthesis.sweep import Synthesis, sweep
from tnprep.targets.target import Terms

# Once stopped, this many more steps of decomposition are allowed: a few seconds, and enough to
# meet the goal for a circuit of some ten thousand gates.
GRACE_STEPS, GRACE_PER_QUBIT = 8000, 16
_TERM_GATES, _TERM_SPEED = 5, 1.5  # a term's gates beside a fifth of its qubits; how much faster
_FIT_SECONDS = 1e-6  # over the cube of the gates, with room for a larger block than planned
_DEFAULT_INFIDELITY = 1e-12  # for a goal that asks for nothing
_PLANNING_SHARE, _LEAF_SHARE = 0.25, 0.5  # of a time cap
_MOSTLY = 0.9  # a share of the gates
_FAR_BETTER = 0.5  # of what a plan is expected to reach
_THIN_BOND = 4  # up to here, and under noise, sweeps are cheap and may far exceed expectation
_MANY_QUBITS = 128  # beyond, luck averages out over the blocks, and further sweeps gain less


@dataclass(frozen=True)
class _Work:
    sweeps: int
    rounds: int  # of growing and pruning, for each block
    fit_gates: int  # a real block that is expected to need more is decomposed
    leaf: int  # the most qubits of a decomposition's fitted leaves
    leaf_seconds: float  # that fitting them is expected to take


_WORK = {
    "quick": _Work(1, 1, 40, 4, 30),
    "normal": _Work(3, 1, 64, 4, 120),
    "thorough": _Work(8, 3, 160, 5, 300),
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best circuit, and the (gates, infidelity) of those that no smaller one matched."""

    best: Synthesis
    front: tuple[tuple[int, float], ...]
    stop_reason: StopReason


def find_circuit(
    comb: Comb,
    goal: Goal,
    progress: ProgressCallback | None = None,
    *,
    from_root: bool = False,
    is_routed: bool = False,
) -> Outcome:
    """The best of a few sweeps. After a time cap or Ctrl-C, the first one is still finished.

    `from_root` finishes the teeth in their order, at the price of a deeper circuit.
    A circuit that `is_routed` gains nothing from fitted leaves, and takes longer to finish.
    """
    sweeps = _Sweeps(comb, goal, progress or (lambda update: None), from_root, is_routed)
    with threadpool_limits(1):  # on a busy machine, threads slow small matrices many times over
        while not sweeps.found:
            try:
                sweeps.run()
            except KeyboardInterrupt:
                sweeps.clock.interrupt()
    front = pareto_front((each.ansatz.gate_count, each.infidelity) for each in sweeps.found)
    is_capped = sweeps.is_cut_down and sweeps.clock.reason == "finished"
    return Outcome(sweeps.found[0], front, "time_cap" if is_capped else sweeps.clock.reason)


def circuit_for_terms(
    terms: Terms, goal: Goal, progress: ProgressCallback, *, is_routed: bool = False
) -> tuple[Circuit, tuple[tuple[int, float], ...], StopReason]:
    """The circuit for amplitudes of unit norm, its (gates, infidelity), and why the work ended.

    As with a sweep, a first circuit is still finished after a time cap or Ctrl-C. If it would be
    too long for the cap, only the largest terms are kept.
    """
    clock, objective = Clock(goal.seconds, grace=GRACE_STEPS), _objective(goal)

    def checkpoint() -> None:
        if pressed.is_set() and clock.reason != "interrupted":
            clock.interrupt()
        if objective.tolerance:
            clock.has_stopped()
        else:
            clock.check()

    progress(Progress("synthesising"))
    with threadpool_limits(1), holding_interrupt() as pressed:
        # A budget is sought until the cap, but one circuit leaves the cap's time to the closing.
        seconds = closing_seconds(goal.seconds) + (clock.seconds if objective.tolerance else 0)
        affordable = _TERM_SPEED * affordable_gates(seconds, is_routed=is_routed)
        planner, most = planner_for(objective), min(affordable, MOST_GATES)
        if (
            best := best_circuit(terms, 0.0, planner, checkpoint, most)
        ) is None and most < MOST_GATES:
            seconds = closing_seconds(goal.seconds) + max(clock.seconds_left, 0)
            gates = affordable_gates(seconds, is_routed=is_routed)
            best, clock.reason = _largest_terms(terms, gates), "time_cap"
        if best is None:
            raise InputError(
                f"The terms would need more than {MOST_GATES:,} two-qubit gates. Ask for a larger "
                "infidelity, give max_two_qubit_gates instead, or give fewer terms."
            )
        best.script.write(CircuitWriter(circuit := Circuit(terms.bits.shape[1])))
    reason = "interrupted" if pressed.is_set() else clock.reason
    return circuit, ((best.script.gate_count, best.infidelity),), reason


def _largest_terms(terms: Terms, gates: float) -> SparseCircuit | None:
    """The circuit for as many terms as usually take so many gates."""
    count = max(int(gates / (terms.bits.shape[1] / 5 + _TERM_GATES)), 1)
    order = np.argsort(-np.abs(terms.values), kind="stable")
    kept, lost = order[:count], float(np.linalg.norm(terms.values[order[count:]]) ** 2)
    planner = TolerancePlanner(lost * (1 + 1e-12))
    return best_circuit(Terms(terms.bits[kept], terms.values[kept]), lost, planner, lambda: None)


def _objective(goal: Goal) -> Objective:
    return FewestGates(_DEFAULT_INFIDELITY) if goal.is_open else goal.objective


class _Sweeps:
    """The circuits found so far, the best first."""

    def __init__(
        self, comb: Comb, goal: Goal, progress: ProgressCallback, from_root: bool, is_routed: bool
    ) -> None:
        self.clock = Clock(goal.seconds, grace=GRACE_STEPS + GRACE_PER_QUBIT * comb.qubit_count)
        self.found: list[Synthesis] = []
        self.is_cut_down = False  # to the gates that can be written and checked in the time
        self._objective, self._seconds = _objective(goal), goal.seconds
        self._comb, self._planner, self._progress = comb, planner_for(self._objective), progress
        self._work, rng = _WORK[goal.effort], np.random.default_rng(goal.seed)
        fitting = Fitting(_fit_gates(comb, goal.effort, self.clock.seconds))
        self._maker = BlockMaker(fitting, self._work.rounds, rng, self.clock)
        self._from_root, self._is_routed = from_root, is_routed
        self._leaf_seconds = (not is_routed) * min(
            self._work.leaf_seconds, _LEAF_SHARE * self.clock.seconds
        )

    def run(self) -> None:
        comb = self._comb.normalised()
        tree = comb.tree
        plans = self._plans(tree)
        affordable = affordable_gates(closing_seconds(self._seconds), is_routed=self._is_routed)
        if (leaf := self._leaf(plans[0], affordable)) != self._maker.fitting.leaf:
            self._maker = replace(self._maker, fitting=replace(self._maker.fitting, leaf=leaf))
            plans = self._plans(tree)
        if self._is_sparse(comb, self._planner.expectation(plans[0])):
            return
        if plans[0].gates[0, working_price(plans[0], self._planner)] > affordable:
            self._planner, self.is_cut_down = BudgetPlanner(int(affordable)), True
            plans = self._plans(tree)
        check_size(plans[0], self._planner)
        # Only fitting is random, so a plan that is mostly decomposed gains nothing by repetition.
        is_fixed = plans[0].fixed_gates[0] >= _MOSTLY * plans[0].gates[0, -1]
        share = min(_MANY_QUBITS / comb.qubit_count, 1)
        count = 1 if is_fixed else math.ceil(share * self._work.sweeps)
        schedule = list(islice(cycle(plans), count))
        has_budget = isinstance(self._planner, BudgetPlanner)
        self._maker = replace(self._maker, is_owed=has_budget)
        planning = Clock(_PLANNING_SHARE * self.clock.seconds - self.clock.elapsed)
        tight = tightened(
            plans, self._planner, lambda: planning.has_stopped() or self.clock.has_stopped()
        )
        if tight and has_budget:
            schedule, tight = [tight] * count, None
        elif tight:
            # Under a time cap there may be only one sweep, so that has to be a safe one.
            schedule.insert(len(schedule) if self._seconds else 0, tight)
        with suppress(OutOfTime):
            for index, plan in enumerate(schedule):
                if tight and self.found and self._is_beaten(plan, tight):
                    continue
                on_node = partial(self._on_node, index, len(schedule))
                self._offer(sweep(plan, self._planner, self._maker, on_node))
            # No product state is nearer than the cut of any one bond allows.
            least = max(float(weights[1:].sum()) for weights in tree.weights)
            bound = Synthesis(Ansatz.product(np.zeros((0, 1))), least)
            if self._rank(bound) < self._rank(self.found[0]) and not self.clock.has_stopped():
                self._offer(nearest_product(comb, self._maker.rng))

    def _plans(self, tree: Tree) -> list[BondAllocation]:
        return best_plans(tree, self._planner, self._maker.fitting, from_root=self._from_root)

    def _leaf(self, plan: BondAllocation, affordable: float) -> int:
        """The most qubits of a leaf for which the effort and the time cap allow."""
        gates = min(plan.decomposed_gates(working_price(plan, self._planner)), affordable)
        leaves = range(3, self._work.leaf + 1)
        allowed = [
            leaf for leaf in leaves if 0 < gates * SECONDS_PER_GATE[leaf] < self._leaf_seconds
        ]
        return max(allowed, default=2)

    def _is_beaten(self, plan: BondAllocation, tight: BondAllocation) -> bool:
        """Whether a sweep would be in vain. Luck hardly helps a plan that is mostly decomposed."""
        margin = 1 if plan is tight else _MOSTLY
        return self._merit(self.found[0]) <= margin * self._planner.expectation(plan)

    def _is_sparse(self, comb: Comb, expectation: float) -> bool:
        """Offer a circuit for the largest values. True if no sweep is worth its time."""
        with suppress(OutOfTime):
            if sparse := few_values(comb, self._planner, expectation, self.clock.check):
                self._offer(sparse)
                is_costly = comb.max_bond > _THIN_BOND and self._objective.noise is None
                return is_costly and self._merit(sparse) < _FAR_BETTER * expectation
        return False

    def _rank(self, circuit: Synthesis) -> tuple[float, float]:
        ansatz, error = circuit.ansatz, circuit.infidelity
        penalty = self._objective.price.penalty(error, ansatz.lowered_angles)
        return self._objective.rank(Figures(ansatz.gate_count, error, penalty))

    def _merit(self, circuit: Synthesis) -> float:
        """In the unit of a plan's expectation: gates within a tolerance, and otherwise loss."""
        first = self._rank(circuit)[0]
        return first if self._objective.tolerance else log_loss(first)

    def _offer(self, circuit: Synthesis) -> None:
        self.found = sorted([*self.found, circuit], key=self._rank)

    def _on_node(self, done: int, count: int, share: float) -> None:
        update = Progress("synthesising", (done + share) / count)
        if self.found:
            if self.clock.has_stopped():
                raise OutOfTime
            gates, infidelity = self.found[0].ansatz.gate_count, self.found[0].infidelity
            update = replace(update, two_qubit_gates=gates, infidelity=infidelity)
        self._progress(update)


def _fit_gates(comb: Comb, effort: Effort, seconds: float) -> int:
    """A small network has few blocks to spend on. A complex gate takes longer than a real one."""
    gates = _WORK[effort].fit_gates * (2 if comb.qubit_count <= FEW_QUBITS else 1)
    # A block's fit takes a time that grows as the cube of its gates, and a budget waits for it.
    most = (closing_seconds(seconds) / _FIT_SECONDS / comb.qubit_count) ** (1 / 3)
    return int(min(gates, most)) // (2 if comb.is_complex else 1)
