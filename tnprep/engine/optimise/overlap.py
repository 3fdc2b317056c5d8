"""Fitting a circuit of any size to a comb, by the cheaper way to their overlap."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Protocol

from tnprep.engine.circuits.ansatz import Ansatz, Array, Hole
from tnprep.engine.contraction.comb_overlap import Contraction
from tnprep.engine.contraction.tape import TooWideError
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.optimise.lbfgs import minimise
from tnprep.engine.statevector.adjoint import Adjoint, statevector_work
from tnprep.networks.tree.comb import Comb
from tnprep.objective import infidelity_of

_STATEVECTOR_QUBITS = 22
_WORK_PER_ITERATION, _WORK_PER_PARAMETER = 5e4, 50.0  # of L-BFGS


class CombProblem:
    """Prepare a unit-norm comb of two or more qubits."""

    def __init__(self, comb: Comb) -> None:
        self.comb = comb

    @cached_property
    def _dense(self) -> Array:
        return self.comb.to_dense()

    def overlap(self, ansatz: Ansatz, holes: Sequence[Hole] = ()) -> Contraction | Adjoint:
        """The evaluator for circuits with these pairs. Raises `TooWideError` if there is none."""
        if self.comb.qubit_count > _STATEVECTOR_QUBITS:
            return Contraction(self.comb, ansatz, holes)
        try:
            contraction = Contraction(self.comb, ansatz, holes)
            if contraction.work <= statevector_work(ansatz):
                return contraction
        except TooWideError:
            pass
        return Adjoint(self._dense, ansatz, holes)


class Loss(Protocol):
    """A function of a circuit's parameters, and the work of one evaluation."""

    @property
    def work(self) -> float: ...

    def loss_and_gradient(self, x: Array) -> tuple[float, Array]: ...


def descend(
    overlap: Loss,
    ansatz: Ansatz,
    *,
    iterations: int,
    should_stop: Callable[[], bool],
) -> tuple[Fit, float]:
    """Lower −log fidelity by L-BFGS. Returns the circuit and the work it took."""
    x, loss, evaluations = minimise(
        overlap.loss_and_gradient, ansatz.parameters, iterations, should_stop
    )
    work = evaluations * (overlap.work + _WORK_PER_ITERATION + _WORK_PER_PARAMETER * len(x))
    return Fit(ansatz.with_parameters(x), infidelity_of(loss)), work
