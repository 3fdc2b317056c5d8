"""A target from a list of points with their values, such as an (x, value) table."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.arrays import describe_shape, qubits_for
from tnprep.targets.grid import Grid, GridRequest, Interval
from tnprep.targets.resampling import Coordinates, interpolate
from tnprep.targets.target import (
    Encoding,
    Target,
    Values,
    describe_intervals,
    describe_point,
    require_state,
)

# Of a step. Coordinates are often saved with few digits, so they miss the even grid a little.
SPACING_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class Listing:
    """`points` (rows, variables) and their `values` (rows,). `place` names a row."""

    points: Coordinates
    values: Values
    place: Callable[[int], str]


def is_even(axis: Coordinates) -> bool:
    """Whether the coordinates rise or fall in equal steps."""
    with np.errstate(all="ignore"):
        even, step = np.linspace(axis[0], axis[-1], len(axis), retstep=True)
        return bool(step != 0 and np.abs(axis - even).max() <= SPACING_TOLERANCE * abs(step))


def is_lattice(points: Coordinates) -> bool:
    """Whether the points are every combination of their coordinates, once each."""
    lengths = [len(np.unique(column)) for column in points.T]
    whole = min(lengths) > 1 and math.prod(lengths) == len(points)
    return whole and len(np.unique(points, axis=0)) == len(points)


def listing_target(listing: Listing, request: GridRequest, encoding: Encoding, name: str) -> Target:
    """The values, interpolated linearly onto the grid, and zero outside the listed range.

    With no grid stated, evenly spaced points of a power of two become the grid's own points.
    """
    require_state(listing.values, encoding, listing.place)
    axes, table = _on_lattice(listing, name)
    request.require_variables(len(axes), f"{name}, a list of points and values,")
    qubits = request.counts or qubits_for(table.shape)
    exact = [len(axis) == 2**n and is_even(axis) for axis, n in zip(axes, qubits, strict=True)]
    spans = [_span(a, same and not request.endpoint) for a, same in zip(axes, exact, strict=True)]
    grid = request.complete(qubits, spans)
    # A grid that leaves out its end reaches up to a step beyond the last point.
    reach = np.array([_reach(*pair) for pair in zip(axes, grid.domain, strict=True)]).T
    own = [k for k, same in enumerate(exact) if same and _coincide(axes[k], grid, k)]

    def values(indices: NDArray[np.int64]) -> Values:
        points = grid.points(indices)
        for k in own:
            points[:, k] = axes[k][indices[:, k]]
        inside = ((reach[0] <= points) & (points <= reach[1])).all(axis=1)
        return np.where(inside, interpolate(axes, table, points), 0)

    return Target(
        grid=grid,
        values=values,
        description=name,
        hints=grid.nearest(listing.points[[np.abs(listing.values).argmax()]]),
        encoding=encoding,
        notices=_notices(axes, reach, grid, interpolated=len(own) < len(axes)),
    )


def _on_lattice(listing: Listing, name: str) -> tuple[list[Coordinates], Values]:
    if np.iscomplexobj(listing.points) or not np.isfinite(listing.points).all():
        raise InputError(f"The coordinates in {name} must be finite real numbers. Check them.")
    found = [np.unique(column, return_inverse=True) for column in listing.points.T]
    axes, indices = [axis for axis, _ in found], tuple(index for _, index in found)
    shape = tuple(map(len, axes))
    if min(shape) < 2 or math.prod(shape) > len(listing.values):
        raise InputError(
            f"{name} lists {len(listing.values)} point(s), which do not fill a lattice: their "
            f"coordinates take {describe_shape(shape)} values. List at least two on each axis, in "
            "every combination; or, if the rows are observations, load them as samples."
        )
    table = np.zeros(shape, dtype=listing.values.dtype)
    table[indices] = listing.values
    listed = np.zeros(shape, dtype=bool)
    listed[indices] = True
    clash = table[indices] != listing.values
    if clash.any() or not listed.all():
        flat = np.ravel_multi_index(indices, shape)
        row = int((clash if clash.any() else np.bincount(flat)[flat] > 1).argmax())
        raise InputError(
            f"{listing.place(row)}: the point {describe_point(listing.points[row])} is listed "
            "twice. List each once; or, if the rows are observations, load them as samples."
        )
    return axes, table


def _span(axis: Coordinates, one_more_step: bool) -> Interval:
    step = (axis[-1] - axis[0]) / (len(axis) - 1)
    return float(axis[0]), float(axis[-1] + step * one_more_step)


def _reach(axis: Coordinates, domain: Interval) -> Interval:
    first, last = axis[1] - axis[0], axis[-1] - axis[-2]
    held = domain[1] <= axis[-1] + last * (1 + SPACING_TOLERANCE)
    rounded = domain[0] >= axis[0] - first * SPACING_TOLERANCE
    return (-math.inf if rounded else axis[0]), (math.inf if held else axis[-1])


def _coincide(axis: Coordinates, grid: Grid, variable: int) -> bool:
    return bool(np.abs(grid.axis(variable) - axis).max() <= SPACING_TOLERANCE * (axis[1] - axis[0]))


def _notices(
    axes: list[Coordinates], reach: Coordinates, grid: Grid, *, interpolated: bool
) -> tuple[str, ...]:
    domain = describe_intervals(grid.domain)
    verb = "were interpolated linearly onto" if interpolated else "are those of"
    notices = [f"The listed values {verb} {describe_shape(grid.shape)} points on {domain}."]
    if np.isfinite(reach).any():
        listed = describe_intervals((axis[0], axis[-1]) for axis in axes)
        notices.append(f"The list covers only {listed}; outside it the target is zero.")
    return tuple(notices)
