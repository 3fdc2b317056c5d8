"""The points at which a target is sampled, and the qubits that number them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError

MAX_QUBITS_PER_VARIABLE = 62  # a grid index is an int64

Interval = tuple[float, float]


@dataclass(frozen=True, init=False)
class Grid:
    """A regular grid with 2**n points on the axis of a variable that has n qubits.

    `qubits` has one entry a variable, or is a bare number for one variable. `domain` has one
    interval (a, b) a variable, or is one interval for all; the default is (0, 1). Point k lies at
    a + (b - a) k / 2**n, or at a + (b - a) k / (2**n - 1) if `endpoint` is true.

    >>> Grid(2, domain=(-1, 1)).axis(0).tolist()
    [-1.0, -0.5, 0.0, 0.5]
    >>> Grid([2, 1]).data_qubits
    ((0, 1), (2,))
    """

    qubits: tuple[int, ...]
    domain: tuple[Interval, ...]
    endpoint: bool

    def __init__(
        self,
        qubits: int | Sequence[int],
        domain: Sequence[float] | Sequence[Sequence[float]] | None = None,
        endpoint: bool = False,
    ) -> None:
        if not isinstance(endpoint, bool | np.bool_):
            raise InputError(f"endpoint must be true or false, not {endpoint!r}.")
        counts = _qubit_counts(qubits)
        object.__setattr__(self, "qubits", counts)
        object.__setattr__(self, "domain", _intervals(domain, len(counts)))
        object.__setattr__(self, "endpoint", bool(endpoint))

    @property
    def variables(self) -> int:
        """The number of variables."""
        return len(self.qubits)

    @property
    def total_qubits(self) -> int:
        """The number of qubits of all variables together."""
        return sum(self.qubits)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of points on each axis."""
        return tuple(2**count for count in self.qubits)

    @property
    def data_qubits(self) -> tuple[tuple[int, ...], ...]:
        """Each variable's qubits, most significant first."""
        ends = accumulate(self.qubits)
        return tuple(tuple(range(end - n, end)) for end, n in zip(ends, self.qubits, strict=True))

    def points(self, indices: NDArray[np.int64]) -> NDArray[np.float64]:
        """The coordinates of grid indices. Both arrays have shape (points, variables)."""
        low, high = np.array(self.domain).T
        return _interpolate(low, high, np.asarray(indices) / self._steps())

    def axis(self, variable: int) -> NDArray[np.float64]:
        """All coordinates of one variable."""
        fractions = np.arange(self.shape[variable]) / self._steps()[variable]
        return _interpolate(*self.domain[variable], fractions)

    def nearest(self, points: NDArray[np.float64]) -> NDArray[np.int64]:
        """The indices of the nearest grid points. Both arrays have shape (points, variables)."""
        low, high = np.array(self.domain).T
        fractions = (np.clip(points, low, high) - low) / (high - low)
        indices = np.rint(fractions * self._steps()).astype(np.int64)
        return np.minimum(indices, np.array(self.shape, dtype=np.int64) - 1)

    def _steps(self) -> NDArray[np.float64]:
        return np.array([size - self.endpoint for size in self.shape], dtype=np.float64)


def _interpolate(
    low: float | NDArray[np.float64],
    high: float | NDArray[np.float64],
    fractions: NDArray[np.float64],
) -> NDArray[np.float64]:
    # Rounding must not carry the last point past the end, where a function may be undefined.
    return np.where(fractions == 1, high, low + (high - low) * fractions)


def _entries(value: object) -> list[object] | None:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else None


def _qubit_counts(qubits: object) -> tuple[int, ...]:
    entries = _entries(qubits)
    if entries == []:
        raise InputError("qubits is empty. Give one number for each variable, such as [6, 6].")
    counts = []
    for count in entries or [qubits]:
        if isinstance(count, bool) or not isinstance(count, Integral):
            raise InputError(f"qubits must be whole numbers, such as 8 or [6, 6], not {count!r}.")
        if not 1 <= int(count) <= MAX_QUBITS_PER_VARIABLE:
            raise InputError(
                f"qubits must be from 1 to {MAX_QUBITS_PER_VARIABLE} for each variable, not "
                f"{count}. A variable with n qubits has 2^n points."
            )
        counts.append(int(count))
    return tuple(counts)


def _intervals(domain: object, variables: int) -> tuple[Interval, ...]:
    if domain is None:
        return ((0.0, 1.0),) * variables
    entries = _entries(domain)
    if not entries or _entries(entries[0]) is None:
        return (_interval(domain),) * variables
    if len(entries) != variables:
        raise InputError(
            f"domain has {len(entries)} interval(s), but the grid has {variables} variable(s). "
            "Give one [low, high] for each variable."
        )
    return tuple(_interval(entry) for entry in entries)


def _interval(pair: object) -> Interval:
    entries = _entries(pair) or []
    ends = [float(end) for end in entries if isinstance(end, Real) and not isinstance(end, bool)]
    if len(entries) != 2 or len(ends) != 2:
        raise InputError(f"An interval of domain must be two numbers, [low, high], not {pair!r}.")
    low, high = ends
    if not (low < high and math.isfinite(high - low)):
        raise InputError(f"An interval of domain must be finite with low < high, not {ends}.")
    return low, high
