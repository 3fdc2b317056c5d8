"""Fitting a circuit to a target that is small enough to hold as a statevector."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.optimise.gate_scoring import NO_GENERATORS, NO_SLOTS, GaussNewton
from tnprep.engine.optimise.marquardt import Schedule, compiled_marquardt
from tnprep.engine.statevector.jacobian import count_sweeps
from tnprep.engine.statevector.quadratic import ROUNDED_ANGLE, Infidelity, plan_infidelity
from tnprep.engine.statevector.steps import FIRST_PARAMETER, pair_densities

# Work is counted, not timed, so that a seed repeats its result. The unit is about a nanosecond.
_WORK_PER_ROW = 1.5  # one row of a block through one step
_WORK_PER_STEP = 60.0  # setting up a step for a block
_WORK_PER_CALL, _WORK_PER_ITERATION = 3.5e4, 1e4
COMPLEX_WORK, _DOUBLE_WORK = 4, 2.5

SINGLE_ERROR = 3e-5

_PRECISIONS = (np.float32, np.float64, np.complex64, np.complex128)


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

    @property
    def depth(self) -> int:
        return self.ansatz.depth


@dataclass(frozen=True, eq=False)
class DenseProblem:
    """Take `source` to `target`, both of unit norm, on two or more qubits.

    The source has the shape (2^fed, spectators) and the target (2^qubits, spectators), as
    `steps` describes. With `single`, the Jacobian is in single precision, which is over twice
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
        return 1e-6 if self.single else 1e-12

    def fit(
        self, ansatz: Ansatz, *, iterations: int, tolerance: float, bar: float = np.inf
    ) -> tuple[Fit, float]:
        """The fitted circuit and the work it took; `Schedule` explains the options."""
        problem = self._least_squares(ansatz, NO_SLOTS, NO_GENERATORS)
        schedule = Schedule(
            iterations, float(tolerance), float(bar), least_damping=self.least_damping
        )
        x, cost, made = compiled_marquardt(problem, ansatz.parameters, schedule)
        work = _WORK_PER_CALL + (made + 0.2) * self._sweep_work(problem)
        fitted, penalty = ansatz.with_parameters(x), 0.0
        if self.angle_price:
            penalty = self.angle_price * float(np.hypot(fitted.angles, ROUNDED_ANGLE).sum())
        return Fit(fitted, cost - penalty, penalty), work

    def model(
        self, ansatz: Ansatz, slots: Array = NO_SLOTS, generators: Array = NO_GENERATORS
    ) -> GaussNewton:
        problem, x = self._least_squares(ansatz, slots, generators), ansatz.parameters
        problem.cost_at(x)
        metric, slope, new = problem.model_at(x)
        crossings, new_slopes, phase_rates = new[..., :-2], new[..., -2], new[..., -1]
        # A gate's own generators anticommute, so they are orthogonal but for the global phase.
        new_metrics = np.eye(len(generators)) / 4 - phase_rates[:, :, None] * phase_rates[:, None]
        work = 4 * _WORK_PER_CALL + self._sweep_work(problem)
        return GaussNewton(metric, slope, crossings, new_metrics, new_slopes, work)

    def densities(self, ansatz: Ansatz) -> Array:
        """The state of the qubits of each rotation and then of each gate, just after it.

        The shape is (qubits + gates, 4, 4). A rotation's qubit is the first of its two.
        """
        problem = self._least_squares(ansatz, NO_SLOTS, NO_GENERATORS)
        problem.cost_at(ansatz.parameters)
        order = np.argsort(problem.steps[:, FIRST_PARAMETER])
        return np.asarray(pair_densities(problem.steps, problem.states)[order])

    def _least_squares(self, ansatz: Ansatz, slots: Array, generators: Array) -> Infidelity:
        target, source, precision = self._arrays
        plan = plan_infidelity(ansatz.pairs, slots, target, self.qubit_count, self.fed)
        generators = generators.astype(precision)
        return Infidelity(*plan, source, *ansatz.bases, generators, float(self.angle_price))

    @cached_property
    def _arrays(self) -> tuple[Array, Array, type]:
        """The target and the source as the kernels take them, and the Jacobian's type."""
        kinds = _PRECISIONS[2:] if self.target.dtype.kind == "c" else _PRECISIONS
        return np.array(self.target, order="C"), self.source.flatten(), kinds[not self.single]

    @cached_property
    def _scale(self) -> float:
        scale = COMPLEX_WORK if self.target.dtype.kind == "c" else 1
        return scale if self.single else scale * _DOUBLE_WORK

    def _sweep_work(self, problem: Infidelity) -> float:
        """The work of one model, and of a step with it."""
        columns, rows, calls = count_sweeps(problem.steps, problem.slots)
        sweeps = (rows * _WORK_PER_ROW + calls * _WORK_PER_STEP) * self._scale
        algebra = columns**3 / 60 + (4 + len(problem.slots) / 5) * columns**2
        return _WORK_PER_ITERATION + sweeps + algebra
