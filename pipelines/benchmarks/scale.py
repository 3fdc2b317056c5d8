"""How the search scales: ten times the variables, and two cores against one."""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
from dataclasses import asdict, dataclass

import tnprep
from pipelines.benchmarks.process import peak_mb, warm_process
from pipelines.benchmarks.targets import TWELVE_QUBITS, gaussian_chain
from tnprep.methods.protocol import Effort

ERROR_PER_VARIABLE = 4.3e-3 / 17
_THREADS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


@dataclass(frozen=True)
class Measured:
    gates: int
    infidelity: float
    seconds: float
    peak_mb: float
    idle_mb: float  # the peak before the job, with the libraries loaded

    def __str__(self) -> str:
        return (
            f"{self.gates} gates, infidelity {self.infidelity:.3g}, {self.seconds:.1f} s, "
            f"{self.peak_mb:.0f} MB ({self.idle_mb:.0f} MB before the job)"
        )


def measure_here(name: str, effort: Effort) -> Measured:
    """`name` is one of the twelve-qubit targets, or the number of a Gaussian's variables."""
    warm_process()
    idle = peak_mb()
    if name in TWELVE_QUBITS:
        target, goal = TWELVE_QUBITS[name].target(), 1e-3
    else:
        target, goal = gaussian_chain(int(name)), ERROR_PER_VARIABLE * int(name)
    report = tnprep.prepare(target, infidelity=goal, effort=effort).report
    return Measured(report.two_qubit_gates, report.infidelity, report.seconds, peak_mb(), idle)


def measure(name: str, effort: Effort, cores: int) -> Measured:
    """The same in a process of its own, so that the peak memory is this job's."""
    command = [sys.executable, "-m", "pipelines.benchmarks.scale", "--job", name, effort]
    threads = dict.fromkeys(_THREADS, str(cores))
    measured = Measured(**json.loads(subprocess.check_output(command, env=os.environ | threads)))
    label = name if name in TWELVE_QUBITS else f"{name} variables"
    print(f"{label}, {effort}, cores {cores}: {measured}", flush=True)
    return measured


def variables() -> None:
    few, many = measure("17", "quick", 2), measure("170", "quick", 2)
    time, memory = many.seconds / few.seconds, many.peak_mb / few.peak_mb
    print(f"  170 / 17: {time:.1f} times the time, {memory:.1f} times the memory")


def cores() -> None:
    for name in "student", "4", "17":
        one, two = measure(name, "normal", 1), measure(name, "normal", 2)
        print(f"  two cores are {one.seconds / two.seconds:.2f} times as fast")


PARTS = {"variables": variables, "cores": cores}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--job", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.job:
        print(json.dumps(asdict(measure_here(*arguments.job))))
        return
    for part in arguments.parts:
        PARTS[part]()


if __name__ == "__main__":
    main()
