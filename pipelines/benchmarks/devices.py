"""Circuits for CZ gates on a line and on heavy hex, and for the least depth, beside the peers'."""

from __future__ import annotations

import argparse
import json
import math
import subprocess
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise.device import basic_device_gate_errors
from scipy.stats import lognorm

import tnprep
from pipelines.benchmarks.peers.__main__ import HERE, PEERS, install, run_peer
from pipelines.benchmarks.process import peak_mb, warm_process
from pipelines.benchmarks.targets import DATA, TWELVE_QUBITS, gaussian_chain
from tnprep.devices.description import device_of

LINE = {"connectivity": "line", "gate": "cz"}
DEVICES = {"line": LINE, "heavy-hex": {"connectivity": "heavy-hex", "gate": "cz"}}
GOALS = (1e-2, 1e-3, 1e-4)
SPINS = DATA / "xxz-50.npz"
ROUTED_SETTINGS = 3  # of a peer's circuits within a goal, this many of the shortest are routed
TRAJECTORIES = 2000


@dataclass(frozen=True)
class Built:
    """`places` has the qubit of each bit of the state's index, least significant first."""

    circuit: QuantumCircuit
    places: Sequence[int]
    infidelity: float


class Peers:
    """The peers' circuits for the twelve-qubit targets, which are kept in a folder."""

    def __init__(self, names: Sequence[str], folder: Path, python: Path | None) -> None:
        self.names, self.folder, self._python = names, folder, python

    @property
    def python(self) -> Path:
        return self._python or install()

    def circuits(self, peer: str, name: str) -> list[Built]:
        """By rising gates, up to the first few within the tightest goal."""
        state, kept = _state(name), self.folder / f"{name}-{peer}.json"
        if not kept.exists():
            run_peer(self.python, peer, state, kept, 1.0)
        runs = [run for run in json.loads(kept.read_text()) if "qasm" in run]
        found: list[Built] = []
        for run in sorted(runs, key=lambda run: run["qasm"].count("\ncx ")):
            circuit = QuantumCircuit.from_qasm_str(run["qasm"])
            error = 1 - _fidelity(Statevector(circuit).data, run["places"], state)
            found.append(Built(circuit, run["places"], error))
            if sum(built.infidelity <= min(GOALS) for built in found) == ROUTED_SETTINGS:
                break
        return found


def published(effort: str, peers: Peers) -> None:
    """The targets for which others have published circuits on a line."""
    density = lognorm(1).pdf(np.linspace(0, 10, 4096))
    smooth = {"infidelity": 5e-4, "device": LINE, "effort": effort}
    _show("lognormal", np.sqrt(density), **smooth)
    _show("lognormal, by depth", np.sqrt(density), **smooth, minimise="depth")
    _show("sine", np.sin(np.linspace(0, 10, 4096)), **smooth)
    _show("astronaut", DATA / "astronaut-64.csv", **smooth | {"infidelity": 0.13})


def depth(effort: str, peers: Peers) -> None:
    goal = {"infidelity": 4.3e-3, "effort": effort}
    _show("17 variables on H2, depth 15", gaussian_chain(17), **goal, max_two_qubit_depth=15)


def spins(effort: str, peers: Peers) -> None:
    job: dict[str, Any] = {"state": SPINS, "device": LINE, "effort": effort, "minimise": "depth"}
    _show("50 spins", **job, infidelity=1e-2)
    if "aqc_tensor" not in peers.names:
        return
    if not (kept := peers.folder / "spins-aqc_tensor.json").exists():
        subprocess.run([peers.python, HERE / "spins.py", SPINS, kept], check=True)
    run = json.loads(kept.read_text())
    error = run["infidelity"]
    print(f"{'50 spins, AQC-Tensor':32}{run['gates']:6}{run['depth']:6}{error:10.2e}")
    _show("50 spins, at its error", **job, infidelity=error)


def cells(effort: str, peers: Peers) -> None:
    """CZ gates of our circuit, of our all-pairs one after Qiskit, and of each peer's after it."""
    print(f"{'':32}", *(f"{tool:>15}" for tool in ("tnprep", "all pairs", *peers.names)))
    totals = {shape: np.zeros(3) for shape in DEVICES}
    for name, formula in TWELVE_QUBITS.items():
        theirs = {peer: peers.circuits(peer, name) for peer in peers.names}
        for goal in GOALS:
            asked: dict[str, Any] = {"infidelity": goal, "effort": effort}
            free = tnprep.prepare(formula.target(), **asked).to_qiskit()
            for shape, device in DEVICES.items():
                report = tnprep.prepare(formula.target(), device=device, **asked).report
                row = [report.two_qubit_gates if report.met else math.inf, _gates([free], device)]
                for built in theirs.values():
                    good = [each.circuit for each in built if each.infidelity <= goal]
                    row.append(_gates(good[:ROUTED_SETTINGS], device))
                totals[shape] += row[0], row[1], row[0] < min(row[2:], default=0)
                print(f"{name:12}{goal:<8g}{shape:12}", *(f"{n:15.0f}" for n in row), flush=True)
    for shape, (ours, routed, wins) in totals.items():
        share = f"{ours:.0f} of {routed:.0f} = {ours / routed:.2f}"
        print(f"{shape}: {share}, and fewer than every peer in {wins:.0f} cells")


