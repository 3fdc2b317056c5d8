"""The points at which a target is sampled, and the qubits that number them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError

MAX_QUBITS_PER_VARIABLE = 62  # a grid index is an int64
MAX_VARIABLES = 1024
MAX_QUBITS = 2048  # in all: over thirty times the width of H2
# Up to this many data qubits, a state is compared with the function on the whole grid. It is part
# of the format: an output folder within it holds the tabulated target.
WHOLE_GRID_QUBITS = 22

SPACINGS = ("even", "log", "quantile")
LISTED_QUBITS = 10  # a longer quantile axis lists this many qubits' points, and interpolates

Interval = tuple[float, float]
Quantiles = tuple[tuple[float, ...], ...]

NO_QUANTILES = (
    'spacing = "quantile" takes its points from a distribution, and this target has no quantiles. '
    'Give a scipy.stats distribution, samples or the family "copula", or use "even" or "log".'
)

CHUNK_BITS = 2**20  # widened to int64 at a time, so that many shots take little extra memory


@dataclass(frozen=True, init=False)
class Grid:
    """A grid with 2**n points on the axis of a variable that has n qubits.

    `qubits` has one entry per variable, or is a bare number for one variable. `domain` has one
    interval (a, b) per variable, or is one interval for all; the default is (0, 1). Point k lies
    at a + (b - a) k / 2**n, or at a + (b - a) k / (2**n - 1) if `endpoint` is true.

    With `spacing="log"` that holds for the logarithms. With "quantile" it holds for the normal
    scores of a distribution, which supplies the points: its target's grid lists them in
    `quantiles`, each axis from one end of its domain to the other.

    >>> Grid(2, domain=(1, 16), spacing="log").axis(0).round(9).tolist()
    [1.0, 2.0, 4.0, 8.0]
    >>> Grid(2, domain=(-1, 1)).axis(0).tolist()
    [-1.0, -0.5, 0.0, 0.5]
    >>> Grid([2, 1]).data_qubits
    ((0, 1), (2,))
    """

    qubits: tuple[int, ...]
    domain: tuple[Interval, ...]
    endpoint: bool
    spacing: str = field(default="even", repr=False)
    quantiles: Quantiles | None = field(default=None, repr=False)
    has_domain = True  # false if it was left out: data may then bring their own

    def __init__(
        self,
        qubits: int | Sequence[int],
        domain: Sequence[float] | Sequence[Sequence[float]] | None = None,
        endpoint: bool = False,
        spacing: str = "even",
        *,
        quantiles: Sequence[Sequence[float]] | None = None,
    ) -> None:
        if not isinstance(endpoint, bool | np.bool_):
            raise InputError(f"endpoint must be true or false, not {endpoint!r}.")
        counts = _qubit_counts(qubits)
        object.__setattr__(self, "qubits", counts)
        object.__setattr__(self, "domain", _intervals(domain, len(counts)))
        object.__setattr__(self, "endpoint", bool(endpoint))
        object.__setattr__(self, "has_domain", domain is not None)
        object.__setattr__(self, "spacing", check_spacing(spacing))
        if self.spacing == "log" and self.has_domain:
            _require_positive(self.domain)
        if quantiles is not None:
            object.__setattr__(self, "quantiles", _listed(quantiles, self))
            object.__setattr__(self, "domain", tuple((q[0], q[-1]) for q in self.quantiles or ()))

    def __repr__(self) -> str:
        more = "" if self.spacing == "even" else f", spacing={self.spacing!r}"
        return f"Grid(qubits={self.qubits}, domain={self.domain}, endpoint={self.endpoint}{more})"

    def to_job(self) -> dict[str, Any]:
        """The table [grid] that gives this grid again, with the same target."""
        table = {"qubits": list(self.qubits), "domain": [*map(list, self.domain)]}
        if self.spacing == "quantile" and not self.has_domain:
            del table["domain"]  # its ends may have been rounded to the bounds of the support
        spacing = {} if self.spacing == "even" else {"spacing": self.spacing}
        return {**table, "endpoint": self.endpoint, **spacing}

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

    @property
    def steps(self) -> NDArray[np.float64]:
        """The distance between neighbouring points on each axis of an even grid."""
        self.require_even("This target")
        return np.ptp(self.domain, axis=1) / self._steps()

    @property
    def axes(self) -> tuple[Grid, ...]:
        """Each variable's own grid."""
        return tuple(
            Grid(
                *own, self.endpoint, self.spacing, quantiles=self.quantiles and [self.quantiles[k]]
            )
            for k, own in enumerate(zip(self.qubits, self.domain, strict=True))
        )

    def require_even(self, subject: str) -> None:
        """Refuses log or quantile spacing for what is defined only on evenly spaced points."""
        if self.spacing != "even":
            raise InputError(f'{subject} needs an even grid. Remove spacing = "{self.spacing}".')

    def cells(self, indices: NDArray[np.int64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The lower and upper corners of the cell round each point."""
        if self.spacing != "even":
            return self.points(indices - 0.5), self.points(indices + 0.5)
        points, half = self.points(indices), self.steps / 2
        return points - half, points + half

    def points(self, indices: NDArray[Any]) -> NDArray[np.float64]:
        """The coordinates of grid indices. Both arrays have shape (points, variables)."""
        fractions = np.asarray(indices) / self._steps()
        if self.spacing == "even":
            low, high = np.array(self.domain).T
            return _interpolate(low, high, fractions)
        return np.stack([self._along(k, fractions[..., k]) for k in range(self.variables)], -1)

    def axis(self, variable: int) -> NDArray[np.float64]:
        """All coordinates of one variable."""
        return self.coordinates(variable, np.arange(self.shape[variable]))

    def coordinates(self, variable: int, indices: NDArray[Any]) -> NDArray[np.float64]:
        """One variable's coordinates at its own indices, which may lie between the points."""
        return self._along(variable, indices / self._steps()[variable])

    def nearest(self, points: NDArray[np.float64]) -> NDArray[np.int64]:
        """The indices of the nearest grid points. Both arrays have shape (points, variables)."""
        low, high = np.array(self.domain).T
        inside = np.clip(points, low, high)
        if self.spacing == "even":
            fractions = (inside - low) / (high - low)
        elif self.spacing == "log":
            fractions = (np.log(inside) - np.log(low)) / (np.log(high) - np.log(low))
        else:
            pairs = zip(inside.T, self._knots, strict=True)
            fractions = np.stack([np.interp(x, q, np.linspace(0, 1, len(q))) for x, q in pairs], 1)
        indices = np.rint(fractions * self._steps()).astype(np.int64)
        return np.minimum(indices, np.array(self.shape, dtype=np.int64) - 1)

    def _along(self, variable: int, fractions: NDArray[np.float64]) -> NDArray[np.float64]:
        low, high = self.domain[variable]
        if self.spacing == "even":
            return _interpolate(low, high, fractions)
        if self.spacing == "log":
            _require_positive([(low, high)])
            points = np.exp(_interpolate(math.log(low), math.log(high), fractions))
            return np.select([fractions == 0, fractions == 1], [low, high], points)
        knots = self._knots[variable]
        places = fractions * (len(knots) - 1)
        places = np.where(abs(places - np.rint(places)) < 1e-12, np.rint(places), places)
        return np.interp(places, np.arange(len(knots)), knots)

    @cached_property
    def _knots(self) -> list[NDArray[np.float64]]:
        if self.quantiles is None:
            raise InputError(NO_QUANTILES)
        return [np.array(axis) for axis in self.quantiles]

    def _steps(self) -> NDArray[np.float64]:
        return np.array([size - self.endpoint for size in self.shape], dtype=np.float64)


@dataclass(frozen=True)
class GridRequest:
    """As much of a grid as the user stated. Data supply the rest."""

    qubits: int | Sequence[int] | None = None
    domain: Sequence[float] | Sequence[Sequence[float]] | None = None
    endpoint: bool = False
    spacing: str = "even"
    quantiles: Quantiles | None = None  # of another target's grid

    def __post_init__(self) -> None:
        object.__setattr__(self, "spacing", check_spacing(self.spacing))

    @classmethod
    def of(cls, grid: Grid | GridRequest | None) -> GridRequest:
        if grid is None or isinstance(grid, GridRequest):
            return grid or cls()
        if not isinstance(grid, Grid):
            raise InputError(f"grid must be a Grid, such as Grid(qubits=[6, 6]), not {grid!r}.")
        domain = grid.domain if grid.has_domain else None
        return cls(grid.qubits, domain, grid.endpoint, grid.spacing, grid.quantiles)

    @property
    def counts(self) -> tuple[int, ...] | None:
        """The stated qubits of each variable."""
        return None if self.qubits is None else _qubit_counts(self.qubits)

    def complete(
        self,
        qubits: Sequence[int] | None = None,
        domain: Sequence[float] | Sequence[Sequence[float]] | None = None,
    ) -> Grid:
        """The grid, with these for what was not stated."""
        counts = self.counts or qubits
        if counts is None:
            raise InputError(
                "A function needs a grid. Give qubits, one number for each variable: under "
                "[grid], as --qubits, or as Grid(qubits=8) in Python."
            )
        if self.spacing == "quantile" and self.quantiles is None:
            raise InputError(NO_QUANTILES)
        domain = domain if self.domain is None else self.domain
        grid = Grid(counts, domain, self.endpoint, self.spacing, quantiles=self.quantiles)
        if self.spacing == "log":
            _require_positive(grid.domain)
        return grid

    def require_variables(self, count: int, subject: str) -> None:
        """Refuses stated qubits for another number of variables."""
        if self.counts is not None and len(self.counts) != count:
            raise InputError(
                f"{subject} has {count} variable(s), but qubits = {list(self.counts)} gives "
                f"{len(self.counts)}. Give one number for each variable, or leave the qubits out."
            )


def check_spacing(spacing: object) -> str:
    """The spacing's name in lower case."""
    if not isinstance(spacing, str) or spacing.strip().lower() not in SPACINGS:
        raise InputError(f'spacing is {spacing!r:.80}. Give "even", "log" or "quantile".')
    return spacing.strip().lower()


def listed_steps(qubits: int, endpoint: bool) -> int:
    """The steps between the listed quantiles of an axis."""
    return int(2**qubits - endpoint if qubits <= LISTED_QUBITS else 2**LISTED_QUBITS)


def _listed(quantiles: Sequence[Sequence[float]], grid: Grid) -> Quantiles:
    axes = [np.asarray(axis, np.float64) for axis in quantiles]
    shapes = [(listed_steps(count, grid.endpoint) + 1,) for count in grid.qubits]
    if grid.spacing != "quantile" or [axis.shape for axis in axes] != shapes:
        raise InputError("quantiles must list the points of each axis of a quantile grid.")
    for axis in axes:
        if not (np.isfinite(axis).all() and (np.diff(axis) >= 0).all() and axis[0] < axis[-1]):
            raise InputError("The quantiles of an axis must be finite and rise. Check the law.")
    return tuple(tuple(axis.tolist()) for axis in axes)


def _require_positive(domain: Sequence[Interval]) -> None:
    for low, high in domain:
        if low <= 0:
            raise InputError(
                f"A log grid cannot reach zero, and its domain is [{low:g}, {high:g}]. Give a "
                "domain that starts above 0, or another spacing."
            )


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
    if len(entries or []) > MAX_VARIABLES:
        raise InputError(f"qubits lists more than {MAX_VARIABLES} variables. Give fewer.")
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
    if sum(counts) > MAX_QUBITS:
        raise InputError(f"The grid has {sum(counts)} qubits in all. Give at most {MAX_QUBITS}.")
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
    try:
        ends = [float(e) for e in entries if isinstance(e, Real) and not isinstance(e, bool)]
    except OverflowError:
        ends = [-math.inf, math.inf]
    if len(entries) != 2 or len(ends) != 2:
        raise InputError(f"An interval of domain must be two numbers, [low, high], not {pair!r}.")
    low, high = ends
    if not (low < high and math.isfinite(high - low)):
        raise InputError(f"An interval of domain must be finite with low < high, not {ends}.")
    return low, high


class Packing:
    """Between grid indices and bits: variables in order, each with its most significant bit first.

    >>> Packing([2, 1]).indices(np.array([[1, 0, 1]])).tolist()
    [[2, 1]]
    >>> Packing([2, 1]).bits(np.array([[2, 1]])).tolist()
    [[1, 0, 1]]
    """

    def __init__(self, qubits: Iterable[int]) -> None:
        widths = np.fromiter(qubits, np.int64)
        variable = np.repeat(np.arange(len(widths)), widths)  # by qubit
        self._firsts = np.cumsum(widths) - widths
        self._shift = np.concatenate([np.arange(width)[::-1] for width in widths])
        self._octet = 8 * variable + self._shift // 8  # the byte of a point that holds the qubit

    def bits(self, indices: np.ndarray) -> np.ndarray:
        """(points, variables) as uint8 (points, qubits)."""
        octets = np.ascontiguousarray(indices, "<i8").view(np.uint8)
        return octets[:, self._octet] >> (self._shift % 8).astype(np.uint8) & 1

    def indices(self, bits: np.ndarray) -> np.ndarray:
        """(points, qubits) as int64 (points, variables)."""
        indices = np.empty((len(bits), len(self._firsts)), np.int64)
        step = max(1, CHUNK_BITS // len(self._shift))
        for start in range(0, len(bits), step):
            weighted = bits[start : start + step].astype(np.int64) << self._shift
            indices[start : start + step] = np.add.reduceat(weighted, self._firsts, axis=1)
        return indices
