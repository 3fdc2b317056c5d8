"""Fitting a circuit to a target that is small enough to hold as a statevector."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.circuits.gates import gate_matrices
from tnprep.engine.optimise.marquardt import marquardt
from tnprep.engine.statevector.quadratic import ROUNDED_ANGLE, quadratic_model
from tnprep.engine.statevector.simd import LANES
from tnprep.engine.statevector.steps import find_residual, permute_target, plan_steps, run_steps

# Work is counted, not timed, so that a seed repeats its result. The unit is about a nanosecond.
_WORK_PER_ROW = 1.5  # one row of a block through one step
_WORK_PER_STEP = 60.0  # setting up a step for a block
_WORK_PER_CALL = 5e4
COMPLEX_WORK, _DOUBLE_WORK = 4, 2.5

SINGLE_ERROR = 3e-5


@dataclass(frozen=True)
class Fit:
    """A circuit, its infidelity without noise, and any penalty that its fit added for noise."""

    ansatz: Ansatz
    error: float
    penalty: float = 0.0

    @property
    def cost(self) -> float:
        return self.error + self.penalty

    @property
    def gate_count(self) -> int:
        return self.ansatz.gate_count


@dataclass(frozen=True)
class Model:
    """The quadratic model of `normal_equations`, and the work it took."""

    metric: Array  # (parameters, parameters)
    slope: Array  # (parameters,)
    new: Array  # (slots, generators, parameters + 2)
    work: float


@dataclass(frozen=True, eq=False)
class DenseProblem:
    """Take `source` to `target`, both of unit norm, on two or more qubits.

    The source has the shape (2^fed, spectators) and the target (2^qubits, spectators), as
    `statevector` describes. With `single`, the Jacobian is in single precision, which is over twice
    as fast and serves for errors down to SINGLE_ERROR; the error itself is always in double. A
    fit's penalty is `angle_price` for each radian of its gates.
    """

    source: Array
    target: Array
    single: bool = False
    angle_price: float = 0.0

    @staticmethod
    def from_state(state: Array) -> DenseProblem:
        """Prepare `state` from |0…0⟩."""
        return DenseProblem(np.ones((1, 1), state.dtype), state.reshape(-1, 1))

    @property
    def qubit_count(self) -> int:
        return len(self.target).bit_length() - 1

    @property
    def fed(self) -> int:
        return len(self.source).bit_length() - 1

    @property
    def least_damping(self) -> float:
        """Keeps the singular metric clear of its rounding errors."""
        return 1e-6 if self.single else 1e-12

    def fit(
        self, ansatz: Ansatz, *, iterations: int, tolerance: float, bar: float = np.inf
    ) -> tuple[Fit, float]:
        """The fitted circuit and the work it took; `marquardt` explains the options."""
        steps, _, target = self._plan(ansatz, grow=True)
        x, cost, made = marquardt(
            ansatz.parameters,
            steps,
            *ansatz.bases,
            self.source.ravel(),
            target,
            iterations,
            float(tolerance),
            float(bar),
            np.empty((0, 4, 4), self._precision),
            self.least_damping,
            float(self.angle_price),
        )
        work = _WORK_PER_CALL + (made + 0.2) * self._sweep_work(steps, len(x))
        fitted, penalty = ansatz.with_parameters(x), 0.0
        if self.angle_price:
            penalty = self.angle_price * float(np.hypot(fitted.angles, ROUNDED_ANGLE).sum())
        return Fit(fitted, cost - penalty, penalty), work

    def model(
        self, ansatz: Ansatz, slots: Array | None = None, generators: Array | None = None
    ) -> Model:
        """The model around `ansatz`, with new columns for `generators` at each of the `slots`.

        A slot is (gates before it, qubit a, qubit b), and the slots are sorted by time.
        """
        steps, strides, target = self._plan(ansatz, grow=slots is None)
        places = np.empty((0, 3), np.int64)
        if slots is not None:
            places = np.column_stack([slots[:, 0] + ansatz.qubit_count - 1, strides[slots[:, 1:]]])
        generators = (np.empty((0, 4, 4)) if generators is None else generators).astype(
            self._precision
        )
        matrices, tangents = gate_matrices(ansatz.parameters, steps, *ansatz.bases, True)
        states = np.empty(steps[-1, 5] + steps[-1, 2], target.dtype)
        residual = np.empty_like(target)
        run_steps(steps, matrices, self.source.ravel(), states)
        find_residual(states[steps[-1, 5] :], target, residual)
        results = quadratic_model(
            ansatz.parameters,
            steps,
            matrices,
            tangents,
            states,
            residual,
            np.ascontiguousarray(places),
            generators,
            float(self.angle_price),
        )
        count = len(tangents)
        work = 4 * _WORK_PER_CALL + self._sweep_work(steps, count)
        if len(places):
            passes = (len(places) + ansatz.gate_count) * (count / LANES + 1)
            work += passes * (len(target) * _WORK_PER_ROW / 2 + _WORK_PER_STEP) * self._scale
            work += len(places) * len(generators) * count**2 / 20
        return Model(*results, work)

    def _plan(self, ansatz: Ansatz, *, grow: bool) -> tuple[Array, Array, Array]:
        spectators = self.source.shape[1]
        steps, strides = plan_steps(
            ansatz.pairs, self.qubit_count, self.fed, spectators, ansatz.is_complex, grow
        )
        return steps, strides, permute_target(self.target.ravel(), strides)

    @property
    def _precision(self) -> type:
        if self.target.dtype.kind == "c":
            return np.complex64 if self.single else np.complex128
        return np.float32 if self.single else np.float64

    @property
    def _scale(self) -> float:
        scale = COMPLEX_WORK if self.target.dtype.kind == "c" else 1
        return scale if self.single else scale * _DOUBLE_WORK

    def _sweep_work(self, steps: Array, parameters: int) -> float:
        blocks = np.cumsum(steps[:, 4]) / LANES + 2
        sweep = float(blocks @ (steps[:, 2] * _WORK_PER_ROW + _WORK_PER_STEP))
        return sweep * self._scale + parameters**3 / 60 + 4 * parameters**2
