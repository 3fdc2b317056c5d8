"""The circuit of the Fourier series loader (Moosa et al., Figs. 1 and 7), and its prediction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.fourier import add_inverse_qft, inverse_qft_gates
from tnprep.methods.fsl.options import Extension
from tnprep.methods.protocol import Prediction
from tnprep.networks.series.fit import series_comb
from tnprep.series.fourier import Fourier
from tnprep.series.series import Series
from tnprep.targets.grid import Grid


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
    """The register's amplitudes, with one axis per variable, from a series' coefficients."""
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


def fourier_circuit(register: Circuit, bands: Sequence[Band]) -> tuple[Circuit, dict[int, int]]:
    """The data qubits in the grid's order, then the mirrors' ancillas, which end in |0⟩."""
    grid = Grid([band.qubits for band in bands])
    postselect: dict[int, int] = {}
    wires = []
    for band, data in zip(bands, grid.data_qubits, strict=True):
        mirror = [grid.total_qubits + len(postselect)] if band.is_mirrored else []
        postselect.update(dict.fromkeys(mirror, 0))
        wires.append([*mirror, *data])
    circuit = Circuit(grid.total_qubits + len(postselect))
    # The register is laid down in reverse, which spares the QFT its swaps.
    held = [
        q for band, qubits in zip(bands, wires, strict=True) for q in qubits[: band.width][::-1]
    ]
    circuit.add_circuit(register, held)
    for band, qubits in zip(bands, wires, strict=True):
        if band.is_mirrored:
            _add_mirrored(circuit, band, qubits)
        else:
            add_inverse_qft(circuit, qubits, band.width)
    return circuit, postselect


def predict(amplitudes: np.ndarray, bands: Sequence[Band]) -> Prediction:
    """What `fourier_circuit` prepares from a register with these amplitudes, of unit norm."""
    grid = Grid([band.qubits for band in bands])
    series = Series.from_coefficients(*from_register(amplitudes, bands), grid)
    comb, log_norm = series_comb(series).canonical()
    return Prediction(comb, min(math.exp(2 * log_norm - grid.total_qubits * math.log(2)), 1.0))


def _add_mirrored(circuit: Circuit, band: Band, qubits: Sequence[int]) -> None:
    """The function followed by its reverse, then folded onto itself (Fig. 1d)."""
    for bit, qubit in enumerate(qubits[: band.width]):
        weight = -(2**bit) if bit == band.width - 1 else 2**bit
        circuit.U1(float(np.angle(band.shift(np.array(-weight)))) / math.pi, qubit)
    add_inverse_qft(circuit, qubits, band.width)
    mirror, *data = qubits
    for qubit in data:
        circuit.CX(mirror, qubit)
    circuit.H(mirror)
