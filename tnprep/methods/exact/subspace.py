"""Fitting native gates that return a block's fresh wires to |0⟩.

The loss is the weight left outside |0⟩. What the gates do to the other wires is free, because the
next tensor makes up for it: this is the gauge freedom, and it halves the gates or better.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import lapack

from tnprep.engine.ansatz import COMPLEX_BASES, REAL_BASES, Ansatz, Array

LEAST_DAMPING = 1e-13  # for a target of unit norm; keeps the singular metric clear of rounding
_ATTEMPTS = 6  # rises of the damping before a point counts as a minimum
_SMALL_ANGLE = 1e-4  # below this the limits at zero are more accurate than the closed forms
_EXACT = 1e-28  # a loss that is all rounding error


@dataclass(frozen=True, eq=False)
class Undoing:
    """A block's circuit backwards: gates as in `Ansatz`, then one rotation a fresh wire.

    A rotation is stored as a gate whose first wire is the number of wires.
    """

    pairs: Array  # (gates + fresh, 2)
    values: Array  # (gates + fresh, 2) real or (gates + fresh, 6) complex
    wires: int
    fresh: int  # the most significant wires

    @property
    def gate_count(self) -> int:
        return len(self.pairs) - self.fresh

    @property
    def is_complex(self) -> bool:
        return bool(self.values.shape[1] == 6)

    @property
    def kept_rows(self) -> int:
        return 1 << (self.wires - self.fresh)

    def changed(self, pairs: Array, values: Array) -> Undoing:
        return Undoing(pairs, values, self.wires, self.fresh)

    def forwards(self) -> Ansatz:
        values, count = self.values.copy(), self.gate_count
        values[:, : 3 if self.is_complex else 2] *= -1
        rotations = np.zeros((self.wires, 3 if self.is_complex else 1))
        rotations[: self.fresh] = values[count:, :1] * (
            values[count:, 3:] if self.is_complex else 1
        )
        return Ansatz(rotations, self.pairs[:count][::-1], values[:count][::-1])


@cache
def embedded(wires: int, is_complex: bool) -> tuple[Array, Array]:
    """The left and right matrices on each wire, (wires, count, 2^wires, 2^wires).

    The left ones have a further row, the identity, which makes a gate a rotation.
    """
    left, right = (
        np.array(
            [
                np.kron(np.kron(np.eye(1 << k), basis), np.eye(1 << (wires - 1 - k)))
                for k in range(wires)
            ]
        )
        for basis in (COMPLEX_BASES if is_complex else REAL_BASES)
    )
    identity = np.zeros_like(left[:1])
    identity[0, 0] = np.eye(1 << wires)
    return np.concatenate([left, identity]), right


class Run:
    """The circuit applied to `target` (2^wires, columns), with the state before each gate."""

    def __init__(self, circuit: Undoing, target: Array) -> None:
        left, right = embedded(circuit.wires, circuit.is_complex)
        self.circuit, width, size = circuit, left.shape[1], len(target)
        self._left, self._right = left[circuit.pairs[:, 0]], right[circuit.pairs[:, 1]]
        self._p, self._q = circuit.values[:, :width], circuit.values[:, width:]
        self._first = _combined(self._p, self._left)
        self._second = _combined(self._q, self._right) if width == 3 else self._right[:, 0]
        self._q_squared = (self._q**2).sum(axis=1) if width == 3 else np.ones(len(self._p))
        self._p_squared = (self._p**2).sum(axis=1)
        self._angles = np.maximum(np.sqrt(self._p_squared * self._q_squared), 1e-100)
        self._sines = np.sin(self._angles / 2) / self._angles
        self._matrices = self._first @ self._second
        self._matrices *= self._sines[:, None, None]
        self._matrices.reshape(-1, size * size)[:, :: size + 1] += np.cos(self._angles / 2)[:, None]
        self.states = [target]
        for matrix in self._matrices:
            self.states.append(matrix.dot(self.states[-1]))
        self.residual = as_reals(self.states[-1][circuit.kept_rows :]).ravel()
        self.loss = float(self.residual @ self.residual)

    def linearise(self) -> tuple[Array, Array]:
        """The Jacobian (parameters, residual), and each state's map to the residual."""
        maps = [np.eye(len(self.states[0]), dtype=self._matrices.dtype)[self.circuit.kept_rows :]]
        for matrix in self._matrices[::-1]:
            maps.append(maps[-1].dot(matrix))
        onward, states = np.array(maps[::-1]), np.array(self.states[:-1])
        turned = self._second @ states
        direct, slopes = self._left @ turned[:, None], self._p * self._q_squared[:, None]
        if self.circuit.is_complex:
            direct = np.hstack([direct, self._right @ (self._first @ states)[:, None]])
            slopes = np.hstack([slopes, self._q * self._p_squared[:, None]])
        # A gate is c + s P ⊗ Q. With h = ∂(angle² / 2), ∂c = −h s / 2 and ∂s = h s′.
        angles, sines = self._angles, self._sines[:, None, None]
        closed = (np.cos(angles / 2) / 2 - self._sines) / angles**2
        rates = np.where(angles < _SMALL_ANGLE, -1 / 24, closed)[:, None, None]
        along = rates * (self._first @ turned) - sines / 2 * states
        changes = sines[:, None] * direct + slopes[:, :, None, None] * along[:, None]
        return as_reals(onward[1:, None] @ changes).reshape(slopes.size, -1), onward


def _combined(weights: Array, matrices: Array) -> Array:
    flat = weights[:, None] @ as_reals(matrices).reshape(*weights.shape, -1)
    return np.asarray(flat.view(matrices.dtype).reshape(matrices[:, 0].shape))


def as_reals(array: Array) -> Array:
    """A complex array's real and imaginary parts side by side on the last axis."""
    return np.ascontiguousarray(array).view(np.float64)


def damped(jacobian: Array, damping: float) -> Array:
    """The Gauss–Newton metric with `damping` on its diagonal."""
    metric = jacobian @ jacobian.T
    metric.flat[:: len(metric) + 1] += max(damping, LEAST_DAMPING)
    return np.asarray(metric)


def fit(circuit: Undoing, target: Array, *, iterations: int, tolerance: float, floor: float) -> Run:
    """Levenberg–Marquardt, until a step gains less than `tolerance` of the loss above `floor`."""
    run = Run(circuit, target)
    damping = max(0.1 * (run.loss - floor), LEAST_DAMPING)
    for _ in range(iterations):
        if run.loss - floor < _EXACT + 1e-9 * floor:
            break
        jacobian = run.linearise()[0]
        metric, slope = jacobian @ jacobian.T, -jacobian @ run.residual
        for _ in range(_ATTEMPTS):
            _, step, failed = lapack.dposv(metric + damping * np.eye(len(metric)), slope)
            if not failed:
                values = run.circuit.values + step.reshape(circuit.values.shape)
                trial = Run(circuit.changed(circuit.pairs, values), target)
                if trial.loss < run.loss:
                    break
            damping *= 5
        else:
            break
        gain, run = run.loss - trial.loss, trial
        quality = min(gain / (step @ (slope + damping * step)), 1.0)
        damping = max(damping * max(0.15, 1 - (2 * quality - 1) ** 3), LEAST_DAMPING)
        if gain < tolerance * (run.loss - floor):
            break
    return run
