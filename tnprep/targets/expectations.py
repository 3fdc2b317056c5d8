"""The means that a goal asks to keep, and their expressions at grid indices."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.functions.callables import pointwise_function
from tnprep.targets.functions.expression import expression_target
from tnprep.targets.grid import WHOLE_GRID_QUBITS, Grid
from tnprep.targets.target import CHUNK_POINTS, Target, abbreviate, describe_point

Reals = NDArray[np.float64]
Quantity = str | Callable[..., Any]  # an expression, or a function of coordinates

CANCELLED = 1e-10  # a mean below this share of the mean absolute value is rounding
MIN_TOLERANCE = 1e-10  # rounding in a simulation of the circuit is not far below this
FUNCTION = "function "  # starts the name of a Python function, which no expression can
EXAMPLE = '"maximum(x - 160, 0)" = 0.01'


@dataclass(frozen=True)
class Expectation:
    """The mean of `quantity` must be kept within the relative error `tolerance`."""

    name: str
    quantity: Quantity
    tolerance: float


def read_expectations(given: object) -> tuple[Expectation, ...]:
    """The table [goal.expectations], whose keys may be functions if it comes from Python.

    >>> read_expectations({"x^2": 0.01})
    (Expectation(name='x^2', quantity='x^2', tolerance=0.01),)
    """
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"goal.expectations is {given!r:.80}. Give a table of expressions and their largest "
            f"relative errors, such as {EXAMPLE}."
        )
    found: list[Expectation] = []
    for quantity, tolerance in (given or {}).items():
        name = _name(quantity)
        if any(name == earlier.name for earlier in found):
            name += f" {len(found) + 1}"
        is_number = isinstance(tolerance, Real) and not isinstance(tolerance, bool)
        if not (is_number and MIN_TOLERANCE <= tolerance < math.inf):
            raise InputError(
                f"The expectation {abbreviate(name)!r} is given {tolerance!r:.80}. Give its "
                f"largest relative error, at least {MIN_TOLERANCE:g}, as in {EXAMPLE}."
            )
        found.append(Expectation(name, quantity, float(tolerance)))
    return tuple(found)


def tolerances(expectations: Iterable[Expectation]) -> dict[str, float]:
    """The table as a job or a report stores it."""
    return {own.name: own.tolerance for own in expectations}


def _name(quantity: object) -> str:
    if isinstance(quantity, str):
        return quantity
    if callable(quantity):
        return FUNCTION + str(getattr(quantity, "__name__", type(quantity).__name__))
    raise InputError(
        f"An expectation is of an expression such as 'x^2', or of a function, not {quantity!r:.80}."
    )


def at_indices(quantity: Quantity, grid: Grid) -> Callable[[NDArray[np.int64]], Reals]:
    """The quantity as a function of indices (points, variables). It must be real and finite.

    >>> at_indices("maximum(x - 1, 0)", Grid(2, (0, 4)))(np.array([[0], [3]])).tolist()
    [0.0, 2.0]
    """
    name = abbreviate(_name(quantity))
    if isinstance(quantity, str):
        evaluate = expression_target(quantity, grid).values
    else:
        function = pointwise_function(quantity, grid)

        def evaluate(indices: NDArray[np.int64], /) -> Reals:
            with np.errstate(all="ignore"):
                return function(grid.points(indices))

    def values(indices: NDArray[np.int64]) -> Reals:
        found = evaluate(indices)
        for bad, fault in (~np.isfinite(found), "finite"), (found.imag != 0, "real"):
            if bad.any():
                place = describe_point(grid.points(indices[bad][:1])[0])
                raise InputError(
                    f"The expectation of {name!r} is not {fault}: at {place} it gives "
                    f"{found[bad][0]:g}. Give it a {fault} value at every grid point, with where() "
                    "or another domain."
                )
        return np.asarray(found.real, np.float64)

    return values


def on_whole_grid(quantity: Quantity, grid: Grid) -> Reals:
    """The quantity at every point, flat and in the order of a statevector."""
    values, size = at_indices(quantity, grid), 2**grid.total_qubits
    chunks = (np.arange(at, min(at + CHUNK_POINTS, size)) for at in range(0, size, CHUNK_POINTS))
    return np.concatenate([values(np.stack(np.unravel_index(c, grid.shape), 1)) for c in chunks])


def grid_weights(target: Target) -> Reals:
    """The probability of every point, in the same order."""
    sizes = np.abs(target.tabulate().reshape(-1))
    weights = (sizes / sizes.max()) ** 2
    return np.asarray(weights / weights.sum())


def true_mean(name: str, values: Reals, weights: Reals, error: float = 0.0) -> float:
    """The target's mean, for weights that add up to 1. It is refused if it is 0 within `error`."""
    mean = float(weights @ values)
    if abs(mean) <= max(CANCELLED * float(weights @ np.abs(values)), error):
        cause = "is zero" if error == 0 and values.any() else "cannot be told from zero"
        cause = cause if values.any() else "is zero at every point that the target reaches"
        raise InputError(
            f"The target's expectation of {abbreviate(name)!r} {cause}, so it has no relative "
            "error. Add a constant to the expression, or check it against the domain."
        )
    return mean


def in_tolerances(expectation: Expectation, values: Reals, weights: Reals) -> Reals:
    """The values less their mean under `weights`, in units of the error that it is allowed.

    >>> in_tolerances(Expectation("x", "x", 0.1), np.array([1.0, 3.0]), np.array([0.5, 0.5]))
    array([-5.,  5.])
    """
    return (values / true_mean(expectation.name, values, weights) - 1) / expectation.tolerance


def check_expectations(target: Target, expectations: Iterable[Expectation]) -> None:
    """Refuses, before a circuit is sought, what can be seen to be not finite or zero."""
    grid = target.grid
    for own in expectations:
        if grid.total_qubits <= WHOLE_GRID_QUBITS:
            true_mean(own.name, on_whole_grid(own.quantity, grid), grid_weights(target))
        else:
            ends = np.array([np.zeros(grid.variables, np.int64), np.array(grid.shape) - 1])
            at_indices(own.quantity, grid)(
                np.concatenate([ends, (ends[1:] + 1) // 2, target.hints])
            )
