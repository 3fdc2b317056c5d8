"""Values on a grid, whatever gives them."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.grid import Grid, Interval

Encoding = Literal["amplitude", "probability"]
Values = NDArray[Any]  # float64 or complex128

CHUNK_POINTS = 2**16  # points per call: keeps a function's coordinates and temporaries small
MAX_TABLE_QUBITS = 26  # a complex table of this size takes 1 GB
TIMED_SECONDS = 0.02  # a shorter call tells little of a function's pace


@dataclass(frozen=True, eq=False)
class Terms:
    """The entries of a sparse target that are not zero, before the encoding is applied."""

    bits: NDArray[np.uint8]  # (terms, qubits), qubit 0 first; no row twice
    values: Values  # (terms,)


@dataclass(frozen=True, eq=False)
class Fit:
    """The model that was fitted to samples.

    `log_likelihood` is the mean log density of held-out observations, in the data's own units, or
    None if they are too few. `observations` (observations, variables) is a random choice of them.
    """

    model: str
    log_likelihood: float | None
    observations: NDArray[np.float64] = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Target:
    """A function on a grid, and how its values become amplitudes.

    `values` maps grid indices (points, variables) to the function's values (points,). A formula
    also takes fractional indices, between the points. `hints` holds grid indices (hints, variables)
    at which it is large. `is_table` says that the values are already held as an array. `cure`
    tells the user how to mend a value that is not finite. A sparse state lists its `terms`.
    Samples give their `fit`, and the variables' `names` if their columns have any.
    """

    grid: Grid
    values: Callable[[NDArray[np.int64]], Values] = field(repr=False)
    description: str
    hints: NDArray[np.int64] = field(repr=False)
    encoding: Encoding = "amplitude"
    notices: tuple[str, ...] = ()
    is_table: bool = False
    terms: Terms | None = field(default=None, repr=False)
    names: tuple[str, ...] = ()
    fit: Fit | None = None
    cure: str = field(default="Give it a finite value there, or change the domain.", repr=False)

    def __post_init__(self) -> None:
        if self.encoding not in ("amplitude", "probability"):
            raise InputError(
                f'encoding must be "amplitude" or "probability", not {self.encoding!r}.'
            )

    def amplitudes(self, indices: NDArray[np.int64]) -> Values:
        """Unnormalised amplitudes (points,) at grid indices (points, variables).

        The result is float64 if all of these amplitudes are real, and complex128 otherwise, so
        the type may differ from one call to the next.
        """
        indices = np.asarray(indices, dtype=np.int64)
        if len(indices) == 0:
            return np.zeros(0)
        starts = range(0, len(indices), CHUNK_POINTS)
        return np.concatenate([self._encode(indices[i : i + CHUNK_POINTS]) for i in starts])

    def tabulate(self) -> Values:
        """Unnormalised amplitudes on the whole grid: a read-only array of `grid.shape`."""
        return self._table

    @property
    def is_tabulated(self) -> bool:
        return "_table" in vars(self)

    @cached_property
    def _table(self) -> Values:
        if self.grid.total_qubits > MAX_TABLE_QUBITS:
            raise InputError(
                f"A grid of {self.grid.total_qubits} qubits is too large to tabulate (the limit is "
                f'{MAX_TABLE_QUBITS}). Use fewer qubits, or the network source "cross".'
            )
        size = 2**self.grid.total_qubits
        table: Values = np.empty(size)
        for start in range(0, size, CHUNK_POINTS):
            flat = np.arange(start, min(start + CHUNK_POINTS, size))
            chunk = self._encode(np.stack(np.unravel_index(flat, self.grid.shape), axis=1))
            table = table.astype(np.result_type(table, chunk), copy=False)
            table[start : start + len(chunk)] = chunk
        if not table.any():
            check = "its values" if self.is_table else "the function, the domain and the qubits"
            raise InputError(
                f"The target is zero at every grid point, so it gives no state. Check {check}."
            )
        table.flags.writeable = False
        return table.reshape(self.grid.shape)

    @cached_property
    def seconds_per_value(self) -> float:
        """Timed on ever more random points, until a call's fixed cost no longer matters."""
        rng, count, before = np.random.default_rng(0), 2, math.inf

        def timed() -> float:
            points = rng.integers(0, self.grid.shape, (count, self.grid.variables))
            started = time.perf_counter()
            self.amplitudes(points)
            return time.perf_counter() - started

        while (seconds := timed()) < max(TIMED_SECONDS, 4 * before) and count < CHUNK_POINTS:
            count, before = 8 * count, seconds
        return min(seconds, timed()) / count  # the machine may have paused

    def _encode(self, indices: NDArray[np.int64]) -> Values:
        values = self.values(indices)
        self._refuse(~np.isfinite(values), indices, values, "is not finite", self.cure)
        if np.iscomplexobj(values) and not values.imag.any():
            values = values.real
        if self.encoding == "amplitude":
            return values
        for bad, fault, cure in _probability_faults(values):
            self._refuse(bad, indices, values, fault, cure)
        return np.sqrt(values)

    def _refuse(
        self,
        bad: NDArray[np.bool_],
        indices: NDArray[np.int64],
        values: Values,
        fault: str,
        cure: str,
    ) -> None:
        if not bad.any():
            return
        first = int(bad.argmax())
        if self.is_table:
            place = f"index {indices[first].tolist()}, counting from 0"
        else:
            place = describe_point(self.grid.points(indices[first : first + 1])[0])
        raise InputError(
            f"The target {fault} at {place} ({abbreviate(self.description)} gives "
            f"{values[first]:g}). {cure}"
        )


