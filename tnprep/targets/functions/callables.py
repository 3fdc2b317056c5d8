"""A target given by the user's own Python code."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import Doubt, InputError
from tnprep.targets.arrays import as_values
from tnprep.targets.functions.usercode import (
    Convention,
    Function,
    conventions,
    describe_exception,
    is_density,
)
from tnprep.targets.grid import Grid
from tnprep.targets.target import Target, Values, describe_point, no_hints

Points = NDArray[np.float64]

EXTRA_PROBES = 7  # more probe points than variables, so that a result's shape tells them apart
AGREEMENT = 1e-4  # relative; a model in single precision rounds differently in another batch
MAX_WHOLE_QUBITS = 22  # for a function that must see the whole grid at once

_RULE = "It gets an array of shape (points, variables) and must return one value per point."
# What Python and NumPy say when a function gets another kind of argument than it expects.
_WRONG_KIND = re.compile(
    "-dimensional|length-1|truth value|too many ind|subscriptable|unpack|out of bounds|"
    "has no attribute|not iterable|has no len|must be Tensor|same dtype"
)


class EncodingDoubt(Doubt):
    """A doubt that any stated encoding settles."""


class _Raised(InputError):
    """The user's function raised the exception that is this one's cause."""


@dataclass(frozen=True)
class _Caller:
    function: Function
    name: str
    convention: Convention

    def __call__(self, points: Points) -> Values:
        if not self.convention.vectorised:
            returned = [self._call(point[None]) for point in points]
            return self._checked(returned, points)
        try:
            return self.at_once(points)
        except _Raised:
            if len(points) == 1:
                raise
        # Halving finds the first point that fails. If none does alone, these are the values.
        return np.concatenate([self(half) for half in np.array_split(points, 2)])

    def at_once(self, points: Points) -> Values:
        return self._checked(self._call(points), points)

    def _call(self, points: Points) -> object:
        try:
            return self.function(*self.convention.arguments(points.copy()))
        except (Exception, SystemExit) as error:
            source = getattr(getattr(self.function, "__code__", None), "co_filename", None)
            cure = _RULE if _WRONG_KIND.search(str(error)) else "Mend it, or change the domain."
            raise _Raised(
                f"Your function {self.name} raised {describe_exception(error, source)} at "
                f"{describe_point(points[0])}. {cure}"
            ) from error

    def _checked(self, returned: object, points: Points) -> Values:
        found = as_values(returned, f"What your function {self.name} returns")
        if found.size != len(points) or max(found.shape, default=1) != len(points):
            raise InputError(
                f"Your function {self.name} returned shape {found.shape} for an argument of "
                f"shape {points.shape}. {_RULE} Variable k is x[:, k]."
            )
        return found.reshape(-1)


def callable_target(function: Function, grid: Grid, name: str | None = None) -> Target:
    """`function` maps coordinates (points, variables) to values (points,).

    A few trial calls show whether it takes one argument per variable, or one point at a time.
    """
    call, is_pointwise = _probed(function, grid, name)
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        table = None if is_pointwise else _whole_grid(call, grid)

    def values(indices: NDArray[np.int64]) -> Values:
        if table is not None:
            return table[tuple(indices.T)]
        with np.errstate(all="ignore"):  # a value that is not finite is reported with its point
            return call(grid.points(indices))

    manner = call.convention.manner
    if table is not None:
        manner = "once for the whole grid, since its value at a point differs from call to call"
    notices = [f"Your function {call.name} is called {manner}."] if manner else []
    if is_density(function):
        doubt = EncodingDoubt(
            f"Your function {call.name} looks like a probability density, but it is loaded as an "
            'amplitude, so measurements follow its square. Give encoding = "probability" to have '
            'them follow it, or encoding = "amplitude" to keep this.'
        )
        notices.append(doubt)
    return Target(
        grid=grid,
        values=values,
        description=call.name,
        hints=no_hints(grid),
        notices=tuple(notices),
    )


def pointwise_function(function: Function, probed_on: Grid) -> Callable[[Points], Values]:
    """`function` with the checks and messages of a target, for use at any coordinates."""
    call, is_pointwise = _probed(function, probed_on, None)
    if not is_pointwise:
        raise _not_pointwise(call)
    return call


def _probed(function: Function, grid: Grid, name: str | None) -> tuple[_Caller, bool]:
    """How to call the function, and whether each value depends on its own point alone."""
    name = name or str(getattr(function, "__name__", type(function).__name__))
    size = (grid.variables + EXTRA_PROBES, grid.variables)
    probes = grid.points(np.sort(np.random.default_rng(0).integers(grid.shape, size=size), axis=0))
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        call = _find_caller(function, name, probes)
        return call, _is_pointwise(call, probes)


def _find_caller(function: Function, name: str, probes: Points) -> _Caller:
    callers = [_Caller(function, name, way) for way in conventions(function, probes.shape[1])]
    faults: list[InputError] = []
    for call in callers:
        try:
            call.at_once(probes) if call.convention.vectorised else call(probes)
        except InputError as fault:
            faults.append(fault)
        else:
            return call
    # The fault to show is the function's own, not one of a convention that it never meant.
    for call, found in zip(callers, faults, strict=True):
        if isinstance(found, _Raised) and not _WRONG_KIND.search(str(found.__cause__)):
            call(probes)  # raises it again, with the point
            return call
    raise faults[0]


def _is_pointwise(call: _Caller, probes: Points) -> bool:
    """False for one that divides by its own sum, say, or that draws random numbers."""
    together, apart = call(probes), np.concatenate([call(probes[:2]), call(probes[2:])])
    finite = np.isfinite(together) & np.isfinite(apart)
    scale = np.abs(together[finite]).max(initial=0)
    return bool((np.abs(together - apart)[finite] <= AGREEMENT * scale).all())


def _not_pointwise(call: _Caller) -> InputError:
    return InputError(
        f"Your function {call.name} gives different values for one point in different calls, "
        "so it is random or it uses the other points. Make each value depend on its own point "
        "alone. There is no need to normalise."
    )


def _whole_grid(call: _Caller, grid: Grid) -> Values:
    if grid.total_qubits > MAX_WHOLE_QUBITS:
        raise _not_pointwise(call)
    indices = np.indices(grid.shape).reshape(grid.variables, -1).T
    points = grid.points(indices)
    return (call.at_once(points) if call.convention.vectorised else call(points)).reshape(
        grid.shape
    )
