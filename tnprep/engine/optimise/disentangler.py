"""Kernels that fit a few gates to clear the lower rows of a matrix (2^wires, columns).

Gates are as in `Ansatz`, with wire 0 the most significant. One whose first wire is the number of
wires is a rotation of its second. The loss is the weight left below the first `kept` rows.
"""

import math

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel
from tnprep.engine.optimise.marquardt import damped_step

LEAST_DAMPING = 1e-13  # for a target of unit norm; keeps the singular metric clear of rounding
_ATTEMPTS = 6  # rises of the damping before a point counts as a minimum
_SMALL_ANGLE = 1e-4  # below this the limits at zero are more accurate than the closed forms
_EXACT = 1e-28  # a loss that is all rounding error


@kernel
def _on_wire(matrix: Array, wire: int, state: Array, out: Array) -> None:
    """Apply a 2 × 2 matrix to a flat state. `wire` −1 stands for none: the corner is a factor."""
    a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    if wire < 0:
        for i in range(len(state)):
            out[i] = a * state[i]
        return
    half = len(state) >> (wire + 1)
    for start in range(0, len(state), 2 * half):
        for i in range(start, start + half):
            out[i] = a * state[i] + b * state[i + half]
            out[i + half] = c * state[i] + d * state[i + half]


@kernel
def _factors(pair: Array, x: Array, left: Array, right: Array, rows: int, out: Array) -> Array:
    """Write P and Q of the gate c + s P ⊗ Q to `out`. Return |p|², |q|², c and s."""
    width, is_rotation = len(left), 1 << pair[0] == rows
    p_squared, q_squared = 0.0, 0.0
    for i in range(2):
        for j in range(2):
            out[0, i, j] = out[1, i, j] = 0
    for k in range(width):
        p, q = x[k], x[width + k] if width == 3 else 1.0 - k
        p_squared, q_squared = p_squared + p * p, q_squared + q * q
        for i in range(2):
            for j in range(2):
                out[0, i, j] += p * left[k, i, j]
                out[1, i, j] += q * right[min(k, len(right) - 1), i, j]
    if is_rotation:
        out[0, 0, 0] = x[0]
    angle = max(math.sqrt(p_squared * q_squared), 1e-100)
    return np.array([p_squared, q_squared, math.cos(angle / 2), math.sin(angle / 2) / angle])


@kernel
def run_gates(pairs: Array, values: Array, left: Array, right: Array, target: Array) -> Array:
    """The matrix before each gate and after the last, each flat."""
    rows, size = len(target), target.size
    states = np.empty((len(pairs) + 1, size), target.dtype)
    turned, factors = np.empty(size, target.dtype), np.empty((2, 2, 2), target.dtype)
    for i, value in enumerate(target.ravel()):
        states[0, i] = value
    for g in range(len(pairs)):
        _, _, cosine, sine = _factors(pairs[g], values[g], left, right, rows, factors)
        _on_wire(factors[1], pairs[g, 1], states[g], turned)
        _on_wire(factors[0], -1 if 1 << pairs[g, 0] == rows else pairs[g, 0], turned, states[g + 1])
        for i in range(size):
            states[g + 1, i] = cosine * states[g, i] + sine * states[g + 1, i]
    return states


@kernel
def linearise(
    pairs: Array, values: Array, left: Array, right: Array, states: Array, rows: int, kept: int
) -> tuple[Array, Array]:
    """The lower rows' Jacobian, and the transposed map from each state to them. Both are flat."""
    (count, each), size, lower, width = values.shape, states.shape[1], rows - kept, len(left)
    jacobian = np.empty((count * each, size // rows * lower), states.dtype)
    onward = np.zeros((count + 1, rows * lower), states.dtype)
    for i in range(lower):
        onward[count, (kept + i) * lower + i] = 1
    factors, unit = np.empty((2, 2, 2), states.dtype), np.zeros((2, 2), states.dtype)
    work, mapped = np.empty((4, size), states.dtype), np.empty(rows * lower, states.dtype)
    by_first, by_second, along, change = work[0], work[1], work[2], work[3]
    for g in range(count - 1, -1, -1):
        p_squared, q_squared, cosine, sine = _factors(
            pairs[g], values[g], left, right, rows, factors
        )
        first, second = -1 if 1 << pairs[g, 0] == rows else pairs[g, 0], pairs[g, 1]
        _on_wire(factors[0], first, states[g], by_first)
        _on_wire(factors[1], second, states[g], by_second)
        _on_wire(factors[0], first, by_second, along)
        # With h = ∂(angle² / 2), ∂c = −h s / 2 and ∂s = h s′.
        squared = p_squared * q_squared
        rate = -1 / 24 if squared < _SMALL_ANGLE**2 else (cosine / 2 - sine) / squared
        for i in range(size):
            along[i] = rate * along[i] - sine / 2 * states[g, i]
        to_lower = onward[g + 1].reshape(rows, lower).T
        for k in range(each):
            if k >= width:
                _on_wire(right[k - width], second, by_first, change)
            else:
                unit[0, 0] = k == 0
                _on_wire(unit if first < 0 else left[k], first, by_second, change)
            slope = values[g, k] * (q_squared if k < width else p_squared)
            for i in range(size):
                change[i] = sine * change[i] + slope * along[i]
            np.dot(to_lower, change.reshape(rows, -1), jacobian[g * each + k].reshape(lower, -1))
        for k in range(2):
            factors[k, 0, 1], factors[k, 1, 0] = factors[k, 1, 0], factors[k, 0, 1]
        _on_wire(factors[1], second, onward[g + 1], mapped)
        _on_wire(factors[0], first, mapped, onward[g])
        for i in range(len(mapped)):
            onward[g, i] = cosine * onward[g + 1, i] + sine * onward[g, i]
    return jacobian, onward


@kernel
def fit_gates(
    pairs: Array,
    values: Array,
    left: Array,
    right: Array,
    target: Array,
    kept: int,
    iterations: int,
    tolerance: float,
    floor: float,
) -> Array:
    """Levenberg–Marquardt, until a step gains less than `tolerance` of the loss above `floor`."""
    states, skipped = run_gates(pairs, values, left, right, target), kept * target.shape[1]
    residual = states[-1, skipped:].view(np.float64)
    loss = np.dot(residual, residual)
    damping = max(0.1 * (loss - floor), LEAST_DAMPING)
    for _ in range(iterations):
        if loss - floor < _EXACT + 1e-9 * floor:
            break
        slopes = linearise(pairs, values, left, right, states, len(target), kept)[0]
        jacobian = slopes.view(np.float64)
        metric, slope = np.dot(jacobian, jacobian.T), np.dot(jacobian, residual)
        trial, gain, predicted = values.copy(), 0.0, 0.0
        for _ in range(_ATTEMPTS):
            step, predicted = damped_step(metric, slope, damping), 0.0
            for i in range(len(step)):
                predicted += step[i] * (slope[i] + damping * step[i])
                trial.flat[i] = values.flat[i] - step[i]
            states = run_gates(pairs, trial, left, right, target)
            residual = states[-1, skipped:].view(np.float64)
            gain = loss - np.dot(residual, residual)
            if gain > 0:
                break
            damping *= 5
        if not gain > 0:
            break
        values, loss = trial, np.dot(residual, residual)
        quality = min(gain / predicted, 1.0)
        damping = max(damping * max(0.15, 1 - (2 * quality - 1) ** 3), LEAST_DAMPING)
        if gain < tolerance * (loss - floor):
            break
    return values
