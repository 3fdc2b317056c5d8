"""A fit, a model or a whole step of the local search, each as one call that frees the GIL."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.flat import Flat, with_arrays
from tnprep.engine.circuits.model import GaussNewton
from tnprep.engine.compilation import allow_in_kernels, inlined_kernel, kernel
from tnprep.engine.optimise.marquardt import Schedule, compiled_marquardt
from tnprep.engine.optimise.proposals import Move, Rules, open_slots, propose

# Work is counted, not timed, so that a seed repeats its result. The unit is about a nanosecond.
_COST_SHARE = 0.3  # of an iteration's work: a fit's plan and first cost


class Compiled(Protocol):
    """A problem as a NamedTuple, whose method is a kernel."""

    @property
    def fed(self) -> int:
        """The first qubits, which are part of the state from its start."""

    def planned(self, circuit: Flat, slots: Array) -> Any:
        """A compiled `LeastSquares` whose models are `GaussNewton`, with the `work` of each."""


allow_in_kernels("planned")


@inlined_kernel
def fit_circuit(problem: Compiled, circuit: Flat, schedule: Schedule) -> tuple[Array, float, float]:
    """The fitted parameters, their cost, and the work."""
    planned = problem.planned(circuit, np.empty((0, 3), np.int64))
    x, cost, iterations = compiled_marquardt(planned, circuit.x, schedule)
    return x, cost, (iterations + _COST_SHARE) * planned.work


@inlined_kernel
def model_circuit(problem: Compiled, circuit: Flat, slots: Array) -> GaussNewton:
    planned = problem.planned(circuit, slots)
    planned.cost_at(circuit.x)
    model: GaussNewton = planned.model_at(circuit.x)
    return model


@kernel
def step(
    problem: Compiled, rules: Rules, circuit: Flat, move: Move, schedule: Schedule
) -> tuple[Array, Array, float, float]:
    """Score the move's candidates, and fit its trials.

    Returns the best one's pairs, parameters and cost, which is infinite if there was none, and the
    work.
    """
    pairs, x, cost, slots = circuit.pairs, circuit.x, np.inf, np.empty((0, 3), np.int64)
    if move.gates > 0:
        circuit, slots = open_slots(rules, circuit, move.gates, problem.fed)
        if not len(slots):
            return pairs, x, cost, 0.0
    model = model_circuit(problem, circuit, slots)
    (trial_pairs, trial_xs), work = propose(rules, circuit, model, slots, move), model.work
    for trial in range(len(trial_xs)):
        start = with_arrays(circuit, trial_pairs[trial], trial_xs[trial])
        s = schedule  # a later trial is given up once it cannot beat the best
        against = Schedule(
            s.iterations, s.tolerance, cost, s.floor, s.first_damping, s.least_damping
        )
        fitted, fitted_cost, spent = fit_circuit(problem, start, against)
        work += spent
        if fitted_cost < cost:
            pairs, x, cost = start.pairs, fitted, fitted_cost
    return pairs, x, cost, work
