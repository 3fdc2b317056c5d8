"""The circuit of the Fourier series loader (Moosa et al., Figs. 1 and 7), and its prediction."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from pytket.circuit import Circuit

from tnprep.circuits.fourier import add_inverse_qft
from tnprep.methods.fsl.band import Band, from_register
from tnprep.methods.protocol import Prediction
from tnprep.networks.series.comb import series_comb
from tnprep.networks.tree.rounding import canonical
from tnprep.series.series import Series
from tnprep.targets.grid import Grid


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
    comb, log_norm = canonical(series_comb(series))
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
