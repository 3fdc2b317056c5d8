"""Families that are functions of the quadratic form (x - mean)ᵀ covariance⁻¹ (x - mean)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import Doubt, InputError
from tnprep.targets.families.discretise import NARROW, Discretised, discretised
from tnprep.targets.families.laws import Law, elliptical
from tnprep.targets.families.uneven import on_uneven_grid
from tnprep.targets.grid import Grid, GridRequest
from tnprep.targets.target import Target, Values

SYMMETRY_TOLERANCE = 1e-9  # relative; allows for the rounding of a computed matrix


@dataclass(frozen=True, kw_only=True, eq=False)
class NarrowTarget(Target):
    """A member whose values at the points are not in proportion to its cells' probabilities.

    It is narrower than a cell, or the cells differ in width.
    """

    law: Callable[[], Discretised] = field(repr=False)

    def as_probabilities(self) -> Target:
        """The probability law, with each cell's probability where that is needed."""
        found = self.law()
        return Target(
            grid=self.grid,
            values=found.values,
            description=self.description,
            hints=self.hints,
            encoding="probability",
            notices=tuple(found.notices()),
        )


def gaussian_target(grid: Grid, *, mean: object, covariance: object) -> Target:
    """A Gaussian of height 1, with its mean as a hint.

    `mean` is one number for all variables, or one each. `covariance` is one variance for all
    variables, one variance each, or a symmetric positive definite matrix.
    """
    return _elliptical(grid, "a Gaussian", mean, covariance, math.inf)


def chain_target(
    grid: Grid,
    *,
    mean: object = 0.5,
    variance: object = 0.05,
    correlation: object = 0.2,
    decay: object = None,
) -> Target:
    """A Gaussian in which neighbouring variables are correlated (Ballarín et al., Eqs. 6 and 10).

    With `decay`, variables i and j are too, by correlation / |i - j|^decay.
    """
    count = grid.variables
    distance = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    power = np.inf if decay is None else real_numbers(decay, "The decay", count, ())
    linked = real_numbers(correlation, "The correlation", count, ()) / distance.clip(1) ** power
    matrix = real_numbers(variance, "The variance", count, ()) * np.where(distance, linked, 1)
    return gaussian_target(grid, mean=mean, covariance=matrix)


def student_target(
    grid: Grid, *, mean: object = 0.5, covariance: object = 0.05, freedom: object = 1
) -> Target:
    """Student's t of height 1, with `covariance` as its scale (Rosenkranz et al., Eq. 35)."""
    degrees = real_numbers(freedom, "The freedom", grid.variables, ())
    if degrees <= 0:
        raise InputError(f"Student's t has freedom = {degrees:g}. It must be above 0.")
    return _elliptical(grid, "Student's t", mean, covariance, float(degrees))


def _elliptical(grid: Grid, name: str, mean: object, covariance: object, freedom: float) -> Target:
    count = grid.variables
    centre = np.broadcast_to(real_numbers(mean, "The mean", count, (1,)), count)
    root = _cholesky(real_numbers(covariance, "The covariance", count, (1, 2)), count)
    whitening = np.linalg.inv(root)

    def values(indices: NDArray[np.int64]) -> Values:
        with np.errstate(over="ignore", under="ignore"):
            standard = (grid.points(indices) - centre) @ whitening.T  # (points, variables)
            form = np.einsum("pv,pv->p", standard, standard)
            if math.isinf(freedom):
                return np.exp(-0.5 * form)
            return np.exp(-(freedom + count) / 2 * np.log1p(form / freedom))

    def law() -> Law:
        scales = np.hypot.reduce(root, axis=1)
        unit = root / scales[:, None]
        return elliptical(centre, scales, unit @ unit.T, freedom)

    description = f"{name} in {count} variable{'s' if count > 1 else ''}"
    if grid.spacing != "even":
        found = on_uneven_grid(law(), GridRequest.of(grid), grid.qubits)
        grid = found.grid
        return NarrowTarget(
            grid=grid,
            values=values,
            description=description,
            hints=grid.nearest(centre[None]),
            law=lambda: found,
        )
    hints, widths = grid.nearest(centre[None]), np.diag(root) / grid.steps
    if widths.min() >= NARROW:
        return Target(grid=grid, values=values, description=description, hints=hints)
    given = ", given the earlier ones," if widths.argmin() else ""
    doubt = Doubt(
        f"Variable {widths.argmin()}{given} is only {widths.min():.2g} grid steps wide, so the "
        "points misstate the function. Give it more qubits or a smaller domain."
    )
    return NarrowTarget(
        grid=grid,
        values=values,
        description=description,
        hints=hints,
        notices=(doubt,),
        law=lambda: discretised(law(), grid),
    )


def real_numbers(
    value: object, subject: str, count: int, ranks: tuple[int, ...]
) -> NDArray[np.float64]:
    """One finite number, or an array of one of these `ranks` with `count` entries per side."""
    cure = "Give one number."
    if ranks:
        form = f"a {count} x {count} matrix" if 2 in ranks else f"a list of {count} number(s)"
        cure = f"The grid has {count} variable(s), so give {form}, or one number for all."
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{subject} has rows of unequal length. {cure}") from None
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{subject} must hold finite real numbers. {cure}")
    if array.shape not in [(count,) * rank for rank in (0, *ranks)]:
        raise InputError(f"{subject} has shape {array.shape}. {cure}")
    return array.astype(np.float64)


def _cholesky(covariance: NDArray[np.float64], count: int) -> Values:
    """The lower triangular L with LLᵀ = covariance."""
    if covariance.ndim < 2:
        covariance = np.diag(np.broadcast_to(covariance, count))
    deviations = np.sqrt(np.abs(np.diag(covariance)))
    uneven = abs(covariance - covariance.T) > SYMMETRY_TOLERANCE * np.outer(deviations, deviations)
    if uneven.any():
        i, k = np.argwhere(uneven)[0]
        raise InputError(
            f"The covariance is not symmetric: entry [{i}][{k}] is {covariance[i, k]} "
            f"and [{k}][{i}] is {covariance[k, i]}. Make them equal."
        )
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise InputError(
            "The covariance is not positive definite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(covariance)[0]:.3g}. Give variances above 0, and covariances "
            "that are smaller beside them."
        ) from None
