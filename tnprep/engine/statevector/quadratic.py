"""Kernels for the cost of a circuit on a statevector, and for its quadratic model.

The cost is the infidelity, plus `angle_price` for each radian of a gate's angle.
"""

import math

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel
from tnprep.engine.statevector.jacobian import normal_equations

ROUNDED_ANGLE = 0.02  # radians; the corner of |angle| is rounded off, so a new gate can leave it


@kernel
def _like(array: Array, example: Array) -> Array:
    converted = np.empty(array.shape, example.dtype)
    flat, source = converted.reshape(-1), array.reshape(-1)
    for index in range(len(flat)):
        flat[index] = source[index]
    return converted


@kernel
def price_angles(x: Array, steps: Array, angle_price: float, metric: Array, slope: Array) -> float:
    """The price of the gates' angles. Adds a model that bounds it, unless `slope` is empty."""
    total = 0.0
    for step in range(len(steps) if angle_price else 0):
        at, count = steps[step, 3], steps[step, 4]
        if count % 2:  # a rotation
            continue
        p_squared, q_squared = 0.0, 1.0 if count == 2 else 0.0
        for k in range(count):
            p_squared += x[at + k] ** 2 * (k < 3)
            q_squared += x[at + k] ** 2 * (k >= 3)
        angle = math.sqrt(p_squared * q_squared + ROUNDED_ANGLE**2)
        total += angle_price * angle
        for k in range(count if len(slope) else 0):
            curvature = angle_price * (q_squared if k < 3 else p_squared) / (2 * angle)
            metric[at + k, at + k] += curvature
            slope[at + k] -= curvature * x[at + k]
    return total


@kernel
def quadratic_model(
    x: Array,
    steps: Array,
    matrices: Array,
    tangents: Array,
    states: Array,
    residual: Array,
    slots: Array,
    generators: Array,
    angle_price: float,
) -> tuple[Array, Array, Array]:
    """`normal_equations` for the cost, with the Jacobian in the precision of `generators`."""
    metric, slope, new = normal_equations(
        steps,
        _like(matrices, generators),
        _like(tangents, generators),
        _like(states, generators),
        _like(residual, generators),
        slots,
        generators,
    )
    price_angles(x, steps, angle_price, metric, slope)
    return metric, slope, new
