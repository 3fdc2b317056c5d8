"""Least squares on the pivots: Eq. 16 of Ballarín et al., by Levenberg–Marquardt.

The function's norm is unknown, so the circuit's amplitudes are given the scale that fits best.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.optimise.marquardt import Schedule, marquardt
from tnprep.methods.cci.amplitudes import Amplitudes
from tnprep.methods.layered.price import Price

FIRST_DAMPING = 1e-2  # of the cost: a round has few iterations, and starts near its minimum
JACOBIAN_PASSES = 6  # the work of a row of the Jacobian, in amplitudes
WORK_PER_PRODUCT = 0.05  # in a matrix product


def best_scale(values: Array, amplitudes: Array) -> complex:
    """The s that minimises ‖values − s amplitudes‖."""
    weight = np.vdot(amplitudes, amplitudes).real
    return np.vdot(amplitudes, values) / weight if weight > 0 else 1.0


def fit_pivots(
    circuit: Amplitudes,
    ansatz: Ansatz,
    bits: Array,
    values: Array,
    *,
    price: Price | None,
    iterations: int,
    spend: Callable[[float], None],
) -> Ansatz:
    """Lowers Σ |value − scale × amplitude|² / Σ |value|², plus any price of the gates."""
    values, price = values / np.linalg.norm(values), price or Price(0.0, 0.0)
    problem = _PivotError(circuit, ansatz, bits, values, price, spend)
    schedule = Schedule(iterations, first_damping=FIRST_DAMPING)
    return ansatz.with_parameters(marquardt(problem, ansatz.parameters, schedule)[0])


@dataclass(frozen=True, eq=False)
class _PivotError:
    """The cost of `fit_pivots` as a `LeastSquares` problem."""

    circuit: Amplitudes
    ansatz: Ansatz
    bits: Array  # (pivots, qubits)
    values: Array  # (pivots,), of unit norm
    price: Price
    spend: Callable[[float], None]

    def cost_at(self, x: Array) -> float:
        self.spend(len(self.bits) * self.circuit.work + WORK_PER_PRODUCT * len(x) ** 3 / 3)
        amplitudes = self.circuit.at(x, self.bits)
        residual = self.values - best_scale(self.values, amplitudes) * amplitudes
        price = self.price.smooth(self.ansatz.with_parameters(x))[0]
        return float(np.vdot(residual, residual).real) + price

    def model_at(self, x: Array) -> tuple[Array, Array]:
        """The normal equations, with the direction that only changes the scale taken out."""
        row_work = JACOBIAN_PASSES * self.circuit.work + WORK_PER_PRODUCT * len(x) ** 2
        self.spend(len(self.bits) * row_work)
        amplitudes, jacobian = self.circuit.with_jacobian(x, self.bits)
        scale = best_scale(self.values, amplitudes)
        unit = amplitudes / (np.linalg.norm(amplitudes) or 1.0)
        rows = scale * (jacobian - np.outer(unit, unit.conj() @ jacobian))
        residual = self.values - scale * amplitudes
        if np.iscomplexobj(rows):
            rows = np.vstack([rows.real, rows.imag])
            residual = np.append(residual.real, residual.imag)
        _, gradient, curvature = self.price.smooth(self.ansatz.with_parameters(x))
        return rows.T @ rows + np.diag(curvature / 2), rows.T @ residual - gradient / 2
