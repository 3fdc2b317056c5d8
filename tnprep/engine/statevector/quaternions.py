"""The vectorised kernels for a real circuit, whose gates are unit quaternions.

With ε = −iY, the matrices I = Z ⊗ ε, J = X ⊗ ε and K = ε ⊗ 1 multiply as quaternions. A gate is
exp((p₀I + p₁J) / 2) and a rotation exp(rK / 2), so a step needs four constants where a matrix needs
sixteen, and its gradient three sums. Everything stays in registers.
"""

import math

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel
from tnprep.engine.statevector.batched_kernels import Four, load_four, store_four
from tnprep.engine.statevector.simd import lane_count, spread, sum_lanes, zero
from tnprep.engine.statevector.steps import FIRST_PARAMETER, PARAMETERS
from tnprep.engine.statevector.vectorised import TRADE, trade

_TINY = 1e-150  # keeps the direction of a gate at the identity finite


@kernel
def _quaternion(steps: Array, step: int, x: Array) -> Four:
    at = steps[step, FIRST_PARAMETER]
    if steps[step, PARAMETERS] == 1:
        return math.cos(x[at] / 2), 0.0, 0.0, math.sin(x[at] / 2)
    angle = math.sqrt(x[at] ** 2 + x[at + 1] ** 2) + _TINY
    s = math.sin(angle / 2) / angle
    return math.cos(angle / 2), s * x[at], s * x[at + 1], 0.0


@kernel
def _times(q: Four, amplitudes: Four, is_rotation: bool) -> Four:
    (c, i, j, k), (w, x, y, z) = q, amplitudes
    if is_rotation:
        return c * w - k * y, c * x - k * z, c * y + k * w, c * z + k * x
    return (
        c * w - i * x - j * z,
        c * x + i * w + j * y,
        c * y + i * z - j * x,
        c * z - i * y + j * w,
    )


@kernel
def run_real(moves: Array, steps: Array, x: Array, state: Array) -> None:
    """Apply the moves to `state`, at the parameters `x`."""
    lanes = lane_count(state)
    for move in range(len(moves)):
        step, a, b, rows = moves[move, 0], moves[move, 1], moves[move, 2], moves[move, 3]
        if step == TRADE:
            trade(state, rows, a, b)
            continue
        c, i, j, k = _quaternion(steps, step, x)
        q = spread(state, c), spread(state, i), spread(state, j), spread(state, k)
        a, b, row, is_rotation = a // lanes, b // lanes, 0, steps[step, PARAMETERS] == 1
        while row < rows // lanes:
            store_four(state, row, a, b, _times(q, load_four(state, row, a, b), is_rotation))
            row = ((row | a | b) + 1) & ~(a | b)


@kernel
def real_gradient(moves: Array, steps: Array, x: Array, bra: Array, ket: Array) -> Array:
    """The gradient of ⟨bra|ket⟩, for the ket that `run_real` made. Takes both back to the start."""
    gradient, lanes = np.zeros(len(x)), lane_count(ket)
    for move in range(len(moves) - 1, -1, -1):
        step, a, b, rows = moves[move, 0], moves[move, 1], moves[move, 2], moves[move, 3]
        if step == TRADE:
            trade(ket, rows, a, b)
            trade(bra, rows, a, b)
            continue
        c, i, j, k = _quaternion(steps, step, x)
        q = spread(ket, c), spread(ket, -i), spread(ket, -j), spread(ket, -k)
        a, b, row, is_rotation = a // lanes, b // lanes, 0, steps[step, PARAMETERS] == 1
        along_i = along_j = along_k = zero(ket)
        while row < rows // lanes:
            u, v = load_four(bra, row, a, b), load_four(ket, row, a, b)
            along_i = along_i + (u[1] * v[0] - u[0] * v[1] + u[2] * v[3] - u[3] * v[2])
            along_j = along_j + (u[3] * v[0] - u[0] * v[3] + u[1] * v[2] - u[2] * v[1])
            along_k = along_k + (u[2] * v[0] - u[0] * v[2] + u[3] * v[1] - u[1] * v[3])
            store_four(bra, row, a, b, _times(q, u, is_rotation))
            store_four(ket, row, a, b, _times(q, v, is_rotation))
            row = ((row | a | b) + 1) & ~(a | b)
        at = steps[step, FIRST_PARAMETER]
        if is_rotation:
            gradient[at] = sum_lanes(along_k) / 2
            continue
        # ∂U U† is n/2 along the gate's direction n, and c s t + s² θ K across it, along t.
        on_i, on_j, on_k = sum_lanes(along_i), sum_lanes(along_j), sum_lanes(along_k)
        angle = math.sqrt(x[at] ** 2 + x[at + 1] ** 2)
        n, m = (x[at] / angle, x[at + 1] / angle) if angle > _TINY else (1.0, 0.0)
        s = (i * n + j * m) / angle if angle > _TINY**0.5 else 0.5
        along, across = (
            (n * on_i + m * on_j) / 2,
            s * (c * (n * on_j - m * on_i) + s * angle * on_k),
        )
        gradient[at], gradient[at + 1] = n * along - m * across, m * along + n * across
    return gradient
