"""State preparation by the Schmidt decomposition into two halves (Plesch and Brukner).

The Schmidt coefficients are loaded on one half, their index is copied to the other, and an isometry
turns each half into its Schmidt basis. Qubits are listed most significant first.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from tnprep.circuits.multiplexor import Qubits
from tnprep.circuits.shannon import isometry_gates, isometry_steps, unitary_gates, write_steps
from tnprep.circuits.writer import CircuitWriter, GateWriter
from tnprep.networks.tree.linalg import svd

if TYPE_CHECKING:
    from pytket.circuit import Circuit

NEGLIGIBLE_VALUE = 1e-14  # a smaller Schmidt coefficient is rounding noise


def load_by_schmidt(amplitudes: np.ndarray) -> Circuit:
    """A circuit that takes |0…0⟩ to the normalised amplitudes, phase included."""
    from pytket.circuit import Circuit

    state = np.reshape(amplitudes, -1) / np.linalg.norm(amplitudes)
    circuit = Circuit(len(state).bit_length() - 1)
    write_state(CircuitWriter(circuit), state, tuple(range(circuit.n_qubits)), lambda: None)
    return circuit


def schmidt_gates(qubit_count: int, leaf: int = 2) -> int:
    """The most two-qubit gates that a state takes.

    >>> schmidt_gates(4), schmidt_gates(10)
    (9, 871)
    """
    half = qubit_count // 2
    if not half:
        return 0
    unitaries = 2 * unitary_gates(half, leaf) + (min(half, leaf) == 2) * (2 - qubit_count % 2)
    isometry = isometry_gates(half, qubit_count - half, leaf)
    return schmidt_gates(half, leaf) + half + unitaries + isometry


def write_state(
    writer: GateWriter, state: np.ndarray, qubits: Qubits, checkpoint: Callable[[], None]
) -> None:
    """Take the qubits from |0…0⟩ to the unit `state`. `checkpoint` is as in `write_steps`."""
    if len(qubits) == 1:
        a, b = state
        writer.apply(qubits[0], np.array([[a, -np.conj(b)], [b, np.conj(a)]]))
        return
    for place, qubit in enumerate(qubits):  # a qubit that is not entangled takes no gate
        halves = state.reshape(1 << place, 2, -1).swapaxes(0, 1).reshape(2, -1)
        if len(_schmidt_form(halves, 1)[1]) == 1:
            # Not the SVD's vectors, whose rounding would scramble a degenerate Schmidt basis.
            rest = max(halves, key=lambda half: float(np.linalg.norm(half)))
            rest = rest / (np.linalg.norm(rest) * np.sign(rest[np.abs(rest).argmax()]))
            write_state(writer, halves @ rest.conj(), (qubit,), checkpoint)
            write_state(writer, rest, qubits[:place] + qubits[place + 1 :], checkpoint)
            return
    # An odd number of qubits has two middle cuts, whose Schmidt ranks may differ.
    cuts = sorted({len(qubits) // 2, (len(qubits) + 1) // 2}, reverse=True)
    splits = (_schmidt_form(state, cut) for cut in cuts)
    left, values, right = min(splits, key=lambda split: len(split[1]))
    cut, bits = len(left).bit_length() - 1, len(values).bit_length() - 1
    upper, lower = qubits[:cut], qubits[cut:]
    if not bits:
        write_state(writer, left[:, 0], upper, checkpoint)
        write_state(writer, right[:, 0], lower, checkpoint)
        return
    write_state(writer, values, lower[-bits:], checkpoint)
    for control, target in zip(lower[-bits:], upper[-bits:], strict=True):
        writer.controlled(control, target, "x")
    for basis, side in (left, upper), (right, lower):
        gauge, steps = isometry_steps(basis, side)
        write_steps(writer, chain(gauge.steps(), steps), side, checkpoint)


def _schmidt_form(state: np.ndarray, cut: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(left, values, right) with the bases as columns, at the rank rounded up to a power of two."""
    left, values, right = svd(state.reshape(1 << cut, -1))
    rank = 1 << int(np.sum(values > NEGLIGIBLE_VALUE) - 1).bit_length()
    return left[:, :rank], values[:rank], right[:rank].T
