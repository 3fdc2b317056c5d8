"""Fitting a circuit with controls: it prepares one small state for each setting of their bits.

The cost is the infidelity of the weighted stack of those states, so their phases count.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnprep.engine.circuits.ansatz import COMPLEX_BASES, Ansatz, Array
from tnprep.engine.circuits.model import GENERATORS, NO_SLOTS, GaussNewton
from tnprep.engine.optimise.dense import Fit
from tnprep.engine.optimise.marquardt import Schedule, marquardt
from tnprep.engine.statevector.one_state import find_residual
from tnprep.engine.statevector.settings import AFTER, PLACE, SIGN, project_columns, run_settings
from tnprep.engine.statevector.simd import LANES
from tnprep.engine.statevector.steps import (
    FIRST_PARAMETER,
    PARAMETERS,
    STRIDE_A,
    STRIDE_B,
    gate_matrices,
)

CHUNK_ENTRIES = 2**11  # amplitudes in a piece of the Jacobian, which then stays in the cache
METRIC_USES = 4  # iterations that share one metric, where it is from a stand-in anyway
# Work, as `dense` counts it.
_WORK_PER_CALL, _WORK_PER_ROW, _PRODUCTS_PER_WORK, _DOUBLE_WORK = 6e4, 0.2, 60, 2


@dataclass(frozen=True, eq=False)
class ConditionedProblem:
    """Prepare each row of `target` (settings, 2^own qubits), which has unit norm as a whole.

    `signs` (settings, controls) holds the controls' eigenvalues of Z. The metric, which costs the
    most, comes from a `stand_in` with fewer settings if there is one. `single` is the precision of
    the states. A fit's penalty is `angle_price` for each radian, but the fit does not lower it.
    """

    signs: Array
    target: Array
    stand_in: ConditionedProblem | None = None
    single: bool = True
    angle_price: float = 0.0

    @property
    def own_qubits(self) -> int:
        return int(self.target.shape[1]).bit_length() - 1

    @property
    def controls(self) -> int:
        return int(self.signs.shape[1])

    @property
    def least_damping(self) -> float:
        return 1e-6 if self.single else 1e-12

    @cached_property
    def weights(self) -> Array:
        return np.asarray((np.abs(self.target) ** 2).sum(axis=1))

    def fit(
        self, ansatz: Ansatz, *, iterations: int, tolerance: float, bar: float = np.inf
    ) -> tuple[Fit, float]:
        """The fitted circuit and the work it took; `Schedule` explains the options."""
        cost = _Cost(self, ansatz)
        schedule = Schedule(iterations, tolerance, bar, least_damping=self.least_damping)
        x, error, _ = marquardt(cost, ansatz.parameters[cost.plan.free], schedule)
        fitted = ansatz.with_parameters(cost.completed(x))
        penalty = self.angle_price and self.angle_price * float(fitted.lowered_angles.sum())
        return Fit(fitted, error, penalty), cost.work

    def model(self, ansatz: Ansatz, slots: Array = NO_SLOTS) -> GaussNewton:
        cost, generators = _Cost(self, ansatz), GENERATORS[True]
        free, shape = cost.plan.free, (len(slots), len(generators))
        x = ansatz.parameters[free]
        cost.cost_at(x)
        is_allowed = np.ones(shape, bool)
        is_allowed[slots[:, 2] >= self.own_qubits] = np.arange(len(generators)) % 3 == 2
        slot, generator = is_allowed.nonzero()
        columns = cost.columns(x, slots[slot], generators[generator])
        slope, (metric, rates) = cost.slope(*columns), cost.metric(*columns)
        count = len(free)
        new = np.zeros((*shape, count + 2))
        new[slot, generator] = np.column_stack([metric[count:], slope[count:], rates[count:]])
        own = np.eye(shape[1]) / 4 - new[:, :, None, -1] * new[:, None, :, -1]  # as in `dense`
        work = cost.work + 4 * _WORK_PER_CALL + count**3 / 30
        crossings, slopes = new[..., :-2].copy(), new[..., -2].copy()
        return GaussNewton(metric[:count], slope[:count], crossings, own, slopes, work, free)

    def iteration_work(self, gates: int) -> float:
        """About the work of one iteration of a fit."""
        columns, rows = 4 * gates + 3 * self.own_qubits, self.target.shape[1]
        metric = self.sweep_work(len((self.stand_in or self).signs), columns, rows)
        metric /= METRIC_USES / 2 if self.stand_in else 1
        return metric + self.sweep_work(len(self.signs), columns, 1) + 2 * _WORK_PER_CALL

    def sweep_work(self, settings: int, columns: int, bras: int) -> float:
        entries = max(settings, LANES) * self.target.shape[1] * columns
        products = columns / _PRODUCTS_PER_WORK if bras > 1 else 0
        work = entries * (_WORK_PER_ROW * (bras + 3) + products) + columns**3 / 100
        return _WORK_PER_CALL + work * (1 if self.single else _DOUBLE_WORK)

    @cached_property
    def packed(self) -> _Packed:
        return _Packed(self.signs, self.weights, self.single)

    @cached_property
    def packed_target(self) -> Array:
        return self.packed.grouped(self.target)


def conditioned_states(ansatz: Ansatz, signs: Array, *, single: bool = False) -> Array:
    """The circuit's state for each of the settings `signs`: (settings, 2^own qubits)."""
    packed, plan, x = _Packed(signs, np.ones(len(signs)), single), _Plan(ansatz), ansatz.parameters
    states = packed.run(plan, plan.matrices(x, with_tangents=False)[0], x[plan.phases])
    return states.transpose(0, 2, 1).reshape(-1, states.shape[1])[: len(signs)]


