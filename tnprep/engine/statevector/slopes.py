"""The slope of the fidelity for a new gate on every pair of qubits, at chosen moments.

It costs a few gradients, where `surgery` needs the whole Jacobian.
"""

from __future__ import annotations

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.statevector.staged_statevector import Stages, circuit_operator


def _on_every_qubit(basis: Array, qubits: int) -> tuple[Array, Array]:
    """(basis[k] on qubit q) v is factors[q, k] × v[sources[q, k]]: each row has one entry."""
    rows, shifts = np.arange(1 << qubits), np.arange(qubits)[::-1, None, None]
    bits, flips = rows >> shifts & 1, (basis[:, 0, 0] == 0).astype(int)[:, None]
    factors = basis[np.arange(len(basis))[:, None], bits, bits ^ flips]
    single = np.complex64 if np.iscomplexobj(basis) else np.float32
    return factors.astype(single).reshape(-1, len(rows)), (rows ^ flips << shifts).reshape(
        -1, len(rows)
    )


def gate_slopes(target: Array, ansatz: Ansatz, positions: Array) -> Array:
    """∂ fidelity / ∂(pᵢ qⱼ) of a new gate before each of the gates at the rising `positions`.

    The shape is (positions, first qubit, second qubit, i, j), and the `target` is flat.
    """
    qubits, state = ansatz.qubit_count, circuit_operator(ansatz, 0).ravel()
    overlap = np.vdot(state, target)
    residual = (target - overlap * state) * np.conj(overlap)
    (left, left_sources), (right, right_sources) = (
        _on_every_qubit(basis, qubits) for basis in ansatz.bases
    )
    stages, slopes = Stages(ansatz, positions.tolist()), []
    for stage in range(len(positions), 0, -1):
        for vector in state, residual:
            stages.apply(stage, vector, inverse=True)
        bras = left * residual.astype(left.dtype).take(left_sources)
        kets = right * state.astype(right.dtype).take(right_sources)
        slopes.append(bras.view(np.float32) @ kets.view(np.float32).T)
    shape = (len(positions), qubits, len(left) // qubits, qubits, -1)
    found = np.array(slopes[::-1], float).reshape(shape).swapaxes(2, 3)
    found[:, np.arange(qubits), np.arange(qubits)] = 0
    return found
