"""Installs the peers in an environment of their own, and runs them beside tnprep."""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import tnprep
from pipelines.benchmarks.peers.judge import Verdict, judge
from pipelines.benchmarks.process import warm_process
from pipelines.benchmarks.targets import TWELVE_QUBITS, photograph, terrain
from tnprep.methods.protocol import Effort

HERE = Path(__file__).parent
ENVIRONMENT = HERE.parents[2] / ".venv-peers"
PEERS = ("qiskit", "qclib", "mps_to_circuit", "aqc_tensor")
SHARE_OF_TIME = 1 / 30  # of AQC-Tensor's, which tnprep gets to reach the same error
TARGETS = {
    **{name: (formula.target, (1e-2, 1e-3, 1e-4)) for name, formula in TWELVE_QUBITS.items()},
    "terrain": (terrain, (1e-2, 1e-3)),
    "photograph": (photograph, (1e-2,)),
}


def install() -> Path:
    python, requirements = ENVIRONMENT / "bin" / "python", HERE / "requirements.txt"
    stamp = ENVIRONMENT / "installed"
    if not stamp.exists() or stamp.read_text() != requirements.read_text():
        subprocess.run([sys.executable, "-m", "venv", "--clear", ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", requirements], check=True)
        stamp.write_text(requirements.read_text())
    return python


def run_peer(python: Path, peer: str, state: np.ndarray, kept: Path, goal: float) -> list[Verdict]:
    """Verdicts by rising gates and time, up to the first within `goal`.

    Circuits already in `kept` are not built again.
    """
    if not kept.exists():
        with tempfile.TemporaryDirectory() as folder:
            np.save(path := Path(folder) / "state.npy", state)
            subprocess.run([python, HERE / "runner.py", peer, path, kept], check=True)
    built, verdicts = [], []
    for run in json.loads(kept.read_text()):
        if "failure" in run:
            print(f"  {peer}, {run['setting']}: {run['failure']}")
        else:
            built.append(run)
    for run in sorted(built, key=lambda run: (run["qasm"].count("\ncx "), run["seconds"])):
        verdicts.append(judge(state, **run))
        if verdicts[-1].infidelity <= goal:
            break
    return verdicts


def run_ours(
    state: np.ndarray, infidelity: float, effort: Effort, limit: float | None = None
) -> Verdict:
    """As for the peers, the time runs from the table of values to the lowered circuit."""
    started = time.perf_counter()
    result = tnprep.prepare(state, infidelity=infidelity, effort=effort, seconds=limit)
    seconds = time.perf_counter() - started
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder)
        qasm = (Path(folder) / "circuit.qasm").read_text()
    places = range(result.report.qubits)[::-1]
    return judge(state.ravel(), setting=effort, qasm=qasm, places=places, seconds=seconds)


def show(tool: str, goal: float, verdicts: list[Verdict]) -> None:
    """The fewest gates within the goal, or else the lowest error."""
    good = [verdict for verdict in verdicts if verdict.infidelity <= goal]
    if not verdicts:
        print(f"  {goal:<9.3g}{tool:16} built no circuit")
        return
    best = good[0] if good else min(verdicts, key=lambda verdict: verdict.infidelity)
    figures = f"{best.gates:7}{best.infidelity:10.2e}{best.seconds:8.2f} s  {best.setting}"
    print(f"  {goal:<9.3g}{tool:16}{figures}{'' if good else '  (missed)'}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--targets", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS)
    parser.add_argument("--effort", choices=("quick", "normal", "thorough"), default="quick")
    parser.add_argument("--out", type=Path, default=Path("out/peers"), help="keeps their circuits")
    arguments = parser.parse_args()
    python = install()
    arguments.out.mkdir(parents=True, exist_ok=True)
    warm_process()
    for name in arguments.targets:
        target, goals = TARGETS[name]
        state = target().tabulate()
        state = state / np.linalg.norm(state)
        print(name, flush=True)
        verdicts = {}
        for peer in arguments.peers:
            kept = arguments.out / f"{name}-{peer}.json"
            enough = -1 if peer == "aqc_tensor" else min(goals)  # all of its circuits are shown
            verdicts[peer] = run_peer(python, peer, state.ravel(), kept, enough)
        for goal in goals:
            for peer in arguments.peers:
                show(peer, goal, verdicts[peer])
            show("tnprep", goal, [run_ours(state, goal, arguments.effort)])
        for verdict in verdicts.get("aqc_tensor", ()):  # at the errors that it reached
            show("aqc_tensor", verdict.infidelity, [verdict])
            ours = run_ours(state, verdict.infidelity, "normal", SHARE_OF_TIME * verdict.seconds)
            show("tnprep", verdict.infidelity, [ours])


if __name__ == "__main__":
    main()
