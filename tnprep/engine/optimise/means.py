"""Fitting a small state so that the means of some diagonal observables are right as well."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.model import NO_SLOTS, GaussNewton
from tnprep.engine.optimise.dense import DenseProblem, Fit
from tnprep.engine.optimise.marquardt import Schedule, marquardt
from tnprep.engine.statevector.staged_statevector import circuit_operator

STIFFNESS = 0.2  # a mean at its limit costs a fit this share of the allowed infidelity
SAFETY = 1 + 1e-3  # for what lowering and the check round differently
_CALL_WORK = 6e4  # of the Python around each state or model, which outweighs their kernels


@dataclass(frozen=True, eq=False)
class MeansProblem(DenseProblem):
    """Prepare the target, with the mean of each row of `figures` (count, 2^qubits) within ±1.

    A fit's error is its infidelity, or `allowed` times its worst squared mean if that is more. So
    an error within `allowed` says that the whole goal holds.
    """

    figures: Array = field(kw_only=True)
    allowed: float = field(kw_only=True)

    def has_compiled_steps(self, like: Ansatz) -> bool:
        return False

    def error_of(self, ansatz: Ansatz) -> float:
        _, infidelity, means = self.measured(ansatz)
        worst = SAFETY * self.allowed * float(np.max(means**2))
        return max(infidelity, min(worst, (1 + worst / (1 + worst)) / 2))  # below 1, still rising

    def measured(self, ansatz: Ansatz) -> tuple[Array, float, Array]:
        """The circuit's state, its infidelity and its means."""
        state, target = circuit_operator(ansatz, 0).ravel(), self.target.ravel()
        residual = state - np.vdot(target, state) * target
        return state, float(np.vdot(residual, residual).real), self.figures @ np.abs(state) ** 2

    def fit(
        self, ansatz: Ansatz, *, iterations: int, tolerance: float, bar: float = np.inf
    ) -> tuple[Fit, float]:
        cost, bar = _Cost(self, ansatz), bar * (1 + STIFFNESS * len(self.figures))
        schedule = Schedule(2 * iterations, tolerance, bar, least_damping=self.least_damping)
        fitted = ansatz.with_parameters(marquardt(cost, ansatz.parameters, schedule)[0])
        return Fit(fitted, self.error_of(fitted)), cost.work

    def model(self, ansatz: Ansatz, slots: Array = NO_SLOTS) -> GaussNewton:
        """Each mean is one more residual.

        Its gradient is 2 Re⟨v|∂ψ⟩ with v = (f − ⟨f⟩) ψ, which is 4‖v‖ times the slope of the fit
        to the state halfway between ψ and v.
        """
        plain = DenseProblem(self.source, self.target, self.single)
        found, weight = plain.model(ansatz, slots), STIFFNESS * self.allowed
        state, _, means = self.measured(ansatz)
        for figure, mean in zip(self.figures, means, strict=True):
            if not (size := float(np.linalg.norm(away := (figure - mean) * state))):
                continue
            halfway = (state + away / size).reshape(-1, 1) / np.sqrt(2)
            own = replace(plain, target=halfway).model(ansatz, slots)
            old, new = 4 * size * own.slope, 4 * size * own.new_slopes
            found = GaussNewton(
                found.metric + weight * np.outer(old, old),
                found.slope - weight * mean * old,
                found.crossings + weight * new[:, :, None] * old,
                found.new_metrics + weight * new[:, :, None] * new[:, None],
                found.new_slopes - weight * mean * new,
                found.work + own.work + _CALL_WORK,
                found.free,
            )
        return found


class _Cost:
    """The infidelity and the weighted squares of the means, as a `LeastSquares` problem."""

    def __init__(self, problem: MeansProblem, ansatz: Ansatz) -> None:
        self.problem, self.ansatz, self.work = problem, ansatz, _CALL_WORK

    def cost_at(self, x: Array) -> float:
        self.work += _CALL_WORK
        _, infidelity, means = self.problem.measured(self.ansatz.with_parameters(x))
        return infidelity + STIFFNESS * self.problem.allowed * float(means @ means)

    def model_at(self, x: Array) -> tuple[Array, Array]:
        model = self.problem.model(self.ansatz.with_parameters(x))
        self.work += model.work + 2 * _CALL_WORK
        return model.metric, model.slope
