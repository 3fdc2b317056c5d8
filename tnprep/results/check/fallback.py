"""When an analytic circuit is too large to simulate, and the figures that its series then gives."""

from __future__ import annotations

import cmath
from dataclasses import replace

import numpy as np

from tnprep.circuits.native import NativeCircuit
from tnprep.methods.protocol import Prediction
from tnprep.networks.tree.comb import Comb
from tnprep.results.check.contraction import STATEVECTOR_QUBITS, TooCostlyError
from tnprep.results.check.diagram import comb_bra
from tnprep.results.check.fidelity import Measurement, QubitRoles, measure_on_grid
from tnprep.results.check.statevector import contract, passes

# Each of these is about a minute on one core. Work is counted, not timed, so that `verify` draws
# the same line on any machine.
STATEVECTOR_PASSES = 3e9
CONTRACTION_WORK = 3e10
# Finding an order of contraction for more two-qubit gates than this takes as long.
CONTRACTED_GATES = 3000


def affordable_work(circuit: NativeCircuit) -> float:
    """The multiplications worth spending on a circuit that has a series to fall back on.

    Raises TooCostlyError if no attempt is worth making.
    """
    pairs = [gate.qubits for gate in circuit.gates if gate.is_two_qubit]
    entangled = {qubit for pair in pairs for qubit in pair}
    if len(entangled) <= STATEVECTOR_QUBITS:
        affordable = passes(pairs) <= STATEVECTOR_PASSES
    else:
        affordable = len(pairs) <= CONTRACTED_GATES
    if not affordable:
        raise TooCostlyError("The circuit is too large to simulate.")
    return CONTRACTION_WORK


def by_series(amplitudes: np.ndarray | None) -> str:
    """What `checked_by` says of a figure that comes from the series."""
    against = "the target network" if amplitudes is None else "the function on the whole grid"
    return f"the series network against {against}; the circuit is too large to simulate"


def measure_series(
    series: Prediction, comb: Comb, amplitudes: np.ndarray | None, roles: QubitRoles
) -> Measurement:
    """Compare the predicted state with the flat target, or if there is none with its network."""
    success = series.success_probability
    if amplitudes is not None:
        measured = measure_on_grid(series.comb.to_dense(), amplitudes, roles)
        return replace(measured, success_probability=success)
    if series.comb.qubits == comb.qubits:
        overlap = complex(comb.overlap(series.comb))
    else:
        qubits = range(comb.qubit_count)
        ket = [(array.conj(), labels) for array, labels in comb_bra(series.comb, qubits)]
        overlap = complex(contract([*ket, *comb_bra(comb, qubits)]))
    overlap /= comb.norm() * series.comb.norm()
    return Measurement(max(1 - abs(overlap) ** 2, 0.0), cmath.phase(overlap), success)


def turned(series: Prediction, phase: float) -> Prediction:
    """The prediction for the same circuit with `phase` added to its global phase."""
    return replace(series, comb=series.comb.scaled(cmath.exp(1j * phase)))
