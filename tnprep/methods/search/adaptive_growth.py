"""Gradient-guided growth as in ADAPT-VQE, with magnitude pruning: the search for rough data.

Each round adds many gates where the slope is steepest, fits by L-BFGS, drops the gates with the
smallest angles, and fits again. It stands beside the local search because a circuit of thousands
of gates has no room for the Gauss–Newton metric from which that scores its moves.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.optimise.dense import COMPLEX_WORK, Fit
from tnprep.engine.optimise.overlap import descend
from tnprep.engine.statevector.adjoint import Adjoint, gradient_work
from tnprep.engine.statevector.staged_statevector import gate_slopes
from tnprep.objective import EXACT, Objective, infidelity_of

GROWTH = 1 / 6  # the most by which a round enlarges the circuit
EXCHANGE = 1 / 8  # the share of further gates that a round adds and drops
# The error falls as a power of the gates, which soars once they can nearly fix every amplitude.
LEAST_POWER, MOST_POWER = 2.5, 25.0
TELLING = 0.03  # a smaller change in the gates says little about that power
MARGIN = 0.02  # of the error: a round that just misses the goal is lost
SINGLE_FLOOR = 1e-10  # no fit in single precision is sure to get below this error
LEAST_MOMENTS = 20
APART = 1 / 16  # of the circuit, between new gates on one pair: nearer ones share their gain
WORK_PER_ENTRY = 8.0  # in the slopes, for each moment, qubit and amplitude
GRADIENTS_TO_GROW = 20  # of the final circuit, for each iteration that a fit is given


def growth_work(qubits: int, gates: float, *, is_complex: bool) -> float:
    """About the work of growing so many gates, for each iteration that a fit is given."""
    each = gradient_work(gates, gates * 2**qubits, single=True)
    return GRADIENTS_TO_GROW * each * (COMPLEX_WORK if is_complex else 1)


@dataclass
class AdaptiveGrowth:
    """`current` moves towards the objective, on the flat `target`. Each fit takes `iterations`."""

    target: Array
    objective: Objective
    iterations: int
    rng: np.random.Generator
    should_stop: Callable[[], bool]
    current: Fit
    work: float = 0.0
    power: float = LEAST_POWER

    def step(self) -> Fit:
        """One round. Returns what it made."""
        gates = self.current.gate_count
        wanted = min(self._wanted(), math.ceil((1 + GROWTH) * gates) + 1)
        added = max(wanted - gates, 0) + math.ceil(EXCHANGE * (gates + 1))
        grown = self._fitted(self._grown(self.current.ansatz, added))
        kept = np.sort(np.argsort(-grown.angles, kind="stable")[:wanted])
        pruned = self._fitted(grown.selected(kept))
        loss, _ = Adjoint(self.target, pruned).loss_and_gradient(pruned.parameters)
        before, self.current = self.current, Fit(pruned, infidelity_of(loss))
        if abs(change := math.log((len(kept) + 1) / (gates + 1))) > TELLING:
            fall = _log_error(before) - _log_error(self.current)
            self.power = min(max(fall / change, LEAST_POWER), MOST_POWER)
        return self.current

    def has_arrived(self) -> bool:
        current, objective = self.current, self.objective
        return current.gate_count >= objective.budget or current.error <= objective.tolerance

    def is_finished(self) -> bool:
        """Whether a budget is so large that single precision limits the error."""
        return not self.objective.tolerance and self.current.error < SINGLE_FLOOR

    def _wanted(self) -> int:
        if not self.objective.tolerance:
            return self.objective.budget
        excess = _log_error(self.current) - math.log(self.objective.tolerance) + MARGIN
        factor = max(1 + excess / self.power, 1 - EXCHANGE)
        return math.ceil(factor * max(self.current.gate_count, 1))

    def _fitted(self, ansatz: Ansatz) -> Ansatz:
        overlap = Adjoint(self.target, ansatz, single=True)
        fit, work = descend(
            overlap, ansatz, iterations=self.iterations, should_stop=self.should_stop
        )
        self.work += work * (COMPLEX_WORK if ansatz.is_complex else 1)
        return absorb(fit.ansatz)

    def _grown(self, ansatz: Ansatz, count: int) -> Ansatz:
        """The same state, with `count` more gates at the identity."""
        gates = ansatz.gate_count
        moments = np.sort(self.rng.permutation(gates + 1)[: count // 2 + LEAST_MOMENTS])
        slopes = gate_slopes(self.target, ansatz, moments)
        self.work += WORK_PER_ENTRY * len(moments) * ansatz.qubit_count * len(self.target)
        scores, chosen = (slopes**2).sum(axis=(3, 4)), []
        for _ in range(count):
            moment, a, b = np.unravel_index(scores.argmax(), scores.shape)
            chosen.append((moment, a, b))
            near = np.abs(moments - moments[moment]) <= max(APART * gates, LEAST_MOMENTS / 2)
            scores[near, a, b] = scores[near, b, a] = 0
            scores[moment] /= 2
        places: Array = np.array(chosen)
        new = np.zeros((count, ansatz.gates.shape[1]))
        if ansatz.is_complex:  # the second axis goes along the steepest slope
            new[:, 3:] = np.linalg.svd(slopes[tuple(places.T)])[2][:, 0]
        real = places[:, 1] != places[:, 2]  # all slopes may be zero
        return ansatz.inserted(moments[places[real, 0]], places[real, 1:], new[real])


def _log_error(fit: Fit) -> float:
    return math.log(max(fit.error, EXACT))
