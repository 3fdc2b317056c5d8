"""One judge for every tool: Qiskit's simulation of a circuit's QASM."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator


@dataclass(frozen=True)
class Verdict:
    setting: str
    gates: int
    infidelity: float
    seconds: float


def judge(
    state: np.ndarray, *, setting: str, qasm: str, places: Sequence[int], seconds: float
) -> Verdict:
    """`places` gives the qubit of each bit of the state's index, least significant first."""
    circuit = QuantumCircuit.from_qasm_str(qasm)
    gates = circuit.num_nonlocal_gates()
    circuit.save_statevector()
    made = np.asarray(AerSimulator(method="statevector").run(circuit).result().get_statevector())
    made = made.reshape([2] * len(places)).T.transpose(places).T.ravel()
    return Verdict(setting, gates, max(0.0, 1 - abs(np.vdot(state, made)) ** 2), seconds)
