"""Strongly correlated targets: gates, the sweep of the correlation, scale, and the error bars."""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import time
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

import tnprep
from pipelines.benchmarks.correlated_targets import cases, equal, neighbours, normal
from pipelines.benchmarks.process import peak_mb, warm_process
from tnprep.circuits.native import read_native
from tnprep.results.check.fidelity import QubitRoles
from tnprep.results.sampling.amplitudes import SequentialState
from tnprep.results.sampling.estimate import measure_by_sampling

GOAL, SECONDS, MEGABYTES = 1e-2, 120, 2000
CORRELATIONS = np.arange(1, 10) / 10
SWEPT = {"auto": "normal", "exact": "quick", "iqsp": "quick"}  # each method's effort
MOST_STEP, MOST_GROWTH = 2, 15
SEEDS, LEAST_COVERED = 100, 90


@dataclass(frozen=True)
class Measured:
    gates: int
    infidelity: float
    met: bool
    method: str
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        missed = "" if self.met else f", missed at {self.infidelity:.2g}"
        return (
            f"{self.gates} ({self.method}, {self.seconds:.0f} s, {self.megabytes:.0f} MB{missed})"
        )


def measure_here(
    name: str = "",
    chain: tuple[int, float] = (12, 0.8),
    as_family: bool = False,
    **options: object,
) -> list[object]:
    """A function's variables come in a random order."""
    warm_process(with_complex=True)
    case = cases()[name] if name else normal(neighbours(*chain), 4)
    target, started = case.target(as_family=as_family, shuffle=0), time.monotonic()
    report = tnprep.prepare(target, **{"infidelity": GOAL, **options}).report  # type: ignore[arg-type]
    seconds = time.monotonic() - started
    return [
        report.two_qubit_gates,
        report.infidelity,
        report.met,
        report.method,
        seconds,
        peak_mb(),
    ]


def measure(**job: object) -> Measured:
    """In a process of its own, so that the peak memory is this job's."""
    command = [sys.executable, "-m", "pipelines.benchmarks.correlated", "--job", json.dumps(job)]
    return Measured(*json.loads(subprocess.check_output(command)))


def table(flags: argparse.Namespace) -> bool:
    print("| Target | Aim | As a function | As a family |\n|---|---|---|---|")
    passed = True
    for name, case in cases().items():
        if name in (flags.targets or [name]):
            forms = [False, True] if case.family else [False]
            runs = [measure(name=name, as_family=form) for form in forms]
            print(f"| {name} | {case.reach} | {' | '.join(map(str, runs))} |", flush=True)
            passed &= all(run.met and run.gates <= case.reach for run in runs)
            passed &= all(run.seconds <= SECONDS and run.megabytes <= MEGABYTES for run in runs)
    return passed


def sweep(flags: argparse.Namespace) -> bool:
    runs: dict[str, list[Measured]] = {method: [] for method in SWEPT}
    for method, effort in SWEPT.items():
        for correlation in CORRELATIONS:
            job = {"method": method, "effort": effort, "seconds": SECONDS}
            runs[method].append(measure(chain=(12, correlation), as_family=True, **job))
            print(f"{method} at {correlation}: {runs[method][-1]}", flush=True)
            if not runs[method][-1].met:
                break
    if flags.plot:
        _plot(runs, flags.plot)
    steps = [after.gates / before.gates for before, after in pairwise(runs["auto"])]
    print(f"The largest step multiplies the gates by {max(steps):.2f}.")
    return max(steps) <= MOST_STEP and all(run.met for run in runs["auto"])


def _plot(runs: dict[str, list[Measured]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for method, found in runs.items():
        x, y = CORRELATIONS[: len(found)], [run.gates for run in found]
        (line,) = axes.semilogy(x, y, "o-", label=method)
        if not found[-1].met:
            axes.plot(x[-1], y[-1], "o", color=line.get_color(), markerfacecolor="white")
            text = f"misses: {found[-1].infidelity:.2g}"
            axes.annotate(text, (x[-1], y[-1]), xytext=(6, 4), textcoords="offset points")
    axes.set(xlabel="Correlation of neighbours", ylabel="Two-qubit gates for an infidelity of 0.01")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def scale(flags: argparse.Namespace) -> bool:
    goals = {count: 1 - (1 - GOAL) ** (count / 12) for count in (12, 120)}
    few, many = (measure(chain=(count, 0.8), infidelity=goal) for count, goal in goals.items())
    growth = many.seconds / few.seconds, many.megabytes / few.megabytes
    print(f"12 variables: {few}\n120 variables: {many}")
    print("{:.1f} times the time and {:.1f} times the memory".format(*growth))
    return few.met and many.met and max(growth) <= MOST_GROWTH


def error_bars(flags: argparse.Namespace) -> bool:
    """The check by sampling beside the statevector, also with a bump that the circuit lacks."""
    passed = True
    for covariance in neighbours(4, 0.8), equal(4, 0.5):
        case = normal(covariance, 4)
        result = tnprep.prepare(
            case.target(), method="conditional", effort="quick", infidelity=GOAL
        )
        state = SequentialState.of(read_native(result.circuit.to_dict()))
        roles = QubitRoles.of(result.report.data_qubits, {})
        for height in 0, 0.05:

            def density(x, case=case, height=height):  # type: ignore[no-untyped-def]
                return case.density(x) + height * np.exp(-np.sum((x - [2, -2, 2, -2]) ** 2, axis=1))

            target = tnprep.as_target(density, case.grid, encoding="probability")
            values = target.tabulate().ravel() / np.linalg.norm(target.tabulate())
            truth = 1 - abs(np.vdot(values, result.statevector().ravel())) ** 2
            runs = (measure_by_sampling(state, roles, target, None, seed) for seed in range(SEEDS))
            found = [run.measured for run in runs]
            covered = sum(abs(m.infidelity - truth) <= 2 * m.infidelity_error for m in found)
            print(f"True error {truth:.4f}: within two standard errors {covered} times", flush=True)
            passed &= covered >= LEAST_COVERED
    return passed


PARTS = {part.__name__: part for part in (table, sweep, scale, error_bars)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--targets", nargs="+", choices=cases())
    parser.add_argument("--plot", type=Path, help="a PNG file for the sweep")
    parser.add_argument("--job", type=json.loads, help=argparse.SUPPRESS)
    flags = parser.parse_args()
    if flags.job is not None:
        print(json.dumps(measure_here(**flags.job)))
        return 0
    return int(False in [PARTS[part](flags) for part in flags.parts])


if __name__ == "__main__":
    sys.exit(main())
