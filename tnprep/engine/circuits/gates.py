"""The closed form of one gate and of its derivatives. `ansatz` defines the parameters."""

import math

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel, leaf_kernel

_SMALL_ANGLE = 1e-3  # below this the series is more accurate than the closed form


@leaf_kernel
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
def is_fixed_angle(left: Array) -> bool:
    """Whether these are the left matrices of fixed-angle gates, which begin with the identity."""
    return bool(left[0, 0, 0] + left[0, 1, 1] != 0)


@leaf_kernel
def expand_fixed(
    x: Array, at: int, left: Array, factors: Array, slopes: Array, rates: Array
) -> tuple[float, float, float]:
    """As `expand`, for a fixed-angle gate. It is 1 − 2 P ⊗ Q, so its `slopes` are zero.

    The projectors P and Q go to `factors` (2, 2, 2). `rates` (6, 2, 2) gets the derivative by
    each parameter: of P for the first half of them, and of Q for the rest.
    """
    for side in range(2):
        if len(left) == 3:
            c, s = math.cos(x[at + side]), math.sin(x[at + side])
            for entry in range(4):
                i, j = entry >> 1, entry & 1
                factors[side, i, j] = (left[0, i, j] - c * left[1, i, j] - s * left[2, i, j]) / 2
                rates[side, i, j] = (s * left[1, i, j] - c * left[2, i, j]) / 2
            continue
        own = at + 3 * side
        scale = 1 / math.sqrt(x[own] ** 2 + x[own + 1] ** 2 + x[own + 2] ** 2)
        for entry in range(4):
            i, j = entry >> 1, entry & 1
            axis = x[own] * left[1, i, j] + x[own + 1] * left[2, i, j] + x[own + 2] * left[3, i, j]
            factors[side, i, j] = (left[0, i, j] - scale * axis) / 2
            for k in range(3):
                along = x[own + k] * scale * scale * axis
                rates[3 * side + k, i, j] = scale * (along - left[1 + k, i, j]) / 2
    slopes.fill(0.0)
    return 1.0, -2.0, 0.0
