"""The moves for fixed-angle gates, which have no small angle to grow from or to shrink to.

Two things stand in for it. A *couple* is two successive gates on one pair: with equal axes they
cancel, so it is scored like a small gate. And a single gate does nothing if one of its axes is the
Bloch vector of a pure qubit, so it is cheap to add or remove where a qubit is nearly pure.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.depth import room
from tnprep.engine.circuits.flat import flat, unflat
from tnprep.engine.circuits.model import Modelled
from tnprep.engine.optimise.dense import DenseProblem, Fit
from tnprep.engine.optimise.fixed_growth import with_couples, with_single
from tnprep.engine.optimise.fixed_pruning import find_couples, without_couples, without_single
from tnprep.engine.optimise.gate_scoring import score_insertions
from tnprep.engine.optimise.moves import MOVE_WORK, TRIALS, Moves, damping_for
from tnprep.engine.optimise.proposals import open_slots

_FIXED_WORK = 3 * MOVE_WORK  # these moves take several calls


class FixedAngleMoves(Moves):
    """Its problems are dense ones, which can give the state of any gate's qubits."""

    def trials(self, problem: Modelled, start: Fit, count: int) -> Iterator[Ansatz]:
        """With count // 2 more couples, or else with one more gate.

        In pruning, one without up to so many couples, and some without one gate.
        """
        self.work += _FIXED_WORK
        move = self._grown if count > 0 else self._pruned
        made = move(cast(DenseProblem, problem), start, abs(count))
        return (unflat(pairs, x, start.ansatz) for pairs, x in made)

    def _grown(self, problem: DenseProblem, start: Fit, count: int) -> list[tuple[Array, Array]]:
        circuit, slots = open_slots(self.rules, flat(start.ansatz), count, problem.fed)
        if count > 1 and self.limit:
            roomy = slots[room(self.limit, circuit.pairs, slots) > 1]
            slots, count = (roomy, count) if len(roomy) else (slots, 1)
        if not len(slots):
            return []
        ansatz = unflat(circuit.pairs, circuit.x, start.ansatz)
        model = problem.model(ansatz, slots)
        self.work += model.work
        new = score_insertions(circuit, model, slots, damping_for(problem, start))
        if count > 1:
            return with_couples(self.rules, circuit, new, count // 2, TRIALS)
        return with_single(self.rules, circuit, new, problem.moments(ansatz), start.cost)

    def _pruned(self, problem: DenseProblem, start: Fit, count: int) -> list[tuple[Array, Array]]:
        circuit = flat(start.ansatz)
        trials = without_single(self.rules, circuit, problem.moments(start.ansatz), start.cost)
        circuit, couples = find_couples(circuit)
        if len(couples):
            model = problem.model(unflat(circuit.pairs, circuit.x, start.ansatz))
            self.work += model.work
            damping, most = damping_for(problem, start), max(count // 2, 1)
            trials.insert(0, without_couples(self.rules, circuit, model, couples, damping, most))
        return trials
