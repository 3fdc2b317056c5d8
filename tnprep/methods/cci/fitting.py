"""Least squares on the pivots: Eq. 16 of Ballarín et al., by Levenberg–Marquardt.

The function's norm is unknown, so the circuit's amplitudes are given the scale that fits best.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.methods.cci.amplitudes import Amplitudes
from tnprep.methods.layered.price import Price

FIRST_DAMPING = 1e-2  # times the cost, so that steps lengthen as the fit closes in
LEAST_DAMPING = 1e-13
RETRIES = 8  # of a step that does not lower the cost, each with four times the damping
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

    def cost_at(x: Array, amplitudes: Array) -> float:
        residual = values - best_scale(values, amplitudes) * amplitudes
        return float(np.vdot(residual, residual).real) + price.smooth(ansatz.with_parameters(x))[0]

    x, damping = ansatz.parameters, FIRST_DAMPING
    for _ in range(iterations):
        spend(len(bits) * (JACOBIAN_PASSES * circuit.work + WORK_PER_PRODUCT * len(x) ** 2))
        amplitudes, jacobian = circuit.with_jacobian(x, bits)
        cost, (metric, slope) = cost_at(x, amplitudes), _normal(values, amplitudes, jacobian)
        _, gradient, curvature = price.smooth(ansatz.with_parameters(x))
        for _ in range(RETRIES):
            spend(len(bits) * circuit.work + WORK_PER_PRODUCT * len(x) ** 3 / 3)
            damped = metric + np.diag(curvature / 2 + damping * cost + LEAST_DAMPING)
            try:
                trial = x + cho_solve(cho_factor(damped), slope - gradient / 2)
            except LinAlgError:
                trial = x
            if cost_at(trial, circuit.at(trial, bits)) < cost:
                x, damping = trial, damping / 3
                break
            damping *= 4
        else:
            break
    return ansatz.with_parameters(x)


def _normal(values: Array, amplitudes: Array, jacobian: Array) -> tuple[Array, Array]:
    """The normal equations, with the direction that only changes the scale taken out."""
    scale = best_scale(values, amplitudes)
    unit = amplitudes / (np.linalg.norm(amplitudes) or 1.0)
    rows = scale * (jacobian - np.outer(unit, unit.conj() @ jacobian))
    residual = values - scale * amplitudes
    if np.iscomplexobj(rows):
        rows, residual = np.vstack([rows.real, rows.imag]), np.append(residual.real, residual.imag)
    return rows.T @ rows, rows.T @ residual
