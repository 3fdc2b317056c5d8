"""Kernels for one gate's matrix and derivatives. `ansatz` defines the parameters."""

import math

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import Flag, kernel

_SMALL_ANGLE = 1e-3  # below this the series is more accurate than the closed form


@kernel
def expand(
    x: Array, at: int, left: Array, right: Array, factors: Array, slopes: Array
) -> tuple[float, float, float]:
    """Write the gate whose parameters start at x[at] as c + s P ⊗ Q, and return (c, s, s′).

    P and Q go to `factors` (2, 2, 2). With h = ∂(angle² / 2), which goes to `slopes` for each
    parameter, ∂c = −h s / 2 and ∂s = h s′. A single right matrix has no parameter.
    """
    count = len(left)
    free = len(right) > 1
    p_squared = q_squared = 0.0
    for i in range(2):
        for j in range(2):
            factors[0, i, j] = factors[1, i, j] = 0
    for side in range(2):
        basis = right if side else left
        for k in range(len(basis)):
            weight = x[at + side * count + k] if free or not side else 1.0
            p_squared += (1 - side) * weight * weight
            q_squared += side * weight * weight
            for i in range(2):
                for j in range(2):
                    factors[side, i, j] += weight * basis[k, i, j]
    for k in range(count + free * len(right)):
        slopes[k] = x[at + k] * (q_squared if k < count else p_squared)
    squared = p_squared * q_squared
    angle = math.sqrt(squared)
    c = math.cos(angle / 2)
    if angle < _SMALL_ANGLE:
        return c, 0.5 - squared / 48 + squared * squared / 3840, squared / 960 - 1 / 24
    s = math.sin(angle / 2) / angle
    return c, s, (c / 2 - s) / squared


@kernel
def gate_matrices(
    x: Array, steps: Array, left: Array, right: Array, with_tangents: Flag
) -> tuple[Array, Array]:
    """Each step's matrix U (steps, 4, 4), and ∂U U† for each parameter (parameters, 4, 4).

    `steps` comes from `plan_steps`. A rotation acts on its step's first qubit alone.
    """
    matrices = np.empty((len(steps), 4, 4), left.dtype)
    tangents = np.empty((len(x) if with_tangents else 0, 4, 4), left.dtype)
    factors, slopes = np.empty((2, 2, 2), left.dtype), np.empty(6)
    row = np.empty(4, left.dtype)
    identity = np.zeros((1, 2, 2), left.dtype)
    identity[0, 0, 0] = identity[0, 1, 1] = 1
    for step in range(len(steps)):
        at, count = steps[step, 3], steps[step, 4]
        first, second = (right, identity) if count == len(right) else (left, right)
        c, s, s_slope = expand(x, at, first, second, factors, slopes)
        for i in range(4):
            for j in range(4):
                product = factors[0, i >> 1, j >> 1] * factors[1, i & 1, j & 1]
                matrices[step, i, j] = c * (i == j) + s * product
        for k in range(count if with_tangents else 0):
            for i in range(4):
                for j in range(4):
                    p, q = factors[0, i >> 1, j >> 1], factors[1, i & 1, j & 1]
                    if k < len(first):
                        direct = first[k, i >> 1, j >> 1] * q
                    else:
                        direct = p * second[k - len(first), i & 1, j & 1]
                    row[j] = s * direct + slopes[k] * (s_slope * p * q - s / 2 * (i == j))
                for j in range(4):
                    total = row[0] * 0
                    for m in range(4):
                        total += row[m] * matrices[step, j, m].conjugate()
                    tangents[at + k, i, j] = total
    return matrices, tangents
