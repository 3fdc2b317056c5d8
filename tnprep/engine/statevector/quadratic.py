"""The cost of a circuit on a statevector, and its Gauss–Newton model.

The cost is the infidelity, plus `angle_price` for each radian of a gate's angle.
"""

import math
from typing import NamedTuple

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.circuits.flat import Flat
from tnprep.engine.circuits.model import GaussNewton
from tnprep.engine.compilation import kernel
from tnprep.engine.statevector.batched_kernels import aligned, read_four
from tnprep.engine.statevector.jacobian import model_work, normal_equations, plan_slots
from tnprep.engine.statevector.one_state import find_residual
from tnprep.engine.statevector.steps import (
    FIRST_PARAMETER,
    OFFSET,
    PARAMETERS,
    ROWS,
    STRIDE_A,
    STRIDE_B,
    coarse_first,
    gate_matrices,
    permute_target,
    plan_in_order,
    run_steps,
)

ROUNDED_ANGLE = 0.02  # radians; the corner of |angle| is rounded off, so a new gate can leave it


@kernel
def _like(array: Array, example: Array) -> Array:
    converted = np.empty(array.shape, example.dtype)
    flat, source = converted.reshape(-1), array.reshape(-1)
    for index in range(len(flat)):
        flat[index] = source[index]
    return converted


@kernel
def _price_angles(x: Array, steps: Array, angle_price: float, metric: Array, slope: Array) -> float:
    """The price of the gates' angles. Adds a model that bounds it, unless `slope` is empty."""
    total = 0.0
    for step in range(len(steps) if angle_price else 0):
        at, count = steps[step, FIRST_PARAMETER], steps[step, PARAMETERS]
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


class Infidelity(NamedTuple):
    """The cost as a `LeastSquares` problem. `steps` describes the flat `source` and `target`."""

    steps: Array  # the plan
    target: Array  # in the plan's order of rows
    slots: Array  # as `plan_slots` gives them
    states: Array  # room for the state after every step
    residual: Array  # room for one state
    source: Array
    left: Array  # the bases of the ansatz
    right: Array
    generators: Array  # (count, 4, 4) of a new gate; their type is the Jacobian's precision
    angle_price: float
    work: float

    @kernel
    def cost_at(self, x: Array) -> float:
        steps, left, right = self.steps, self.left, self.right
        matrices, _ = gate_matrices(x, steps, left, right, np.bool_(False))
        run_steps(steps, matrices, self.source, self.states)
        infidelity = find_residual(self.states[steps[-1, OFFSET] :], self.target, self.residual)
        return infidelity + _price_angles(x, steps, self.angle_price, np.empty((0, 0)), np.empty(0))

    @kernel
    def model_at(self, x: Array) -> GaussNewton:
        """As `normal_equations`, with the price of the angles."""
        steps, left, right, generators = self.steps, self.left, self.right, self.generators
        matrices, tangents = gate_matrices(x, steps, left, right, np.bool_(True))
        model = normal_equations(
            steps,
            _like(matrices, generators),
            _like(tangents, generators),
            _like(self.states, generators),
            _like(self.residual, generators),
            self.slots,
            generators,
            self.work,
        )
        _price_angles(x, steps, self.angle_price, model.metric, model.slope)
        return model


class Transfer(NamedTuple):
    """The task of taking a source to a target, as a `Compiled` problem."""

    target: Array  # (2^qubits, spectators)
    fed: int
    source: Array  # this and the rest are as in `Infidelity`
    left: Array
    right: Array
    generators: Array
    angle_price: float
    work_scale: float

    @kernel
    def planned(self, circuit: Flat, slots: Array) -> Infidelity:
        pairs, qubits, fed, target = circuit.pairs, circuit.qubits, self.fed, self.target
        order = coarse_first(pairs, qubits, qubits if len(slots) else fed)
        is_complex, grow = np.bool_(np.iscomplexobj(target)), np.bool_(True)
        steps, strides = plan_in_order(pairs, order, qubits, fed, target.shape[1], is_complex, grow)
        permuted = permute_target(target.reshape(-1), strides)
        slots = plan_slots(slots, steps, qubits, fed, strides)
        return Infidelity(
            steps,
            permuted,
            slots,
            aligned(permuted, steps[-1, OFFSET] + steps[-1, ROWS]),
            aligned(permuted, target.size),
            self.source,
            self.left,
            self.right,
            self.generators,
            self.angle_price,
            model_work(steps, slots, self.work_scale),
        )


@kernel
def densities(problem: Transfer, circuit: Flat) -> Array:
    """The density matrix of two qubits just after each rotation and gate, (steps, 4, 4)."""
    planned = problem.planned(circuit, np.empty((0, 3), np.int64))
    planned.cost_at(circuit.x)
    steps, states, width = planned.steps, planned.states, circuit.width
    found = np.zeros((len(steps), 4, 4), states.dtype)
    for step in range(len(steps)):
        a, b, row = steps[step, STRIDE_A], steps[step, STRIDE_B], 0
        place = 2 * steps[step, FIRST_PARAMETER] // width
        place -= max(place - circuit.qubits, 0) // 2
        while row < steps[step, ROWS]:
            four = read_four(states, steps[step, OFFSET] + row, a, b)
            for i in range(4):
                for j in range(4):
                    found[place, i, j] += four[i] * four[j].conjugate()
            row = ((row | a | b) + 1) & ~(a | b)
    return found
