"""The interface of a function basis in one variable.

A block has the shape (rows, size): each row holds the coefficients of one function. A tooth is the
same functions as a quantics MPS, with one tensor per qubit and an open bond for the row.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from tnprep.targets.grid import Grid

OVERSAMPLING = 2  # nodes per coefficient, at least: keeps aliasing below the truncation error
BATCH_ENTRIES = 2**20  # of the largest temporary array for a batch of points

Tooth = list[np.ndarray]  # a matrix (rows, up), then one tensor (up, 2, down) per qubit


@dataclass(frozen=True)
class Axis:
    """One variable of a grid. Index k lies at the fraction t = k / steps of its interval."""

    qubits: int
    endpoint: bool = False

    @property
    def points(self) -> int:
        return 1 << self.qubits

    @property
    def steps(self) -> int:
        return self.points - self.endpoint


def axes_of(grid: Grid) -> tuple[Axis, ...]:
    return tuple(Axis(qubits, grid.endpoint) for qubits in grid.qubits)


@runtime_checkable
class Basis(Protocol):
    """A finite set of functions of one variable."""

    @property
    def size(self) -> int:
        """The number of functions."""

    def check(self, axis: Axis) -> None:
        """Raises `InputError` if the basis does not suit the axis."""

    def nodes(self, axis: Axis, wanted: int) -> np.ndarray:
        """The grid indices at which to sample: about `wanted` of them, or as many as it needs."""

    def analyse(self, values: np.ndarray, axis: Axis, wanted: int) -> np.ndarray:
        """The block that fits `values` (rows, nodes), taken at `nodes(axis, wanted)`."""

    def evaluate(self, block: np.ndarray, axis: Axis, indices: np.ndarray) -> np.ndarray:
        """The block's functions at grid indices: (rows, indices)."""

    def tooth(self, block: np.ndarray, axis: Axis) -> Tooth:
        """The block's functions as a chain of tensors, most significant qubit first."""


def power_of_two(count: int) -> int:
    """The smallest power of two that is at least `count`."""
    return 1 << max(count - 1, 0).bit_length()


def batches(count: int, entries_each: int) -> Iterator[slice]:
    """Slices of `count` points, small enough for a temporary of `entries_each` per point."""
    step = max(1, BATCH_ENTRIES // entries_each)
    return (slice(start, start + step) for start in range(0, max(count, 1), step))
