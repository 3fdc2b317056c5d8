"""Any state by its Schmidt decomposition into two halves (Plesch and Brukner)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.linalg
from pytket.circuit import Circuit, Unitary1qBox, Unitary2qBox

from tnprep.circuits.multiplexor import add_multiplexor
from tnprep.circuits.rotations import load_by_rotations

NEGLIGIBLE_VALUE = 1e-14  # a smaller Schmidt coefficient is rounding noise


def load_by_schmidt(amplitudes: np.ndarray) -> Circuit:
    """A circuit that takes |0…0⟩ to the normalised amplitudes, phase included.

    It loads the Schmidt coefficients on one half, copies their index to the other, and turns each
    half into its Schmidt basis. Qubit 0 is the most significant.
    """
    state = np.asarray(amplitudes, dtype=complex).reshape(-1)
    count = len(state).bit_length() - 1
    if count < 2:
        return load_by_rotations(state)
    upper, lower = range(count // 2), range(count // 2, count)
    left, values, right = np.linalg.svd(state.reshape(2 ** len(upper), -1) / np.linalg.norm(state))
    bits = int(np.sum(values > NEGLIGIBLE_VALUE) - 1).bit_length()
    circuit = Circuit(count)
    if not bits:
        circuit.add_circuit(load_by_schmidt(left[:, 0]), list(upper))
        return circuit.add_circuit(load_by_schmidt(right[0]), list(lower))
    circuit.add_circuit(load_by_rotations(values[: 2**bits]), list(upper[-bits:]))
    for control, target in zip(upper[-bits:], lower[-bits:], strict=True):
        circuit.CX(control, target)
    _add_unitary(circuit, left, upper, len(upper) - bits)
    _add_unitary(circuit, right.T, lower, len(lower) - bits)
    return circuit


def schmidt_gates(qubit_count: int) -> int:
    """The most two-qubit gates that `load_by_schmidt` takes."""
    half = qubit_count // 2
    if not half:
        return 0
    return (
        2**half - 1 + _unitary_gates(half, 0) + _unitary_gates(qubit_count - half, qubit_count % 2)
    )


def _unitary_gates(count: int, fresh: int) -> int:
    if count <= 2:
        return 3 * (count == 2)
    return (4 - fresh) * _unitary_gates(count - 1, 0) + (3 - fresh) * 2 ** (count - 1)


def _add_unitary(circuit: Circuit, unitary: np.ndarray, qubits: Sequence[int], fresh: int) -> None:
    """The quantum Shannon decomposition (Shende et al.). The first `fresh` qubits are in |0⟩."""
    if len(qubits) <= 2:
        box = Unitary1qBox(unitary) if len(qubits) == 1 else Unitary2qBox(unitary)
        circuit.add_gate(box, list(qubits))
        return
    half = len(unitary) // 2
    after, angles, before = scipy.linalg.cossin(unitary, half, half, separate=True)
    if fresh:
        _add_unitary(circuit, before[0], qubits[1:], fresh - 1)
    else:
        _add_either(circuit, before, qubits)
    add_multiplexor(circuit, "y", 2 * angles, qubits[1:], qubits[0])
    _add_either(circuit, after, qubits)


def _add_either(circuit: Circuit, blocks: Sequence[np.ndarray], qubits: Sequence[int]) -> None:
    """One of two unitaries on the other qubits, chosen by the first: V D W or V D† W."""
    squares, basis = scipy.linalg.schur(blocks[0] @ blocks[1].conj().T, output="complex")
    phases = np.angle(np.diagonal(squares)) / 2
    first = np.exp(1j * phases)[:, None] * basis.conj().T @ blocks[1]
    _add_unitary(circuit, first, qubits[1:], 0)
    add_multiplexor(circuit, "z", -2 * phases, qubits[1:], qubits[0])
    _add_unitary(circuit, basis, qubits[1:], 0)
