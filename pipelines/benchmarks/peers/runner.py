"""Builds one peer's circuits, in the peers' environment: `runner.py PEER STATE.npy OUT.json`.

It imports nothing of tnprep, and judges nothing.
"""

from __future__ import annotations

import json
import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm2, transpile

LOSSES = (3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4)
BONDS = (2, 3, 4, 6, 8, 12, 16, 32, 64)
RANKS = (1, 2, 4, 8, 16, 32, 64)
LAYERS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 30, 40)
AQC_LAYERS = (1, 2, 3)
AQC_SECONDS = 30  # of optimisation, after the gradient has been compiled
RUN_SECONDS = 180  # a setting that takes longer is stopped, with the costlier ones after it

Build = Callable[[], QuantumCircuit]
Settings = list[tuple[str, Build]]  # by rising cost
Series = Iterator[Settings]


def _alone(gate: Any) -> QuantumCircuit:
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def qiskit(state: np.ndarray) -> Series:
    from qiskit.circuit.library import StatePreparation

    yield [("StatePreparation", lambda: _alone(StatePreparation(state)))]


def qclib(state: np.ndarray) -> Series:
    from qclib.state_preparation import BaaLowRankInitialize, LowRankInitialize

    def build(kind: Any, **options: object) -> QuantumCircuit:
        return _alone(kind(state, opt_params=options))

    yield [(f"rank {r}", partial(build, LowRankInitialize, lr=r)) for r in RANKS]
    # The other strategy, brute force, did not finish the terrain in five minutes.
    bounded = partial(build, BaaLowRankInitialize, use_low_rank=True, strategy="greedy")
    yield [(f"BAA {loss:g}", partial(bounded, max_fidelity_loss=loss)) for loss in LOSSES]


def _from_mps(state: np.ndarray, *, fine_first: bool, bond: int, **options: Any) -> QuantumCircuit:
    from mps_to_circuit import mps_to_circuit

    qubits = len(state).bit_length() - 1
    remainder = (state.reshape([2] * qubits).T if fine_first else state).reshape(1, -1)
    tensors = []
    for _ in range(qubits):
        matrix = remainder.reshape(2 * len(remainder), -1)
        left, weights, right = np.linalg.svd(matrix, full_matrices=False)
        kept = min(bond, int(np.count_nonzero(weights > 1e-10)))
        tensors.append(left[:, :kept].reshape(-1, 2, kept).swapaxes(1, 2))
        remainder = weights[:kept, None] * right[:kept]
    circuit = mps_to_circuit(tensors, **options)
    return circuit if fine_first else circuit.reverse_bits()


_layered = partial(_from_mps, bond=64, method="approximate", cutoff=1e-14)


def mps_to_circuit(state: np.ndarray) -> Series:
    for fine_first, order in (False, "coarse first"), (True, "fine first"):
        exact = partial(_from_mps, state, fine_first=fine_first)
        layered = partial(_layered, state, fine_first=fine_first)
        yield [(f"bond {bond}, {order}", partial(exact, bond=bond)) for bond in BONDS]
        yield [(f"{count} layers, {order}", partial(layered, num_layers=count)) for count in LAYERS]


def aqc_tensor(state: np.ndarray) -> Series:
    import jax
    import quimb.tensor as qtn
    from qiskit_addon_aqc_tensor import generate_ansatz_from_circuit
    from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
    from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator
    from scipy.optimize import minimize

    jax.config.update("jax_enable_x64", True)  # in single precision the optimiser stalls early

    def build(layers: int) -> QuantumCircuit:
        guess = _layered(state, fine_first=False, num_layers=layers).reverse_bits()
        ansatz, start = generate_ansatz_from_circuit(guess, qubits_initially_zero=True)
        mps = qtn.MatrixProductState.from_dense(state + 0j, cutoff=1e-16)
        simulator = QuimbSimulator(qtn.CircuitMPS, autodiff_backend="jax")
        objective = MaximizeStateFidelity(qtn.CircuitMPS(mps.L, psi0=mps), ansatz, simulator)
        objective.loss_function(np.array(start))
        end = time.perf_counter() + AQC_SECONDS

        def on_step(_: np.ndarray) -> None:
            if time.perf_counter() > end:
                raise StopIteration

        found = minimize(
            objective.loss_function,
            start,
            jac=True,
            method="L-BFGS-B",
            callback=on_step,
            options={"ftol": 1e-13, "gtol": 1e-9},
        )
        return ansatz.assign_parameters(found.x).reverse_bits()

    yield [(f"{count} layers", partial(build, count)) for count in AQC_LAYERS]


def _run(build: Build) -> dict[str, object]:
    started = time.perf_counter()
    circuit = transpile(build(), basis_gates=["cx", "u"], optimization_level=3, seed_transpiler=0)
    seconds = time.perf_counter() - started
    # The transpiler drops swaps, and says instead where each qubit ends up.
    places = circuit.layout.final_index_layout() if circuit.layout else range(circuit.num_qubits)
    return {"seconds": seconds, "qasm": qasm2.dumps(circuit), "places": list(places)}


def _build_all(peer: str, settings: Settings, results: Connection) -> None:
    for number, (setting, build) in enumerate(settings):
        try:
            if number == 0 and peer == "mps_to_circuit":
                build()  # so that its imports and compilation are not timed
            results.send({"setting": setting, **_run(build)})
        except Exception as error:
            results.send({"setting": setting, "failure": f"{error!r:.200}"})


def _within_limit(peer: str, settings: Settings) -> Iterator[dict[str, object]]:
    """Builds in a child, because a signal cannot stop the transpiler's compiled code."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_build_all, args=(peer, settings, theirs))
    child.start()
    theirs.close()
    try:
        for setting, _ in settings:
            if not ours.poll(RUN_SECONDS):
                yield {"setting": setting, "failure": f"no circuit after {RUN_SECONDS} s"}
                return
            try:
                yield ours.recv()
            except EOFError:
                yield {"setting": setting, "failure": "the process died"}
                return
    finally:
        child.kill()
        child.join()


def main(peer: str, state_path: str, out: str) -> None:
    peers = {each.__name__: each for each in (qiskit, qclib, mps_to_circuit, aqc_tensor)}
    lists = peers[peer](np.load(state_path))
    runs = [run for settings in lists for run in _within_limit(peer, settings)]
    Path(out).write_text(json.dumps(runs))


if __name__ == "__main__":
    main(*sys.argv[1:])