class _Plan:
    """A circuit's steps, and its `free` parameters: the controls' `phases`, then the rest."""

    def __init__(self, ansatz: Ansatz) -> None:
        own, pairs = ansatz.own_qubits, ansatz.pairs
        self.own, self.rows = own, 1 << own
        self.steps = np.zeros((own + len(pairs), 6), np.int64)
        self.steps[:own, STRIDE_A] = 1 << np.arange(own)[::-1]
        self.steps[own:, : SIGN + 1] = self.located(pairs)
        firsts = ansatz.rotations.size + 6 * np.arange(len(pairs))
        self.steps[:own, FIRST_PARAMETER], self.steps[:own, PARAMETERS] = 3 * np.arange(own), 3
        self.steps[own:, FIRST_PARAMETER], self.steps[own:, PARAMETERS] = firsts, 6
        self.owners, offsets = (np.arange(6) < 3 + 3 * (self.steps[:, [STRIDE_B]] > 0)).nonzero()
        self.phases = 3 * np.arange(own, ansatz.qubit_count) + 2
        self.free = np.concatenate(
            [self.phases, self.steps[self.owners, FIRST_PARAMETER] + offsets]
        )

    def located(self, pairs: Array) -> Array:
        """The two strides and the row of `signs` for each pair."""
        strides = self.rows >> (1 + np.minimum(pairs, self.own))
        return np.column_stack([strides, np.maximum(pairs[:, 1] - self.own + 1, 0)])

    def matrices(self, parameters: Array, *, with_tangents: bool) -> tuple[Array, Array]:
        return gate_matrices(parameters, self.steps, *COMPLEX_BASES, np.bool_(with_tangents))


class _Packed:
    """Settings as the kernels take them. Those that fill the last group have no weight."""

    def __init__(self, signs: Array, weights: Array, single: bool) -> None:
        self.dtype = np.complex64 if single else np.complex128
        self._padding = (0, -len(signs) % LANES)
        self.signs = self.grouped(np.column_stack([np.ones(len(signs), signs.dtype), signs]))
        real = np.float32 if single else np.float64
        self.phase_rates = (np.pad(signs, (self._padding, (0, 0))) / -2).astype(real)
        self.roots = np.sqrt(np.pad(weights, self._padding)).astype(real)

    def grouped(self, rows: Array) -> Array:
        """(settings, entries) as (groups, entries, LANES)."""
        padded = np.pad(rows, (self._padding, (0, 0))).reshape(-1, LANES, rows.shape[1])
        return np.ascontiguousarray(padded.transpose(0, 2, 1), self.dtype)

    def run(self, plan: _Plan, matrices: Array, phases: Array) -> Array:
        source = self.roots * np.exp(1j * (self.phase_rates @ phases.astype(self.roots.dtype)))
        states = np.empty((len(self.signs), plan.rows, LANES), self.dtype)
        run_settings(plan.steps, matrices.astype(self.dtype), self.signs, source, states)
        return states


