"""First circuits for a link: one shape for all settings, or that shape shifted by the parents."""

from __future__ import annotations

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, random_gates
from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.control import ShouldStop
from tnprep.engine.optimise.conditioned import ConditionedProblem
from tnprep.engine.optimise.local_search import PricedSearch
from tnprep.methods.conditional.shifts import Shift, principal_row
from tnprep.objective import Lagrangian

SHAPE_ATTEMPTS, SHAPE_WORK = 3, 2e8


def plain_start(
    problem: ConditionedProblem, price: float, rng: np.random.Generator, should_stop: ShouldStop
) -> tuple[Ansatz, float]:
    """The best state for all settings alike, and the weight that it misses."""
    row, held = principal_row(problem.target)
    own = _prepared(row, max(price, (1 - held) / 100), problem.single, rng, should_stop)
    return with_controls(own, problem.controls), 1 - held


def shifted_start(
    problem: ConditionedProblem, price: float, rng: np.random.Generator, should_stop: ShouldStop
) -> Ansatz:
    """The spectrum, and then its shift."""
    shift = Shift.of(problem, price)
    first = _prepared(shift.spectrum, price / 2, problem.single, rng, should_stop)
    first = with_controls(first, problem.controls)
    return shift.after(first, range(first.qubit_count))


def with_controls(ansatz: Ansatz, controls: int) -> Ansatz:
    rotations = np.vstack([ansatz.rotations, np.zeros((controls, 3))])
    return Ansatz(rotations, ansatz.pairs, ansatz.gates, controls)


def _prepared(
    state: Array, price: float, single: bool, rng: np.random.Generator, should_stop: ShouldStop
) -> Ansatz:
    """A short circuit for one small state, pruned from staircases."""
    problem = ConditionedProblem(np.ones((1, 0)), state[None], single=single)
    count, objective = problem.own_qubits, Lagrangian(price)
    pairs, found = np.column_stack(np.triu_indices(count, 1)), []
    stairs = np.column_stack([np.arange(count - 1), np.arange(1, count)]).repeat(2, axis=0)
    for _ in range(SHAPE_ATTEMPTS):
        start = Ansatz.product(rng.normal(size=(count, 3)))
        start = Ansatz(start.rotations, stairs, random_gates(start, len(stairs), 0.3, rng))
        if count == 1:
            return problem.fit(start, iterations=100, tolerance=0.0)[0].ansatz
        walk = PricedSearch(problem, start, objective, pairs, np.diff(pairs)[:, 0], rng)
        walk.balance(price, SHAPE_WORK, should_stop)
        found.append(walk.best)
        if should_stop():
            break
    return absorb(min(found, key=objective.rank).ansatz)
