"""The Levenberg–Marquardt fit of a circuit to a statevector, as one kernel."""

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.gates import gate_matrices
from tnprep.engine.compilation import kernel
from tnprep.engine.statevector.quadratic import price_angles, quadratic_model
from tnprep.engine.statevector.steps import find_residual, run_steps

_ATTEMPTS = 8  # rises of the damping before a point counts as a minimum
_EXACT = 1e-26  # an infidelity that is all rounding error


@kernel
def damped_step(metric: Array, slope: Array, damping: float) -> Array:
    """Solve (metric + damping) step = slope. The step is zero if rounding makes that fail."""
    count, damped = len(slope), metric.copy()
    for i in range(count):
        damped[i, i] += damping
    try:
        factor = np.linalg.cholesky(damped)
    except Exception:
        return np.zeros(count)
    step = slope.copy()
    for i in range(count):
        step[i] /= factor[i, i]
        for j in range(i + 1, count):
            step[j] -= factor[j, i] * step[i]
    for i in range(count - 1, -1, -1):
        total = step[i]
        for j in range(i + 1, count):
            total -= factor[j, i] * step[j]
        step[i] = total / factor[i, i]
    return step


@kernel
def marquardt(
    x: Array,
    steps: Array,
    left: Array,
    right: Array,
    source: Array,
    target: Array,
    iterations: int,
    tolerance: float,
    bar: float,
    no_generators: Array,
    least_damping: float,
    angle_price: float,
) -> tuple[Array, float, int]:
    """Return the fitted parameters, their cost and the iterations made.

    The fit ends when an iteration gains less than the share `tolerance`, or when at its present
    pace the iterations left would not bring the cost below `bar`. The empty `no_generators`
    (0, 4, 4) sets the precision of the Jacobian.
    """
    states = np.empty(steps[-1, 5] + steps[-1, 2], source.dtype)
    state, residual = states[steps[-1, 5] :], np.empty_like(target)
    no_slots, no_metric, no_slope = np.empty((0, 3), np.int64), np.empty((0, 0)), np.empty(0)
    matrices, tangents = gate_matrices(x, steps, left, right, np.bool_(True))
    run_steps(steps, matrices, source, states)
    error = find_residual(state, target, residual)
    error += price_angles(x, steps, angle_price, no_metric, no_slope)
    damping = max(0.1 * error, least_damping)
    for iteration in range(iterations):
        if error < _EXACT:
            return x, error, iteration
        metric, slope, _ = quadratic_model(
            x, steps, matrices, tangents, states, residual, no_slots, no_generators, angle_price
        )
        trial, trial_error, predicted = x, error, 0.0
        for _ in range(_ATTEMPTS):
            trial, predicted = damped_step(metric, slope, damping), 0.0
            for i in range(len(x)):
                predicted += trial[i] * (slope[i] + damping * trial[i])
                trial[i] += x[i]
            matrices, tangents = gate_matrices(trial, steps, left, right, np.bool_(True))
            run_steps(steps, matrices, source, states)
            trial_error = find_residual(state, target, residual)
            trial_error += price_angles(trial, steps, angle_price, no_metric, no_slope)
            if trial_error < error:
                break
            damping *= 4
        gain = error - trial_error
        if not gain > 0:
            return x, error, iteration + 1
        x, error = trial, trial_error
        # Nielsen's rule: trust the model more, the better it predicted the gain.
        damping = max(damping * max(0.2, 1 - (2 * gain / predicted - 1) ** 3), least_damping)
        pace = error / (error + gain)
        if pace > 1 - tolerance or error * pace ** (iterations - iteration) > bar:
            return x, error, iteration + 1
    return x, error, iterations
