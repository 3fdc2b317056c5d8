"""The Fourier coefficients of a density, read off its characteristic function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tnprep.errors import InputError
from tnprep.series.fourier import Fourier, hartley
from tnprep.series.series import Series
from tnprep.targets.functions.callables import pointwise_function
from tnprep.targets.grid import Grid

CharacteristicFunction = Callable[[np.ndarray], object]


@dataclass(frozen=True)
class Spectrum:
    """The coefficients of the density whose characteristic function is E exp(i ω·X).

    They are exact if the density vanishes outside the domain (Rosenkranz et al., equation 54).
    Weight outside it comes back in, one period away, or reflected for the extension "mirror".
    """

    function: CharacteristicFunction
    bases: tuple[Fourier, ...]
    grid: Grid

    def __post_init__(self) -> None:
        self.grid.require_even("A characteristic function")

    def entries(self, places: np.ndarray) -> np.ndarray:
        """The coefficients at `places` (points, variables), before any mirror is applied."""
        low, high = np.array(self.grid.domain).T
        periods = (high - low) * [basis.period for basis in self.bases]
        angular = 2 * np.pi * (places - [basis.degree for basis in self.bases]) / periods
        with np.errstate(all="ignore"):  # a value that is not finite is reported below
            values = self._checked_function(-angular)
        values = np.where(np.isnan(values) & ~angular.any(axis=1), 1, values)  # 0/0 at the origin
        if not np.isfinite(values).all():
            raise InputError(
                "The characteristic function is not finite at the frequency "
                f"{(0 - angular[np.isfinite(values).argmin()]).tolist()}. Give its limit there."
            )
        return values * np.exp(1j * angular @ low) / periods.prod()

    def from_train(self, cores: Sequence[np.ndarray]) -> Series:
        """The real series of a tensor train of the entries."""
        real = []
        for core, basis in zip(cores, self.bases, strict=True):
            core = hartley(core + core[:, ::-1] if basis.extension == "mirror" else core, 1)
            # A complex number is the real matrix [[a, b], [-b, a]], whose corner is its real part.
            upper = np.concatenate([core.real, core.imag], axis=2)
            real.append(np.concatenate([upper, np.concatenate([-core.imag, core.real], axis=2)]))
        real[0] = real[0][:1]
        real[-1] = real[-1][:, :, :1]
        return Series(tuple(hartley(core, 1, inverse=True) for core in real), self.bases, self.grid)

    def from_array(self, array: np.ndarray) -> Series:
        """The series of the full array of the entries."""
        for variable, basis in enumerate(self.bases):
            if basis.extension == "mirror":
                array = array + np.flip(array, variable)
        return Series.from_coefficients((array + np.flip(array).conj()) / 2, self.bases, self.grid)

    @cached_property
    def _checked_function(self) -> Callable[[np.ndarray], np.ndarray]:
        return pointwise_function(self.function, Grid([1] * self.grid.variables, (0, 2)))
