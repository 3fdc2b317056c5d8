"""A target given by its coefficients: a sum of plane waves or of Chebyshev polynomials."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.arrays import as_values, describe_shape
from tnprep.targets.grid import Grid
from tnprep.targets.target import Target, Values, no_hints

BASES = ("fourier", "chebyshev")
WORK_ENTRIES = 2**22  # of the largest array in one evaluation


@dataclass(frozen=True, kw_only=True, eq=False)
class ExpansionTarget(Target):
    """A target that keeps its coefficients, so that a method in the same basis need not fit any."""

    coefficients: Values = field(repr=False)
    bases: tuple[str, ...]


def expansion_target(
    grid: Grid, *, coefficients: object, basis: str | Sequence[str] = "fourier"
) -> ExpansionTarget:
    """The series whose coefficients have one axis per variable. `basis` is one name, or one each.

    With u running from 0 to 1 over a variable's domain, entry j of K belongs to
    exp(iπ(j − ⌊K/2⌋)u) in the basis "fourier", and to T_j(2u − 1) in the basis "chebyshev".

    >>> line = expansion_target(Grid(2), coefficients=[1, 2], basis="chebyshev")
    >>> line.tabulate().tolist()
    [-1.0, 0.0, 1.0, 2.0]
    """
    grid.require_even("The family series")
    bases = _bases(basis, grid.variables)
    table = _coefficients(coefficients, grid.variables)
    steps = np.array(grid.shape, dtype=float) - grid.endpoint
    chunk = max(WORK_ENTRIES // max(*table.shape, table[0].size), 1)

    def evaluate(fractions: NDArray[np.float64]) -> Values:
        first, *others = map(_functions, bases, table.shape, fractions.T)
        partial = np.tensordot(first, table, 1)  # (points, the remaining variables)
        for functions in others:
            partial = np.einsum("pk,pk...->p...", functions, partial)
        return partial

    def values(indices: NDArray[np.int64]) -> Values:
        starts = range(0, len(indices), chunk)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.concatenate([evaluate(indices[at : at + chunk] / steps) for at in starts])

    return ExpansionTarget(
        grid=grid,
        values=values,
        description=f"a series of {describe_shape(table.shape)} coefficients",
        hints=no_hints(grid),
        cure="Scale the coefficients down.",
        coefficients=table,
        bases=bases,
    )


def _functions(basis: str, count: int, fractions: NDArray[np.float64]) -> Values:
    """The basis functions, with the axes (point, function)."""
    distinct, places = np.unique(fractions, return_inverse=True)
    if basis == "chebyshev":
        return chebvander(2 * distinct - 1, count - 1)[places]
    return np.exp(1j * np.pi * np.outer(distinct, np.arange(count) - count // 2))[places]


def _bases(basis: object, variables: int) -> tuple[str, ...]:
    bases = tuple(basis) if isinstance(basis, list | tuple) else (basis,) * variables
    if len(bases) != variables or any(name not in BASES for name in bases):
        raise InputError(
            f'The series\' basis must be "fourier" or "chebyshev", or a list with one of them for '
            f"each of the {variables} variable(s), not {basis!r}."
        )
    return tuple(map(str, bases))


def _coefficients(coefficients: object, variables: int) -> Values:
    table = as_values(coefficients, "The series' coefficients array")
    if table.ndim != variables:
        raise InputError(
            f"The series' coefficients have shape {table.shape}, but the grid has {variables} "
            "variable(s). Give an array with one axis for each variable."
        )
    if not np.isfinite(table).all():
        place = np.argwhere(~np.isfinite(table))[0].tolist()
        raise InputError(f"The series' coefficient {place} is not finite. Give it a value.")
    if not table.any():
        raise InputError("The series gives no state. Give a coefficient that is not zero.")
    return table
