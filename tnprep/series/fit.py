"""Series coefficients from values on a tensor-product grid, by one transform per variable."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.errors import InputError
from tnprep.series.basis import Basis, axes_of
from tnprep.series.cores import chebyshev_roots, chebyshev_transform
from tnprep.series.fourier import Fourier
from tnprep.series.polynomial import Chebyshev
from tnprep.series.series import Series, checked_bases
from tnprep.series.train import as_block, as_core, check_dense, to_train
from tnprep.targets.grid import Grid

WHOLE_QUBITS = 22  # a grid up to this size is read whole, which gives the best coefficients
SAMPLE_QUBITS = 16  # a larger one is read at about this many qubits' worth of nodes
FEWEST_NODES = 64  # per variable
GROWTH = 2  # coefficients per value, beyond which they are never held as an array


@dataclass(frozen=True)
class Sampling:
    """Where a fit reads its target, and the series that the values there give."""

    bases: tuple[Basis, ...]
    grid: Grid
    whole: bool

    @property
    def wanted(self) -> int:
        if self.whole:
            return max(self.grid.shape)
        return max(FEWEST_NODES, 1 << SAMPLE_QUBITS // self.grid.variables)

    def nodes(self) -> list[np.ndarray]:
        """The grid indices of each variable's nodes."""
        pairs = zip(self.bases, axes_of(self.grid), strict=True)
        return [basis.nodes(axis, self.wanted) for basis, axis in pairs]

    def from_array(self, values: np.ndarray) -> Series:
        """The series of the values at all products of nodes."""
        if math.prod(basis.size for basis in self.bases) > GROWTH * values.size:
            return self.from_train(to_train(values))
        for basis, axis in zip(self.bases, axes_of(self.grid), strict=True):
            block = basis.analyse(values.reshape(len(values), -1).T, axis, self.wanted)
            values = block.reshape(*values.shape[1:], basis.size)
        return Series.from_coefficients(values, self.bases, self.grid)

    def from_train(self, cores: Sequence[np.ndarray]) -> Series:
        """The series of a tensor train of the values at the nodes."""
        fitted = [
            as_core(basis.analyse(as_block(core), axis, self.wanted), len(core))
            for core, basis, axis in zip(cores, self.bases, axes_of(self.grid), strict=True)
        ]
        return Series(tuple(fitted), self.bases, self.grid)


def interpolate(
    function: Callable[[np.ndarray], np.ndarray], bases: Basis | Sequence[Basis], grid: Grid
) -> Series:
    """The series that meets a function at as many nodes as it has terms, off the grid.

    `function` maps coordinates (points, variables) to values. The nodes are Chebyshev roots, or
    even steps through one Fourier period from the low end (Rosenkranz et al., appendices A and B).
    """
    bases = checked_bases(bases, grid)
    grid.require_even("Interpolation off the grid")
    check_dense([basis.size for basis in bases])
    fractions = np.stack(np.meshgrid(*map(_free_nodes, bases), indexing="ij"), axis=-1)
    low, high = np.array(grid.domain).T
    inside = (fractions <= 1).all(axis=-1)
    found = np.asarray(function(low + (high - low) * fractions[inside])).reshape(-1)
    values = np.zeros(inside.shape, np.result_type(found, float))
    values[inside] = found
    for basis in bases:
        values = np.moveaxis(values, 0, -1)
        if isinstance(basis, Fourier):
            values = np.fft.fftshift(np.fft.fft(values, norm="forward"), axes=-1)
        else:
            values = chebyshev_transform(values)
    return Series.from_coefficients(values, bases, grid)


def _free_nodes(basis: Basis) -> np.ndarray:
    """The nodes as fractions of the interval. Those above 1 lie in the extension by zeros."""
    if isinstance(basis, Chebyshev):
        return (1 + chebyshev_roots(basis.size)) / 2
    if not isinstance(basis, Fourier):
        raise InputError(f"Only Fourier and Chebyshev series interpolate off the grid: {basis}.")
    fractions = basis.period * np.arange(basis.size) / basis.size
    return np.minimum(fractions, 2 - fractions) if basis.extension == "mirror" else fractions
