"""A series that the user brings, as a target with its network."""

from __future__ import annotations

import math
from dataclasses import fields

import numpy as np

from tnprep.errors import InputError
from tnprep.networks.network import SMALLEST_TOLERANCE, Network
from tnprep.networks.series.fit import ARRAY_ENTRIES, series_comb
from tnprep.networks.tree.linalg import exp_or_inf
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev
from tnprep.series.series import Series
from tnprep.targets.functions.expansion import ExpansionTarget
from tnprep.targets.grid import Grid, Packing
from tnprep.targets.target import Encoding, Target, Values

HINTS = 16  # points drawn from the series, which show other sources where it is large
RIPPLE = 0.1  # of the largest value: a truncated density dips up to 9% of a jump below zero


def given_series(
    series: Series, grid: Grid | None = None, encoding: Encoding = "amplitude"
) -> tuple[Target, Network | None]:
    """The series as a target and, unless it is a density, as that target's network.

    The square root of a density is no series, so its network is left to the usual sources. The
    ripples below zero that truncation leaves in a density count as zero.
    """
    if grid is not None and grid != series.grid:
        raise InputError("A series has its own grid. Leave out the grid, or make the series on it.")
    unit, log_norm = series_comb(series).canonical()
    if log_norm == -math.inf:
        raise InputError("The series is zero on its grid, so it gives no state. Check its terms.")
    unit = unit.rounded(SMALLEST_TOLERANCE)
    hints = Packing(series.grid.qubits).indices(unit.sample(HINTS, np.random.default_rng(0)))
    dip = RIPPLE * np.abs(series.values(hints)).max()

    def density(indices: np.ndarray) -> Values:
        values = series.values(indices)
        return np.where((-dip <= values.real) & (values.real < 0), 0, values)

    is_density = encoding == "probability"
    target = Target(
        grid=series.grid,
        values=density if is_density else series.values,
        description=f"a series of {' x '.join(str(basis.size) for basis in series.bases)} terms",
        hints=hints,
        encoding=encoding,
        cure="Scale the coefficients down.",
    )
    names = _expansion_names(series)
    if names and not is_density:  # so that a method in the same basis loads them as they are
        shared = {field.name: getattr(target, field.name) for field in fields(target)}
        target = ExpansionTarget(**shared, coefficients=series.coefficients, bases=names)
    network = Network(unit, exp_or_inf(log_norm), log_norm, 0.0, "given", "converged", 0)
    return target, None if is_density else network


def _expansion_names(series: Series) -> tuple[str, ...]:
    """The bases as an `ExpansionTarget` names them, or none if it cannot hold the series."""
    names = tuple(
        "chebyshev" if isinstance(basis, Chebyshev) else "fourier"
        for basis in series.bases
        if isinstance(basis, Chebyshev) or (isinstance(basis, Fourier) and basis.period == 2)
    )
    held = math.prod(basis.size for basis in series.bases) <= ARRAY_ENTRIES
    return names if held and len(names) == len(series.bases) else ()
