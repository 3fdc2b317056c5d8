"""Levenberg–Marquardt with Nielsen's damping rule, for any least-squares problem."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from tnprep.engine.circuits.ansatz import Array
from tnprep.engine.compilation import allow_in_kernels, inlined_kernel, kernel
from tnprep.engine.optimise.cholesky import unwhiten, whiten

_ATTEMPTS = 8  # rises of the damping before a point counts as a minimum
_EXACT = 1e-28  # a cost that is all rounding error
_FLOOR_PRECISION = 1e-9  # a cost within this share of its floor has reached it


class LeastSquares(Protocol):
    """If it is a NamedTuple whose two methods are kernels, the whole fit is compiled."""

    def cost_at(self, x: Array) -> float: ...

    def model_at(self, x: Array) -> tuple[Any, ...]:
        """First the metric H and the slope g of cost(x + δ) ≈ cost − 2 gδ + δHδ.

        The last call of `cost_at` was at the same x.
        """


class Schedule(NamedTuple):
    """When a fit ends, and its damping. Shares are of the cost above `floor`."""

    iterations: int
    tolerance: float = 0.0  # it ends when an iteration gains less than this share
    bar: float = math.inf  # or when, at its pace, the iterations left would not get below this
    floor: float = 0.0  # no parameters give a lower cost
    first_damping: float = 0.1  # a share
    least_damping: float = 1e-13  # keeps the singular metric clear of its rounding errors


allow_in_kernels("cost_at")
allow_in_kernels("model_at")


@kernel
def _damped_step(metric: Array, slope: Array, damping: float) -> Array:
    """Solve (metric + damping) step = slope. The step is zero if rounding makes that fail."""
    (table, is_positive), step = whiten(metric, damping, slope, metric[:0]), np.zeros(len(slope))
    if is_positive:
        for i in range(len(step)):
            step[i] = table[i, len(step)]
        unwhiten(table, step)
    return step


def marquardt(problem: LeastSquares, x: Array, schedule: Schedule) -> tuple[Array, float, int]:
    """The fitted parameters, their cost, and the iterations made."""
    cost, floor, iterations = problem.cost_at(x), schedule.floor, schedule.iterations
    damping = max(schedule.first_damping * (cost - floor), schedule.least_damping)
    for iteration in range(iterations):
        if cost - floor < _EXACT + _FLOOR_PRECISION * floor:
            return x, cost, iteration
        model = problem.model_at(x)
        metric, slope = model[0], model[1]
        trial, trial_cost, predicted = x, cost, 0.0
        for _ in range(_ATTEMPTS):
            trial, predicted = _damped_step(metric, slope, damping), 0.0
            for i in range(len(x)):
                predicted += trial[i] * (slope[i] + damping * trial[i])
                trial[i] += x[i]
            trial_cost = problem.cost_at(trial)
            if trial_cost < cost:
                break
            damping *= 4
        gain = cost - trial_cost
        if not gain > 0:
            return x, cost, iteration + 1
        x, cost = trial, trial_cost
        # Trust the model more, the better it predicted the gain.
        quality = gain / max(predicted, gain)
        damping = max(damping * max(0.2, 1 - (2 * quality - 1) ** 3), schedule.least_damping)
        excess = max(cost - floor, 0.0)
        pace = excess / (excess + gain)
        expected = floor + excess * pace ** (iterations - iteration)
        if pace > 1 - schedule.tolerance or expected > schedule.bar:
            return x, cost, iteration + 1
    return x, cost, iterations


compiled_marquardt = inlined_kernel(marquardt)