def no_hints(grid: Grid) -> NDArray[np.int64]:
    return np.zeros((0, grid.variables), dtype=np.int64)


def highest_entry(table: Values) -> NDArray[np.int64]:
    """The point at which |table| is largest."""
    return np.array(np.unravel_index(np.abs(table).argmax(), table.shape), np.int64)


def require_state(values: Values, encoding: Encoding, place: Callable[[int], str]) -> None:
    """Refuses data that give no state, before resampling hides which entry is at fault.

    `place` names an entry from its flat position.
    """
    faults = [(~np.isfinite(values), "is not finite", "Replace that value with a number.")]
    if encoding == "probability":
        faults += _probability_faults(values)
    for bad, fault, cure in faults:
        if bad.any():
            first = int(bad.argmax())
            raise InputError(
                f"The target {fault} at {place(first)}: {values.flat[first]:g}. {cure}"
            )


def _probability_faults(values: Values) -> list[tuple[NDArray[np.bool_], str, str]]:
    """Each way of being no probability: which values have it, its words and its cure."""
    cure = 'Give values of 0 or more, or use the encoding "amplitude".'
    return [
        (values.imag != 0, "is a complex probability", cure),
        (values.real < 0, "is a negative probability", cure),
    ]


def describe_point(point: NDArray[np.float64]) -> str:
    """A point with the names that an expression gives to its variables.

    >>> describe_point(np.array([0.5, -1.0]))
    'x = 0.5, y = -1'
    """
    names = "xyz" if len(point) <= 3 else [f"x{k}" for k in range(len(point))]
    return ", ".join(f"{name} = {value:.12g}" for name, value in zip(names, point, strict=False))


def describe_intervals(intervals: Iterable[Interval]) -> str:
    """A domain as a notice gives it.

    >>> describe_intervals([(0.0, 1.0), (-0.5, 1 / 3)])
    '[0, 1], [-0.5, 0.333333]'
    """
    return ", ".join(f"[{low:g}, {high:g}]" for low, high in intervals)


def describe_domain(grid: Grid) -> str:
    """The domain, and the spacing unless it is even."""
    spacing = "" if grid.spacing == "even" else f", with {grid.spacing} spacing"
    return describe_intervals(grid.domain) + spacing


def abbreviate(text: str, width: int = 80) -> str:
    """The user's text on one line, short enough for a message."""
    line = " ".join(text.split())
    return line if len(line) <= width else line[: width - 3] + "..."


def check_target(target: object) -> None:
    """Refuses what a stage that takes only a `Target` was given in its place."""
    if not isinstance(target, Target):
        raise InputError(
            f"Give a target, such as as_target('exp(x)', Grid(8)), not a value of type "
            f"{type(target).__name__}."
        )
