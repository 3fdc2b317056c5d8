"""AQC-Tensor on a chain of spins, in the peers' environment: `spins.py MPS.npz OUT.json`.

As in Jaderberg et al., layers of brickwork start from the closest basis state. quimb's exact
contraction of the transpiled circuit gives the infidelity.
"""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path

import jax
import numpy as np
import quimb.tensor as qtn
from qiskit import QuantumCircuit, transpile
from qiskit_addon_aqc_tensor import generate_ansatz_from_circuit
from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator
from qiskit_quimb import quimb_circuit
from scipy.optimize import minimize

LAYERS = 3  # which have the published 441 gates at depth 18
SECONDS = 300  # of optimisation, in CPU time
NUDGE = 0.01  # radians; the basis state itself is a stationary point


def main(state_path: str, out: str) -> None:
    jax.config.update("jax_enable_x64", True)
    with np.load(state_path) as archive:
        sites = [archive[name] + 0j for name in sorted(archive)]
    sites[0], sites[-1] = sites[0].reshape(2, -1), sites[-1].reshape(-1, 2)
    mps = qtn.MatrixProductState(sites, shape="lpr")
    mps.normalize()
    guess = QuantumCircuit(mps.L)
    for qubit in range(mps.L):
        guess.ry(np.pi * (mps.magnetization(qubit).real < 0), qubit)
    for layer in range(2 * LAYERS):
        for qubit in range(layer % 2, mps.L - 1, 2):
            guess.rzz(0, qubit, qubit + 1)
    ansatz, start = generate_ansatz_from_circuit(guess, qubits_initially_zero=True)
    simulator = QuimbSimulator(qtn.CircuitMPS, autodiff_backend="jax")
    objective = MaximizeStateFidelity(qtn.CircuitMPS(mps.L, psi0=mps), ansatz, simulator)
    start = np.random.default_rng(0).normal(start, NUDGE)
    objective.loss_function(start)
    end = time.process_time() + SECONDS

    def on_step(_: np.ndarray) -> None:
        if time.process_time() > end:
            raise StopIteration

    found = minimize(objective.loss_function, start, jac=True, method="L-BFGS-B", callback=on_step)
    circuit = transpile(ansatz.assign_parameters(found.x), basis_gates=["cz", "u3"])
    overlap = (mps.H & quimb_circuit(circuit).psi).contract(optimize="auto-hq")
    figures = {
        "gates": circuit.num_nonlocal_gates(),
        "depth": circuit.depth(lambda step: len(step.qubits) == 2),
        "infidelity": 1 - abs(complex(overlap)) ** 2,
        "steps": found.nit,
    }
    Path(out).write_text(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
