"""A circuit's amplitudes at single bit strings, and their Jacobian, from a compiled tape."""

from __future__ import annotations

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array
from tnprep.engine.compilation import kernel
from tnprep.engine.contraction.comb_overlap import wire_circuit
from tnprep.engine.contraction.replay import (
    GATE_ENTRIES,
    replay_backward,
    replay_forward,
    write_leaves,
)
from tnprep.engine.contraction.tape import compile_tape

PATH_TRIALS = 8
WORK_PER_MULTIPLICATION = 1.0  # forward only, in the unit of the run's work
WORK_PER_STEP = 40.0


@kernel
def _replay_each(
    x: Array,
    left: Array,
    right: Array,
    bits: Array,
    first_bra: int,
    values: Array,
    steps: Array,
    tables: Array,
    jacobian: Array,
) -> Array:
    """The amplitudes. Also fills any `jacobian` (points, real and imaginary, parameters)."""
    qubits, slopes = bits.shape[1], np.zeros_like(values)
    amplitudes = np.empty(len(bits), values.dtype)
    write_leaves(x, qubits, left, right, values, slopes, np.empty(0))
    for point in range(len(bits)):
        for qubit in range(qubits):
            values[first_bra + 2 * qubit] = 1 - bits[point, qubit]
            values[first_bra + 2 * qubit + 1] = bits[point, qubit]
        replay_forward(values, steps, tables)
        amplitudes[point] = values[-1]
        if len(jacobian):
            slopes[-1] = 1
            replay_backward(values, slopes, steps, tables)
            for part in range(jacobian.shape[1]):
                write_leaves(x, qubits, left, right, values, slopes, jacobian[point, part])
                slopes[:first_bra] *= right[-1, 0, 0]  # −i in a complex circuit
    return amplitudes


class Amplitudes:
    """⟨bits|circuit⟩ for every circuit with the pairs of `ansatz`. `work` is that of one point.

    Raises `TooWideError` if no order that fits in memory is found.
    """

    def __init__(self, ansatz: Ansatz) -> None:
        dimensions = [2] * ansatz.qubit_count
        circuit, wires = wire_circuit(ansatz, (), np.arange(ansatz.qubit_count), dimensions)
        inputs, sizes, sites = (
            circuit + [[wire] for wire in wires],
            np.array(dimensions),
            len(circuit),
        )
        self._tape = compile_tape(inputs, sizes, np.arange(len(inputs)) < sites, trials=PATH_TRIALS)
        self._ansatz, self._values = ansatz, np.empty(self._tape.entries, ansatz.bases[0].dtype)
        self._first_bra = 2 * ansatz.qubit_count + GATE_ENTRIES * ansatz.gate_count
        self.work = WORK_PER_MULTIPLICATION * self._tape.multiplications
        self.work += WORK_PER_STEP * len(inputs)

    def at(self, x: Array, bits: Array) -> Array:
        """The amplitudes (points,) of `bits` (points, qubits) at the parameters `x`."""
        return self._replay(x, bits, np.empty((0, 1, len(x))))

    def with_jacobian(self, x: Array, bits: Array) -> tuple[Array, Array]:
        """The amplitudes, and their derivatives (points, parameters)."""
        parts = np.empty((len(bits), 1 + self._ansatz.is_complex, len(x)))
        amplitudes = self._replay(x, bits, parts)
        if self._ansatz.is_complex:
            return amplitudes, parts[:, 0] + 1j * parts[:, 1]
        return amplitudes, parts[:, 0]

    def _replay(self, x: Array, bits: Array, jacobian: Array) -> Array:
        left, right = self._ansatz.bases
        bits, tape = np.ascontiguousarray(bits, np.int8), self._tape
        return _replay_each(
            x, left, right, bits, self._first_bra, self._values, tape.steps, tape.tables, jacobian
        )
