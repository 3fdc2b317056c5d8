"""A series on a grid: a basis for each variable, and a tensor train of coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from tnprep.errors import InputError
from tnprep.series.basis import Axis, Basis, axes_of, batches
from tnprep.series.fourier import Fourier, hartley, is_real
from tnprep.series.polynomial import Chebyshev
from tnprep.series.train import (
    as_block,
    as_core,
    as_table,
    check_dense,
    to_array,
    to_train,
    with_rank,
)
from tnprep.targets.arrays import as_values, whole_number
from tnprep.targets.grid import Grid

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """Σ c[k, l, ...] bases[0]_k(x) bases[1]_l(y) ... on a grid.

    `cores[v]` has the axes (left, bases[v].size, right), and c is the product of the cores.

    >>> line = Series.from_coefficients([2, 1], Chebyshev(1), Grid(2))
    >>> line.tabulate().round(12).tolist()
    [1.0, 1.5, 2.0, 2.5]
    """

    cores: tuple[np.ndarray, ...]
    bases: tuple[Basis, ...]
    grid: Grid

    def __post_init__(self) -> None:
        object.__setattr__(self, "bases", checked_bases(self.bases, self.grid))
        object.__setattr__(self, "cores", tuple(map(_numbers, self.cores)))
        shapes = [core.shape for core in self.cores]
        sizes = [basis.size for basis in self.bases]
        bonds = [1, *(shape[-1] for shape in shapes[:-1] if shape), 1]
        if shapes != list(zip(bonds, sizes, bonds[1:], strict=False)) or len(shapes) != len(sizes):
            raise InputError(
                f"The cores have the shapes {shapes}. Give one (left, size, right) per variable, "
                f"with the sizes {sizes}, matching bonds, and bonds of 1 at both ends."
            )

    def __repr__(self) -> str:
        return f"<Series: {', '.join(map(repr, self.bases))} on {list(self.grid.qubits)} qubits>"

    @classmethod
    def from_coefficients(
        cls, coefficients: ArrayLike, bases: Basis | Sequence[Basis], grid: Grid
    ) -> Series:
        """The series of a full array, whose axis v runs over the basis of variable v."""
        bases, array = checked_bases(bases, grid), _numbers(coefficients)
        sizes = tuple(basis.size for basis in bases)
        if array.shape != sizes:
            raise InputError(
                f"The coefficients have the shape {array.shape}, but the bases need {sizes}. "
                "Fourier(d) takes 2d + 1 coefficients and Chebyshev(d) takes d + 1."
            )
        # In a real basis a real function has real cores, and so it gets a real network.
        waves = [
            v for v, basis in enumerate(bases) if isinstance(basis, Fourier) and len(bases) > 1
        ]
        for variable in waves:
            array = hartley(array, variable)
        cores = to_train(array.real if is_real(array) else array)
        for variable in waves:
            cores[variable] = hartley(cores[variable], 1, inverse=True)
        return cls(tuple(cores), bases, grid)

    @property
    def axes(self) -> tuple[Axis, ...]:
        return axes_of(self.grid)

    @property
    def coefficients(self) -> np.ndarray:
        """The full array, with one axis per variable. One that would be too large is refused."""
        return to_array(self.cores)

    def values(self, indices: ArrayLike) -> np.ndarray:
        """The series at grid indices (points, variables)."""
        indices = np.asarray(indices)
        if (
            indices.shape[1:] != (self.grid.variables,)
            or indices.dtype.kind not in "iu"
            or ((indices < 0) | (indices >= np.array(self.grid.shape))).any()
        ):
            raise InputError(f"Give grid indices, of shape (points, {self.grid.variables}).")
        found = []
        for batch in batches(len(indices), max(len(core) * core.shape[2] for core in self.cores)):
            columns = indices[batch].astype(np.int64).T
            left = np.ones((1, columns.shape[1]))
            for core, basis, axis, at in zip(
                self.cores, self.bases, self.axes, columns, strict=True
            ):
                distinct, places = np.unique(at, return_inverse=True)
                matrices = as_core(basis.evaluate(as_block(core), axis, distinct), len(core))
                left = np.einsum("lp,lpr->rp", left, matrices[:, places])
            found.append(left[0])
        return np.concatenate(found)

    def tabulate(self) -> np.ndarray:
        """The series on the whole grid."""
        check_dense(self.grid.shape)
        tables = [
            as_core(as_table(basis.tooth(as_block(core), axis)), len(core))
            for core, basis, axis in zip(self.cores, self.bases, self.axes, strict=True)
        ]
        return to_array(tables)

    def truncated(self, degrees: int | Sequence[int]) -> Series:
        """The series without its Fourier or Chebyshev terms above a degree for each variable."""
        wanted = list(degrees) if isinstance(degrees, Sequence) else [degrees] * len(self.bases)
        if len(wanted) != len(self.bases):
            raise InputError(f"Give one degree, or one for each of {len(self.bases)} variables.")
        cores, bases = [], []
        for core, basis, degree in zip(self.cores, self.bases, wanted, strict=True):
            if not isinstance(basis, Fourier | Chebyshev):
                raise InputError(f"Only Fourier and Chebyshev series can be truncated: {basis}.")
            lower = replace(basis, degree=whole_number(degree, "degree", basis.degree))
            start = basis.degree - lower.degree if isinstance(basis, Fourier) else 0
            cores.append(core[:, start : start + lower.size])
            bases.append(lower)
        return Series(tuple(cores), tuple(bases), self.grid)

    def with_rank(self, most: int) -> Series:
        """The series with the bonds of its train cut to `most`. A real one stays real."""
        pairs = list(zip(self.cores, (isinstance(b, Fourier) for b in self.bases), strict=True))
        cores = [hartley(core, 1) if wave else core for core, wave in pairs]
        cores = with_rank([core.real if is_real(core) else core for core in cores], most)
        for variable, (_, wave) in enumerate(pairs):
            cores[variable] = hartley(cores[variable], 1, inverse=True) if wave else cores[variable]
        return replace(self, cores=tuple(cores))

    def filtered(self, power: float = 1.0) -> Series:
        """The series with Lanczos' factor sinc(k / degree)**power on each Fourier mode k.

        The filter damps the ringing at a jump, at the price of a larger infidelity.
        """
        if not (isinstance(power, Real) and 0 <= power < math.inf):
            raise InputError(f"The filter's power must be a number of 0 or more, not {power!r}.")
        if not any(isinstance(basis, Fourier) for basis in self.bases):
            raise InputError("The Lanczos filter is for Fourier series, and this is none.")
        cores = list(self.cores)
        for variable, basis in enumerate(self.bases):
            if isinstance(basis, Fourier):
                factors = np.abs(np.sinc(basis.frequencies / max(basis.degree, 1))) ** power
                cores[variable] = cores[variable] * factors[:, None]
        return replace(self, cores=tuple(cores))


def checked_bases(bases: Basis | Sequence[Basis], grid: Grid) -> tuple[Basis, ...]:
    """One basis for each variable of the grid. A single one stands for all."""
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, such as Grid(qubits=[6, 6]), not {grid!r}.")
    each = tuple(bases) if isinstance(bases, Sequence) else (bases,) * grid.variables
    if len(each) != grid.variables or not all(
        isinstance(basis, Basis) and not isinstance(basis, type) for basis in each
    ):
        raise InputError(
            f"Give one basis, such as Fourier(8), or one for each of the {grid.variables} "
            f"variable(s), not {bases!r}."
        )
    for basis, axis in zip(each, axes_of(grid), strict=True):
        basis.check(axis)
    return each


def _numbers(given: object) -> np.ndarray:
    array = as_values(given, "The coefficients")
    if not np.isfinite(array).all():
        raise InputError("A coefficient is not finite. Give finite numbers.")
    return array
