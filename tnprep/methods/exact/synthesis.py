"""A circuit for any comb, and a quick estimate of its size."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import TYPE_CHECKING

import numpy as np

from tnprep.engine.translation import to_pytket
from tnprep.methods.exact.aims import LEAST_PRICE, aim_of
from tnprep.methods.exact.block import BlockMaker
from tnprep.methods.exact.clock import Clock, OutOfTime
from tnprep.methods.exact.planning import best_plans, check_size
from tnprep.methods.exact.sweep import Synthesis, sweep
from tnprep.methods.exact.tree import Tree
from tnprep.methods.protocol import Effort, Goal, Progress, ProgressCallback, StopReason
from tnprep.networks.comb import Comb

if TYPE_CHECKING:
    from pytket.circuit import Circuit

_FEW_QUBITS = 24


@dataclass(frozen=True)
class _Work:
    sweeps: int
    rounds: int  # of growing and pruning, for each block
    fit_gates: int  # a real block that is expected to need more is decomposed


_WORK = {"quick": _Work(1, 1, 40), "normal": _Work(3, 1, 64), "thorough": _Work(8, 3, 160)}


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best circuit, and the (gates, infidelity) of those that no smaller one matched."""

    best: Synthesis
    front: tuple[tuple[int, float], ...]
    stop_reason: StopReason


def synthesise(
    comb: Comb, infidelity: float, *, effort: Effort = "quick", seed: int = 0
) -> Circuit:
    """A circuit that prepares the normalised `comb` within `infidelity`, up to a global phase."""
    goal = Goal(infidelity=infidelity, effort=effort, seed=seed)
    outcome = find_circuit(comb, goal)
    if outcome.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return to_pytket(outcome.best.ansatz)


def estimate_gates(comb: Comb, infidelity: float, *, effort: Effort = "normal") -> int:
    """About how many two-qubit gates `synthesise` would take, from the Schmidt weights alone."""
    aim = aim_of(Goal(infidelity=infidelity))
    return round(
        aim.expectation(best_plans(Tree.from_comb(comb), aim, _fit_gates(comb, effort))[0])
    )


def find_circuit(comb: Comb, goal: Goal, progress: ProgressCallback | None = None) -> Outcome:
    """The best of a few sweeps. After a time cap or Ctrl-C, the first one is still finished."""
    sweeps = _Sweeps(comb, goal, progress or (lambda update: None))
    while not sweeps.found:
        try:
            sweeps.run()
        except KeyboardInterrupt:
            sweeps.clock.interrupt()
    front: list[tuple[int, float]] = []
    for point in sorted((each.ansatz.gate_count, each.infidelity) for each in sweeps.found):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return Outcome(sweeps.best(), tuple(front), sweeps.clock.reason)


class _Sweeps:
    def __init__(self, comb: Comb, goal: Goal, progress: ProgressCallback) -> None:
        self.clock = Clock(goal.seconds)
        self.found: list[Synthesis] = []
        self._comb, self._aim, self._progress = comb, aim_of(goal), progress
        self._work, rng = _WORK[goal.effort], np.random.default_rng(goal.seed)
        self._maker = BlockMaker(_fit_gates(comb, goal.effort), self._work.rounds, rng, self.clock)

    def best(self) -> Synthesis:
        return min(self.found, key=lambda each: self._aim.rank(each.ansatz, each.infidelity))

    def run(self) -> None:
        plans = best_plans(Tree.from_comb(self._comb), self._aim, self._maker.fit_gates)
        check_size(plans[0], self._aim)
        # Only fitting is random, so a plan that is mostly decomposed gains nothing by repetition.
        is_fixed = plans[0].fixed_gates[0] > 0.9 * plans[0].gates[0, -1]
        with suppress(OutOfTime):
            for plan in islice(cycle(plans), 1 if is_fixed else self._work.sweeps):
                self.found.append(sweep(plan, self._aim, self._maker, self._on_node))
                if self.best().ansatz.gate_count == 0 and self.best().infidelity < LEAST_PRICE:
                    return

    def _on_node(self, share: float) -> None:
        if self.found and self.clock.has_stopped():
            raise OutOfTime
        update = Progress("synthesising", (len(self.found) + share) / self._work.sweeps)
        if self.found:
            best = self.best()
            update = replace(
                update, two_qubit_gates=best.ansatz.gate_count, infidelity=best.infidelity
            )
        self._progress(update)


def _fit_gates(comb: Comb, effort: Effort) -> int:
    """A small network has few blocks to spend on. A complex gate takes longer than a real one."""
    gates = _WORK[effort].fit_gates * (2 if comb.qubit_count <= _FEW_QUBITS else 1)
    return gates // (2 if comb.is_complex else 1)