def noise(effort: str, peers: Peers) -> None:
    """The infidelity under FakeTorino's gate errors, of each tool's most promising circuit."""
    from qiskit_ibm_runtime.fake_provider import FakeTorino

    backend = FakeTorino()
    errors = {(g, tuple(on)): e for g, on, e in basic_device_gate_errors(target=backend.target)}
    for name, formula in TWELVE_QUBITS.items():
        ours = []
        for goal in GOALS[:2]:
            asked: dict[str, Any] = {"infidelity": goal, "effort": effort, "device": backend}
            report = (result := tnprep.prepare(formula.target(), **asked)).report
            places = report.physical_qubits[::-1]
            ours.append(Built(result.to_qiskit(physical=True), places, report.infidelity))
        tools = {"tnprep": ours}
        tools |= {peer: [*_on(backend, peers.circuits(peer, name))] for peer in peers.names}
        for tool, built in tools.items():
            if built:
                best = max(built, key=lambda each: _promise(each, backend.target))
                mean, error = _noisy_infidelity(best, errors, _state(name))
                gates = best.circuit.num_nonlocal_gates()
                print(f"{name:12}{tool:16}{gates:6}{mean:8.3f} ± {error:.3f}", flush=True)


def _show(label: str, *target: Any, **keywords: Any) -> None:
    started = time.process_time()
    report = tnprep.prepare(*target, **keywords).report
    figures = f"{report.two_qubit_gates:6}{report.two_qubit_depth:6}{report.infidelity:10.2e}"
    used = f"{report.seconds:7.0f} s{time.process_time() - started:6.0f} s CPU{peak_mb():6.0f} MB"
    print(f"{label:32}{figures}{used}{'' if report.met else '  (missed)'}", flush=True)


def _state(name: str) -> np.ndarray:
    values = TWELVE_QUBITS[name].target().tabulate().ravel()
    return np.asarray(values / np.linalg.norm(values))


def _fidelity(made: np.ndarray, places: Sequence[int], state: np.ndarray) -> float:
    """Any qubit that is not in `places` is traced out."""
    count = len(made).bit_length() - 1
    axes = [count - 1 - place for place in reversed(places)]
    split = np.moveaxis(made.reshape([2] * count), axes, range(len(axes))).reshape(len(state), -1)
    return float(np.linalg.norm(state.conj() @ split) ** 2)


def _gates(circuits: Sequence[QuantumCircuit], device: dict[str, str]) -> float:
    """The fewest CZ gates that Qiskit's level 3 makes of any of them."""
    coupling = CouplingMap(sorted(device_of(device, 12).edges or ()))
    coupling.make_symmetric()
    options = {"coupling_map": coupling, "basis_gates": ["cz", "rz", "sx", "x"]}
    routed = (transpile(c, optimization_level=3, seed_transpiler=0, **options) for c in circuits)
    return float(min((circuit.num_nonlocal_gates() for circuit in routed), default=math.inf))


def _on(backend: Any, circuits: Sequence[Built]) -> Iterator[Built]:
    """The shortest circuits that improve on all before them, transpiled for the backend."""
    front = [
        b for k, b in enumerate(circuits) if all(b.infidelity < a.infidelity for a in circuits[:k])
    ]
    for built in front[: 2 * ROUTED_SETTINGS]:
        routed = transpile(built.circuit, backend, optimization_level=3, seed_transpiler=0)
        ends = routed.layout.final_index_layout()
        yield Built(routed, [ends[place] for place in built.places], built.infidelity)


def _steps(circuit: QuantumCircuit) -> list[tuple[Any, tuple[int, ...]]]:
    return [(s.operation, tuple(circuit.find_bit(q).index for q in s.qubits)) for s in circuit.data]


def _promise(built: Built, target: Any) -> float:
    """The fidelity if every error spoilt the state."""
    kept = (1 - (target[gate.name][on].error or 0) for gate, on in _steps(built.circuit))
    return float((1 - built.infidelity) * math.prod(kept))


def _noisy_infidelity(
    built: Built, errors: dict[Any, Any], state: np.ndarray
) -> tuple[float, float]:
    """The mean over Aer's trajectories on the qubits in use, and its standard error."""
    steps = _steps(built.circuit)
    used = sorted({*built.places, *(qubit for _, on in steps for qubit in on)})
    noisy = QuantumCircuit(len(used))
    for gate, on in steps:
        noisy.append(gate, wires := [used.index(qubit) for qubit in on])
        if (error := errors.get((gate.name, on))) is not None:
            noisy.append(error, wires)
    noisy.save_statevector(pershot=True)
    run = AerSimulator(method="statevector").run(noisy, shots=TRAJECTORIES, seed_simulator=0)
    places = [used.index(place) for place in built.places]
    found = [_fidelity(np.asarray(s), places, state) for s in run.result().data()["statevector"]]
    return 1 - float(np.mean(found)), float(np.std(found)) / math.sqrt(len(found))


def main() -> None:
    parts = {part.__name__: part for part in (published, depth, spins, cells, noise)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--effort", choices=("quick", "normal", "thorough"), default="normal")
    parser.add_argument("--out", type=Path, default=Path("out/peers"), help="keeps their circuits")
    parser.add_argument("--python", type=Path, help="one that has the peers already")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    warm_process()
    for name in arguments.parts:
        parts[name](arguments.effort, Peers(arguments.peers, arguments.out, arguments.python))


if __name__ == "__main__":
    main()
