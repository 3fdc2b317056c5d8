"""The frequencies that one variable keeps, and their places in its coefficient register."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tnprep.circuits.fourier import inverse_qft_gates
from tnprep.methods.fsl.options import Extension
from tnprep.series.fourier import Fourier


@dataclass(frozen=True)
class Band:
    """The frequencies −degree to degree of a variable of `qubits` qubits.

    The inverse QFT turns the index j into the wave of frequency −j, so that is where a coefficient
    goes. A mirror doubles the period with one ancilla.
    """

    qubits: int
    extension: Extension
    degree: int = 0

    @property
    def full_degree(self) -> int:
        """The degree at which the series is exact on the grid."""
        return 2**self.qubits - 1 if self.extension == "mirror" else 2 ** (self.qubits - 1)

    @property
    def is_full(self) -> bool:
        return self.degree == self.full_degree

    @property
    def is_mirrored(self) -> bool:
        """Whether it takes an ancilla. A constant needs none."""
        return self.extension == "mirror" and self.degree > 0

    @property
    def width(self) -> int:
        """The qubits of its register: m + 1 for the paper's degree 2^m − 1."""
        return min((2 * self.degree).bit_length(), self.qubits + self.is_mirrored)

    @property
    def transform_gates(self) -> int:
        """The two-qubit gates of its inverse QFT, and of disentangling its mirror."""
        transform = inverse_qft_gates(self.qubits + self.is_mirrored, self.width)
        return transform + self.qubits * self.is_mirrored

    @property
    def basis(self) -> Fourier:
        return Fourier(self.degree, self.extension)

    def at(self, degree: int) -> Band:
        return replace(self, degree=min(degree, self.full_degree))

    def widened(self) -> Band:
        """The band that fills a register of one more qubit."""
        return self.at(2 * self.degree + 1)

    def shift(self, frequencies: np.ndarray) -> np.ndarray:
        """The phases that move a mirror's axis of symmetry half a step, to before the first point.

        They are a product over the register's bits. Left to Rz gates, they leave a real function
        with real coefficients, which take half the gates to load.
        """
        return np.exp(1j * np.pi * frequencies * self.is_mirrored / 2 ** (self.qubits + 1))


def to_register(coefficients: np.ndarray, bands: Sequence[Band]) -> np.ndarray:
    """The register's amplitudes, with one axis a variable, from a series' coefficients."""
    for band in bands:
        frequencies = band.basis.frequencies
        shifted = np.moveaxis(coefficients, 0, -1) / band.shift(frequencies)
        places = -frequencies % 2**band.width
        coefficients = np.zeros((*shifted.shape[:-1], 2**band.width), complex)
        coefficients[..., places[1:]] = shifted[..., 1:]
        coefficients[..., places[0]] += shifted[..., 0]  # the two halves of a Nyquist term meet
    return coefficients


def from_register(
    amplitudes: np.ndarray, bands: Sequence[Band]
) -> tuple[np.ndarray, list[Fourier]]:
    """The coefficients and bases of the accepted state, for any amplitudes in the register.

    A mirror's ancilla is accepted for the part that is symmetric.
    """
    amplitudes = amplitudes.reshape([2**band.width for band in bands])
    bases = [Fourier(2**band.width // 2, band.extension) for band in bands]
    for band, basis in zip(bands, bases, strict=True):
        amplitudes = np.moveaxis(amplitudes, 0, -1)[..., -basis.frequencies % 2**band.width]
        if band.width:
            amplitudes[..., 0] = 0  # two's complement has no index +2^(width − 1)
        if band.is_mirrored:
            amplitudes = (amplitudes + amplitudes[..., ::-1]) / 2 * band.shift(basis.frequencies)
    return amplitudes, bases