class _Cost:
    """The infidelity as a `LeastSquares` problem in the free parameters."""

    def __init__(self, problem: ConditionedProblem, ansatz: Ansatz) -> None:
        self.problem, self.plan, self._parameters = problem, _Plan(ansatz), ansatz.parameters
        self.work, self._models = 2 * _WORK_PER_CALL, 0
        self._residual = np.empty_like(problem.packed_target)

    def completed(self, x: Array) -> Array:
        self._parameters[self.plan.free] = x
        return self._parameters

    def cost_at(self, x: Array) -> float:
        problem, plan = self.problem, self.plan
        matrices = plan.matrices(self.completed(x), with_tangents=False)[0]
        self._states = problem.packed.run(plan, matrices, x[: problem.controls])
        self.work += problem.sweep_work(len(problem.signs), len(x), 1) / 3
        target, residual = problem.packed_target.ravel(), self._residual.ravel()
        return float(find_residual(self._states.ravel(), target, residual))

    def model_at(self, x: Array) -> tuple[Array, Array]:
        columns = self.columns(x, NO_SLOTS, GENERATORS[True])
        if not (self.problem.stand_in and self._models % METRIC_USES):
            self._metric = self.metric(*columns)[0]
        self._models += 1
        return self._metric, self.slope(*columns)

    def columns(self, x: Array, slots: Array, generators: Array) -> tuple[Array, Array, Array]:
        """The steps' matrices, and the plan and the operators of the Jacobian's columns.

        The columns are those of the free parameters but the phases, then one for each slot.
        """
        plan, dtype = self.plan, self.problem.packed.dtype
        matrices, tangents = plan.matrices(self.completed(x), with_tangents=True)
        table, operators = plan.steps[plan.owners], tangents[plan.free[len(plan.phases) :]]
        table[:, AFTER] = plan.owners
        if len(slots):
            new = np.column_stack([plan.located(slots[:, 1:]), slots[:, [0] * 3] + plan.own - 1])
            table, operators = np.vstack([table, new]), np.concatenate([operators, generators])
        table[:, PLACE] = np.arange(len(table))
        order = np.argsort(table[:, AFTER], kind="stable")
        return matrices.astype(dtype), table[order], operators[order].astype(dtype)

    def slope(self, matrices: Array, table: Array, operators: Array) -> Array:
        packed, states, residual = self.problem.packed, self._states, self._residual
        products = np.empty((len(table), 1, 1, LANES), packed.dtype)
        circuit = self.plan.steps, matrices, table, operators
        project_columns(*circuit, packed.signs, states, residual[:, None], products, products[0])
        turning = (states.conj() * residual).imag.sum(axis=1).ravel()
        self.work += self.problem.sweep_work(len(turning), len(table), 1)
        slopes = turning @ packed.phase_rates, products.real.sum(axis=(1, 2, 3))
        return np.concatenate(slopes, dtype=float)

    def metric(self, matrices: Array, table: Array, operators: Array) -> tuple[Array, Array]:
        """The metric (columns, free parameters), and each column's rate of the global phase."""
        problem, plan, controls = self.problem, self.plan, self.problem.controls
        packed, states = (problem.stand_in or problem).packed, self._states
        if problem.stand_in:
            states = packed.run(plan, matrices, np.zeros(controls))
        rows, old, real = plan.rows, len(plan.owners), packed.roots.dtype
        basis = np.eye(rows, dtype=packed.dtype).repeat(LANES).reshape(1, rows, rows, LANES)
        metric, rates = np.zeros((controls + len(table), controls + old)), []
        circuit, groups = (plan.steps, matrices, table, operators), CHUNK_ENTRIES // rows // LANES
        for start in range(0, len(states), groups):
            signs, chunk = packed.signs[start : start + groups], states[start : start + groups]
            products = np.empty((len(table), *chunk.shape), packed.dtype)
            rates.append(np.empty((len(table), len(chunk), LANES), packed.dtype))
            project_columns(*circuit, signs, chunk, basis, products, rates[-1])
            jacobian = products.reshape(len(table), -1).view(real)
            metric[controls : controls + old, controls:] += jacobian[:old] @ jacobian[:old].T
            metric[controls + old :, controls:] += jacobian[old:] @ jacobian[:old].T
        # Each column's rate of phase in each setting, times the setting's weight.
        turning = np.concatenate(rates, axis=1).imag.reshape(len(table), -1)
        turning = np.vstack([packed.phase_rates.T * packed.roots**2, turning])
        metric[:, :controls] = turning @ packed.phase_rates
        metric[:controls, controls:] = metric[controls : controls + old, :controls].T
        overall = turning.sum(axis=1, dtype=float)
        self.work += problem.sweep_work(len(packed.roots), len(table), rows)
        return metric - np.outer(overall, overall[: controls + old]), overall
