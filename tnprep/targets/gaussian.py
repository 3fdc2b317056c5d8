"""The Gaussian family, exp(-(x - mean)ᵀ covariance⁻¹ (x - mean) / 2)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.grid import Grid
from tnprep.targets.target import Target, Values

SYMMETRY_TOLERANCE = 1e-9  # relative; allows for the rounding of a computed matrix


def gaussian_target(grid: Grid, *, mean: object, covariance: object) -> Target:
    """A Gaussian of height 1, with its mean as a hint.

    `mean` is one number for all variables, or one each. `covariance` is one variance for all
    variables, one variance each, or a symmetric positive definite matrix.
    """
    count = grid.variables
    centre = _numbers(mean, "mean", count, (1,), f"a list of {count} number(s)")
    centre = np.broadcast_to(centre, count)
    whitening = _whitening(
        _numbers(covariance, "covariance", count, (1, 2), f"a {count} x {count} matrix"), count
    )

    def values(indices: NDArray[np.int64]) -> Values:
        with np.errstate(over="ignore", under="ignore"):
            standard = (grid.points(indices) - centre) @ whitening.T  # (points, variables)
            return np.exp(-0.5 * np.einsum("pv,pv->p", standard, standard))

    return Target(
        grid=grid,
        values=values,
        description=f"a Gaussian in {count} variable{'s' if count > 1 else ''}",
        hints=grid.nearest(centre[None]),
    )


def _numbers(
    value: object, name: str, count: int, ranks: tuple[int, ...], form: str
) -> NDArray[np.float64]:
    cure = f"The grid has {count} variable(s), so give {form}, or one number for all."
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"The Gaussian's {name} has rows of unequal length. {cure}") from None
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"The Gaussian's {name} must hold finite real numbers. {cure}")
    if array.shape not in [(count,) * rank for rank in (0, *ranks)]:
        raise InputError(f"The Gaussian's {name} has shape {array.shape}. {cure}")
    return array.astype(np.float64)


def _whitening(covariance: NDArray[np.float64], count: int) -> NDArray[np.floating]:
    """The matrix W with WᵀW = covariance⁻¹."""
    if covariance.ndim < 2:
        covariance = np.diag(np.broadcast_to(covariance, count))
    deviations = np.sqrt(np.abs(np.diag(covariance)))
    uneven = abs(covariance - covariance.T) > SYMMETRY_TOLERANCE * np.outer(deviations, deviations)
    if uneven.any():
        i, k = np.argwhere(uneven)[0]
        raise InputError(
            f"The Gaussian's covariance is not symmetric: entry [{i}][{k}] is {covariance[i, k]} "
            f"and [{k}][{i}] is {covariance[k, i]}. Make them equal."
        )
    try:
        return np.linalg.inv(np.linalg.cholesky(covariance))
    except np.linalg.LinAlgError:
        raise InputError(
            "The Gaussian's covariance is not positive definite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(covariance)[0]:.3g}. Give variances above 0, and covariances "
            "that are smaller beside them."
        ) from None
