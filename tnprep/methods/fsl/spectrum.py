"""The target's Fourier coefficients, and how much of each variable a band leaves out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tnprep.methods.analytic.states import (
    drawn_points,
    predicted_infidelity,
    unit_target,
    values_along,
)
from tnprep.methods.fsl.circuit import Band, to_register
from tnprep.methods.protocol import Problem
from tnprep.networks.series.fit import fit_series, is_small, series_comb
from tnprep.series.fourier import is_real
from tnprep.series.series import Series
from tnprep.targets.target import Target

FIRST_FIT_QUBITS = 12  # a fit of this many terms costs no more than a small one, and is reused
LINES = 16  # through typical points, along which a variable's spectrum is sampled
LINE_QUBITS = 14


@dataclass(frozen=True)
class Truncation:
    """The amplitudes of the coefficient register, and the error if they are loaded exactly."""

    amplitudes: np.ndarray
    infidelity: float


@dataclass
class Spectrum:
    """Fits the target when a band first goes beyond what has been fitted."""

    problem: Problem
    seed: int
    _fits: dict[tuple[str, ...], tuple[list[Band], Series]] = field(default_factory=dict)

    def truncation(self, bands: Sequence[Band], filter_power: float) -> Truncation:
        plain = self._fit(bands).truncated([band.degree for band in bands])
        # A variable that is kept whole has no ringing to filter.
        cores = zip(bands, plain.cores, plain.filtered(filter_power).cores, strict=True)
        series = replace(plain, cores=tuple(a if band.is_full else b for band, a, b in cores))
        amplitudes = to_register(series.coefficients, bands)
        if is_real(amplitudes):
            amplitudes = amplitudes.real
        if not amplitudes.any():
            return Truncation(amplitudes, 1.0)
        if not is_small(self._target):  # the fit has seen a sample only
            return Truncation(amplitudes, predicted_infidelity(self.problem, series_comb(series)))
        overlap = np.vdot(to_register(plain.coefficients, bands), amplitudes)  # Parseval
        return Truncation(amplitudes, max(1 - abs(overlap / np.linalg.norm(amplitudes)) ** 2, 0.0))

    def tail(self, variable: int, band: Band) -> float:
        """An estimate of the weight that this band alone leaves out."""
        if band.is_full:
            return 0.0
        lines = self._lines[variable]
        if band.extension == "mirror":
            lines = np.concatenate([lines, lines[:, ::-1]], axis=1)
        weights = np.abs(np.fft.fft(lines)) ** 2
        outside = np.abs(np.fft.fftfreq(lines.shape[1], 1 / lines.shape[1])) > band.degree
        totals = np.maximum(weights.sum(axis=1), np.finfo(float).tiny)
        return float(np.mean(weights[:, outside].sum(axis=1) / totals))

    @cached_property
    def _target(self) -> Target:
        return unit_target(self.problem)

    @cached_property
    def _lines(self) -> list[np.ndarray]:
        """For each variable, the values (lines, points) along it."""
        grid = self._target.grid
        points = drawn_points(self.problem, LINES, self.seed)
        lines = []
        for variable, count in enumerate(grid.qubits):
            stride = 2 ** max(count - LINE_QUBITS, 0)
            indices = points[:, [variable]] % stride + np.arange(0, 2**count, stride)
            lines.append(values_along(self._target, variable, points, indices))
        return lines

    def _fit(self, bands: Sequence[Band]) -> Series:
        key = tuple(band.extension for band in bands)
        fitted, series = self._fits.get(key, (bands, None))
        if series is None or any(a.degree > b.degree for a, b in zip(bands, fitted, strict=True)):
            least = max(2 ** (FIRST_FIT_QUBITS // len(bands)) // 2 - 1, 1)
            fitted = [band.at(max(band.degree, least)) for band in bands]
            bases = [band.basis for band in fitted]
            series = fit_series(self._target, bases, endpoint=False, seed=self.seed)
            self._fits[key] = fitted, series
        return series
