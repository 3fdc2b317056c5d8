"""Vectors on the Bloch sphere and their rotations, as tuples that kernels keep in registers."""

import math

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import kernel

Vector = tuple[float, float, float]
Quaternion = tuple[float, Vector]  # (w, v) is the gate w − i v·σ


@kernel
def dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@kernel
def cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@kernel
def scaled(u: Vector, factor: float) -> Vector:
    return factor * u[0], factor * u[1], factor * u[2]


@kernel
def added(u: Vector, factor: float, v: Vector) -> Vector:
    """u + factor × v."""
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2]


@kernel
def unit(u: Vector) -> Vector:
    return scaled(u, 1 / math.sqrt(dot(u, u)))


@kernel
def about(r: Vector) -> Quaternion:
    """The gate exp(−i r·σ / 2)."""
    angle = math.sqrt(dot(r, r))
    return math.cos(angle / 2), scaled(r, math.sin(angle / 2) / angle if angle else 0.5)


@kernel
def after(later: Quaternion, earlier: Quaternion) -> Quaternion:
    (a, u), (b, v) = later, earlier
    return a * b - dot(u, v), added(added(cross(u, v), a, v), b, u)


@kernel
def turned(turn: Quaternion, u: Vector) -> Vector:
    w, v = turn
    across = scaled(cross(v, u), 2 / (w * w + dot(v, v)))
    return added(added(u, w, across), 1.0, cross(v, across))


@kernel
def read_vector(x: Array, at: int) -> Vector:
    return x[at], x[at + 1], x[at + 2]


@kernel
def read_axis(x: Array, at: int, size: int) -> Vector:
    """A fixed-angle gate's unit axis, from its `size` parameters at x[at]: 1 if real, or 3."""
    if size == 1:
        return math.sin(x[at]), 0.0, math.cos(x[at])
    return unit(read_vector(x, at))


@kernel
def write_axis(x: Array, at: int, size: int, axis: Vector) -> None:
    if size == 1:
        x[at] = math.atan2(axis[0], axis[2])
    else:
        x[at], x[at + 1], x[at + 2] = axis
