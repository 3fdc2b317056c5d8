"""Fitting native gates that return a block's fresh wires to |0⟩.

The loss is the weight left outside |0⟩. What the gates do to the other wires is free, because the
next tensor makes up for it: this is the gauge freedom, and it halves the gates or better.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from tnprep.engine.circuits.ansatz import COMPLEX_BASES, REAL_BASES, Ansatz, Array
from tnprep.engine.optimise import disentangler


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

    @property
    def arrays(self) -> tuple[Array, Array, Array, Array]:
        """The first arguments of the kernels."""
        left, right = COMPLEX_BASES if self.is_complex else REAL_BASES
        return np.ascontiguousarray(self.pairs), np.ascontiguousarray(self.values), left, right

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
    """The left and right matrices on each wire, (wires, count, 2^wires, 2^wires)."""
    left, right = (
        np.array(
            [
                np.kron(np.kron(np.eye(1 << k), basis), np.eye(1 << (wires - 1 - k)))
                for k in range(wires)
            ]
        )
        for basis in (COMPLEX_BASES if is_complex else REAL_BASES)
    )
    return left, right


class Run:
    """The circuit applied to `target` (2^wires, columns), with the state before each gate."""

    def __init__(self, circuit: Undoing, target: Array) -> None:
        self.circuit = circuit
        self._flat = disentangler.run_gates(*circuit.arrays, np.ascontiguousarray(target))
        self.states = self._flat.reshape(-1, *target.shape)
        self.residual = as_reals(self.states[-1][circuit.kept_rows :]).ravel()
        self.loss = float(self.residual @ self.residual)

    def linearise(self) -> tuple[Array, Array]:
        """The Jacobian (parameters, residual), and each state's map to the residual."""
        circuit, rows = self.circuit, 1 << self.circuit.wires
        jacobian, onward = disentangler.linearise(
            *circuit.arrays, self._flat, rows, circuit.kept_rows
        )
        return as_reals(jacobian), onward.reshape(len(onward), rows, -1).transpose(0, 2, 1)


def as_reals(array: Array) -> Array:
    """A complex array's real and imaginary parts side by side on the last axis."""
    return np.ascontiguousarray(array).view(np.float64)


def damped(jacobian: Array, damping: float) -> Array:
    """The Gauss–Newton metric with `damping` on its diagonal."""
    metric = jacobian @ jacobian.T
    metric.flat[:: len(metric) + 1] += max(damping, disentangler.LEAST_DAMPING)
    return np.asarray(metric)


def fit(circuit: Undoing, target: Array, *, iterations: int, tolerance: float, floor: float) -> Run:
    """Levenberg–Marquardt, until a step gains less than `tolerance` of the loss above `floor`."""
    target = np.ascontiguousarray(target)
    values = disentangler.fit_gates(
        *circuit.arrays, target, circuit.kept_rows, iterations, tolerance, floor
    )
    return Run(circuit.changed(circuit.pairs, values), target)
