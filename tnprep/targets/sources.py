"""From what a user brings to a target."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tnprep.errors import InputError
from tnprep.targets.arrays import array_target
from tnprep.targets.callables import callable_target
from tnprep.targets.expression import expression_target
from tnprep.targets.grid import Grid
from tnprep.targets.target import Encoding, Target


def as_target(
    value: object,
    grid: Grid | None = None,
    *,
    encoding: Encoding = "amplitude",
    hints: ArrayLike | None = None,
) -> Target:
    """The target for an expression, a callable or an array.

    A callable gets coordinates of shape (points, variables) and returns one value a point. Axis k
    of an array is variable k, and it needs no grid. `hints` are points, in the domain's units, at
    which the function is large.

    >>> as_target("1 + x", Grid(2)).tabulate().tolist()
    [1.0, 1.25, 1.5, 1.75]
    """
    if grid is not None and not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, such as Grid(qubits=[6, 6]), not {grid!r}.")
    if isinstance(value, str) or callable(value):
        if grid is None:
            raise InputError("A function needs a grid. Give one, such as Grid(qubits=8).")
        if isinstance(value, str):
            target = expression_target(value, grid)
        else:
            target = callable_target(value, grid)
    else:
        target = array_target(value, grid)
    return configure(target, encoding=encoding, hints=hints)


def configure(target: Target, *, encoding: Encoding, hints: ArrayLike | None) -> Target:
    """The target with this encoding, and with the user's hints before its own."""
    indices = np.concatenate([_hint_indices(hints, target.grid), target.hints])
    return replace(target, encoding=encoding, hints=indices)


def _hint_indices(hints: ArrayLike | None, grid: Grid) -> NDArray[np.int64]:
    wrong_form = InputError(
        f"hints must be a list of points with {grid.variables} coordinate(s) each, "
        f"such as {[[low for low, _ in grid.domain]]}."
    )
    try:
        points = np.asarray([] if hints is None else hints, dtype=np.float64)
    except (TypeError, ValueError):
        raise wrong_form from None
    if points.ndim < 2 and (grid.variables == 1 or points.size in (0, grid.variables)):
        points = points.reshape(-1, grid.variables)
    if points.ndim != 2 or points.shape[1] != grid.variables:
        raise wrong_form
    low, high = np.array(grid.domain).T
    outside = ~((low <= points) & (points <= high)).all(axis=1)
    if outside.any():
        raise InputError(
            f"The hint {points[outside.argmax()].tolist()} lies outside the domain. "
            "Give hints as coordinates in the domain, not as grid indices."
        )
    return grid.nearest(points)
