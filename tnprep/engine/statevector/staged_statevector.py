"""Statevector simulation that can stop between any gates, for environments and new gates' slopes.

The bits keep their natural order, which NumPy needs in order to work on the state at each stop.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, Hole
from tnprep.engine.compilation import Flag, as_variable, kernel
from tnprep.engine.statevector.batched_kernels import matrix_rows
from tnprep.engine.statevector.one_state import apply_to_state
from tnprep.engine.statevector.steps import (
    ROWS,
    STRIDE_A,
    STRIDE_B,
    gate_matrices,
    plan_steps,
)


@kernel
def _run(steps: Array, matrices: Array, state: Array, inverse: Flag) -> None:
    """Apply the steps to `state`, or undo them."""
    origin = as_variable(0)
    for count in range(len(steps)):
        step = len(steps) - 1 - count if inverse else count
        a, b, rows = steps[step, STRIDE_A], steps[step, STRIDE_B], steps[step, ROWS]
        apply_to_state(state, origin, origin, rows, a, b, matrix_rows(matrices, step, inverse))


class Stages:
    """The circuit, cut just before the gates at the rising `positions`."""

    def __init__(self, ansatz: Ansatz, positions: Sequence[int], spectators: int = 1) -> None:
        qubits = ansatz.qubit_count
        # With every qubit fed, the plan keeps the order of bits and of gates.
        self._steps, _ = plan_steps(
            ansatz.pairs, qubits, qubits, spectators, ansatz.is_complex, False
        )
        self._matrices, _ = gate_matrices(ansatz.parameters, self._steps, *ansatz.bases, False)
        self._cuts = [0, *(qubits + position for position in positions), len(self._steps)]

    def apply(self, stage: int, state: Array, *, inverse: bool = False) -> None:
        """Take the flat `state` through the part before cut number `stage`, or the last part."""
        part = slice(self._cuts[stage], self._cuts[stage + 1])
        _run(self._steps[part], self._matrices[part], state, inverse)


def circuit_operator(ansatz: Ansatz, fed: int) -> Array:
    """The circuit as a matrix (2^qubits, 2^fed), with all but the first `fed` qubits from |0⟩."""
    qubits, columns = ansatz.qubit_count, 1 << fed
    operator = np.zeros((1 << qubits, columns), ansatz.bases[0].dtype)
    operator[:: 1 << (qubits - fed)] = np.eye(columns)
    Stages(ansatz, [], columns).apply(0, operator.reshape(-1))
    return operator


def hole_environments(target: Array, ansatz: Ansatz, holes: Sequence[Hole]) -> list[Array]:
    """For each hole, the E for which the overlap with the flat `target` is Σ E × operator."""
    rotations = ansatz.rotations.copy()
    for hole in holes:
        rotations[list(hole.qubits[hole.fed :])] = 0
    stages = Stages(replace(ansatz, rotations=rotations), [h.position for h in holes])
    state, entering = np.zeros_like(target), []
    state[0] = 1
    for index, hole in enumerate(holes):
        stages.apply(index, state)
        entering.append(_gathered(state, hole)[:: 1 << (len(hole.qubits) - hole.fed)])
        state = _scattered(hole.operator @ entering[-1], hole)
    state, found = target.copy(), []
    for index, hole in reversed(list(enumerate(holes))):
        stages.apply(index + 1, state, inverse=True)
        leaving = _gathered(state, hole)
        found.append(leaving.conj() @ entering[index].T)
        before = np.zeros_like(leaving)
        before[:: 1 << (len(hole.qubits) - hole.fed)] = hole.operator.conj().T @ leaving
        state = _scattered(before, hole)
    return found[::-1]


def _gathered(state: Array, hole: Hole) -> Array:
    """The state as a matrix (the hole's qubits, the others)."""
    cube = state.reshape((2,) * (state.size.bit_length() - 1))
    count = len(hole.qubits)
    return np.moveaxis(cube, hole.qubits, range(count)).reshape(1 << count, -1)


def _scattered(matrix: Array, hole: Hole) -> Array:
    cube = matrix.reshape((2,) * (matrix.size.bit_length() - 1))
    return np.moveaxis(cube, range(len(hole.qubits)), hole.qubits).flatten()


def _on_every_qubit(basis: Array, qubits: int) -> tuple[Array, Array]:
    """(basis[k] on qubit q) v is factors[q, k] × v[sources[q, k]]: each row has one entry."""
    rows, shifts = np.arange(1 << qubits), np.arange(qubits)[::-1, None, None]
    bits, flips = rows >> shifts & 1, (basis[:, 0, 0] == 0).astype(int)[:, None]
    factors = basis[np.arange(len(basis))[:, None], bits, bits ^ flips]
    single = np.complex64 if np.iscomplexobj(basis) else np.float32
    sources = rows ^ flips << shifts
    return factors.astype(single).reshape(-1, len(rows)), sources.reshape(-1, len(rows))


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
