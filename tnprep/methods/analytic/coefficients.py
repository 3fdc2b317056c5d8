"""Series that come from elsewhere than the grid's values: given, or interpolated off the grid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnprep.errors import InputError
from tnprep.series.basis import Basis
from tnprep.series.fit import interpolate
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev
from tnprep.series.series import Series
from tnprep.targets.functions.expansion import ExpansionTarget
from tnprep.targets.grid import Grid
from tnprep.targets.target import Target

MOST_NODES = 2**22  # of an interpolation; a least-squares fit finds more terms by cross


def given_bases(target: Target) -> tuple[str, ...]:
    """The names of the bases in which the target's amplitudes were given, if they were."""
    if isinstance(target, ExpansionTarget) and target.encoding == "amplitude":
        return target.bases
    return ()


def given_series(target: Target) -> Series:
    """The series of a target that has `given_bases`."""
    assert isinstance(target, ExpansionTarget)
    shape = target.coefficients.shape
    bases = [
        Fourier(size // 2, "zero") if name == "fourier" else Chebyshev(size - 1)
        for name, size in zip(target.bases, shape, strict=True)
    ]
    padding = [(0, basis.size - size) for basis, size in zip(bases, shape, strict=True)]
    return Series.from_coefficients(np.pad(target.coefficients, padding), bases, target.grid)


def interpolated_series(target: Target, bases: Sequence[Basis], endpoint: bool) -> Series | None:
    """The paper's series, on the grid with or without its upper end.

    It is None unless the target is a formula with usable values at the nodes, which lie between
    the grid points.
    """
    if target.is_table or np.prod([float(basis.size) for basis in bases]) > MOST_NODES:
        return None
    grid = Grid(target.grid.qubits, endpoint=endpoint)
    steps = np.array(grid.shape, dtype=float) - endpoint

    def amplitudes(fractions: np.ndarray) -> np.ndarray:
        values = target.values(fractions * steps)
        return np.sqrt(values) if target.encoding == "probability" else values

    try:
        with np.errstate(all="ignore"):
            series = interpolate(amplitudes, bases, grid)
    except (InputError, np.linalg.LinAlgError, IndexError, TypeError):
        return None  # a value is not finite there, or the function takes only whole indices
    return series if all(core.any() for core in series.cores) else None
