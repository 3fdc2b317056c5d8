"""The emulator against Qiskit Aer's MPS simulator: the same 54-qubit circuit and the same noise."""

from __future__ import annotations

import argparse
import time
from collections import Counter
from typing import Any

import numpy as np
from pytket.circuit import Circuit
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import pauli_error

import tnprep
from pipelines.benchmarks.process import peak_mb
from pipelines.papers.shots import GAUSSIAN_JOB, SHOTS
from pipelines.papers.table import print_table
from tnprep.circuits.native import read_native
from tnprep.noise.model import NoiseModel, load_noise

# Aer can take seconds a shot, so it starts no new batch after this, and times compare by the shot.
AER_SECONDS = 30.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prepared", help="a result's folder, in place of the 9-variable Gaussian")
    parser.add_argument("--shots", type=int, default=SHOTS)
    flags = parser.parse_args()
    result = tnprep.load(flags.prepared) if flags.prepared else tnprep.prepare_job(GAUSSIAN_JOB)
    noise = load_noise("H2-2")
    circuit = _noisy_qiskit_circuit(result.circuit, noise)
    aer = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    tnprep.run(Circuit(1).H(0), 1)  # loads the compiled kernels, as the import has loaded Aer's

    started = time.process_time()
    ours = tnprep.run(result, flags.shots, noise=noise, seed=0)
    between = time.process_time()
    peak = peak_mb()
    theirs: Counter[str] = Counter()
    while (done := theirs.total()) < flags.shots and time.process_time() - between < AER_SECONDS:
        batch = min(max(done, 2), flags.shots - done)
        theirs.update(aer.run(circuit, shots=batch, seed_simulator=done).result().get_counts())
    seconds = between - started, time.process_time() - between

    first = tnprep.analyze(ours, result)
    second = tnprep.analyze(theirs, result, bit_order="q0-right")
    spread = np.hypot(first.covariance_error, second.covariance_error)
    print_table(
        f"{flags.shots} noisy shots of {result.report.two_qubit_gates} two-qubit gates on "
        f"{result.report.qubits} qubits, one thread",
        [
            "tnprep, CPU s",
            "Aer, CPU s",
            "Aer's shots",
            "Ratio a shot",
            "Peak MB before Aer",
            "Largest covariance gap, σ",
        ],
        [
            [
                *seconds,
                done,
                seconds[1] / done / (seconds[0] / flags.shots),
                round(peak),
                float(np.max(np.abs(first.covariance - second.covariance) / spread)),
            ]
        ],
    )


def _noisy_qiskit_circuit(circuit: Circuit, noise: NoiseModel) -> Any:
    """The rate depends on the gate's angle, so each error is written into the circuit."""
    noisy = QuantumCircuit(circuit.n_qubits)
    add = {"Rz": noisy.rz, "PhasedX": noisy.r, "ZZPhase": noisy.rzz}
    for gate in read_native(circuit.to_dict()).gates:
        add[gate.name](*gate.angles, *gate.qubits)
        if gate.name == "ZZPhase":
            rate = float(noise.pauli_rate(gate.angles[0]))
            error = pauli_error([("I", 1 - 3 * rate), ("X", rate), ("Y", rate), ("Z", rate)])
            for qubit in gate.qubits:
                noisy.append(error, [qubit])
    noisy.measure_all()
    return noisy


if __name__ == "__main__":
    main()
