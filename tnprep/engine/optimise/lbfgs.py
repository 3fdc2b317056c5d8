"""L-BFGS in the compact form of Byrd, Nocedal and Schnabel.

SciPy's version also handles bounds, and one of its iterations can cost more than our gradient.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from tnprep.engine.circuits.ansatz import Array

LossFunction = Callable[[Array], tuple[float, Array]]  # a value and its gradient

HISTORY = 30  # the landscape has many shallow directions
_FIRST_SCALE = 1.0  # no parameter alone has a curvature above 1/2
_SUFFICIENT = 1e-4  # of the predicted fall (Armijo's condition)
_ATTEMPTS = 10  # shortenings of a step before a point counts as a minimum
_FLAT = 1e-10  # a gradient with no larger entry is rounding error


class _History:
    """The last steps and their changes of the gradient, in a ring."""

    def __init__(self, size: int) -> None:
        self._vectors = np.zeros((2 * HISTORY, size))  # steps, then changes
        self._products = np.zeros((2, HISTORY, HISTORY))  # of steps and of changes, with changes
        self._count, self._scale = 0, _FIRST_SCALE

    def add(self, step: Array, change: Array) -> None:
        if not step @ change > 0:  # the inverse Hessian would lose its sign
            self._scale *= 2
            return
        at = self._count % HISTORY
        self._vectors[at], self._vectors[HISTORY + at] = step, change
        self._products[:, :, at] = (self._vectors @ change).reshape(2, -1)
        self._products[1, at] = self._products[1, :, at]
        self._count += 1
        self._scale = self._products[0, at, at] / self._products[1, at, at]

    def direction(self, gradient: Array) -> Array:
        from scipy.linalg.blas import dtrsv  # slow to import

        if not self._count:
            return -self._scale * gradient
        order = np.arange(max(self._count - HISTORY, 0), self._count) % HISTORY
        mixed, changes = self._products.take(order, 1).take(order, 2)
        on_steps, on_changes = (self._vectors @ gradient).reshape(2, -1)[:, order]
        first = dtrsv(mixed, on_steps)
        right = mixed.diagonal() * first + self._scale * (changes @ first - on_changes)
        weights = np.zeros((2, HISTORY))
        weights[0, order], weights[1, order] = -dtrsv(mixed, right, trans=1), self._scale * first
        return np.asarray(weights.ravel() @ self._vectors - self._scale * gradient)


def minimise(
    loss_and_gradient: LossFunction,
    x: Array,
    iterations: int,
    should_stop: Callable[[], bool] = lambda: False,
) -> tuple[Array, float, int]:
    """The parameters, their loss, and the number of evaluations."""
    (loss, gradient), history, evaluations = loss_and_gradient(x), _History(len(x)), 1
    for _ in range(iterations):
        if should_stop() or np.abs(gradient).max() < _FLAT:
            break
        step = history.direction(gradient)
        for _ in range(_ATTEMPTS):
            trial_loss, trial_gradient = loss_and_gradient(x + step)
            evaluations += 1
            slope, rise = float(gradient @ step), trial_loss - loss
            if rise < _SUFFICIENT * slope or not slope < 0:
                break
            step = step * min(max(0.1, slope / (2 * (slope - rise))), 0.5)  # the parabola's least
        if not rise < 0:
            break
        history.add(step, trial_gradient - gradient)
        x, loss, gradient = x + step, trial_loss, trial_gradient
    return x, loss, evaluations
