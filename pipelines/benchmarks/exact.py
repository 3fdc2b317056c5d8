"""Gates, time and growth of the `exact` method."""

from __future__ import annotations

import time
import tracemalloc

import tnprep
from pipelines.benchmarks.targets import TWELVE_QUBITS, Formula, gaussian_chain, terrain
from tnprep.engine.circuits.translation import to_pytket
from tnprep.methods.protocol import Goal
from tnprep.networks.build import build_network
from tnprep.networks.tree.comb import Comb
from tnprep.synthesis.driver import find_circuit
from tnprep.targets.target import Target

GOALS = (1e-2, 1e-4, 1e-6)
GATE_LIMITS = {"gaussian": 110, "lognormal": 110, "sinc": 110}  # at the last goal
GROWTH_LIMIT = 15  # in time and in memory, for ten times the qubits
GROWTH_GOAL = 1e-2
NETWORK_TOLERANCE = 1e-7


def gate_counts() -> bool:
    """Print the checked circuits' gates, and return whether all are within their limits."""
    print("| Target |", " | ".join(f"{goal:.0e}" for goal in GOALS), "|")
    print("|---" * (len(GOALS) + 1) + "|")
    targets = {name: formula.target() for name, formula in TWELVE_QUBITS.items()}
    passed = True
    for name, target in (targets | {"terrain": terrain()}).items():
        reports = [tnprep.prepare(target, method="exact", infidelity=goal).report for goal in GOALS]
        cells = (f"{report.two_qubit_gates} in {report.seconds:.1f} s" for report in reports)
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
        passed &= all(report.met for report in reports)
        passed &= name not in GATE_LIMITS or reports[-1].two_qubit_gates <= GATE_LIMITS[name]
    return passed


def cost(comb: Comb) -> tuple[int, float, int]:
    """Gates, CPU seconds and peak bytes. Tracing memory is slow, so it has a run of its own."""
    goal, started = Goal(infidelity=GROWTH_GOAL), time.process_time()
    gates = to_pytket(find_circuit(comb, goal).best.ansatz).n_2qb_gates()
    seconds = time.process_time() - started
    tracemalloc.start()
    find_circuit(comb, goal)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return gates, seconds, peak


def growth(name: str, small: Target, large: Target) -> bool:
    """Print how the cost grows from one network to the other, at the same total infidelity."""
    combs = [
        build_network(t, shape="comb", tolerance=NETWORK_TOLERANCE).comb for t in (small, large)
    ]
    (few, fast, light), (many, slow, heavy) = map(cost, combs)
    print(
        f"{name}, {combs[0].qubit_count} to {combs[1].qubit_count} qubits at {GROWTH_GOAL:.0e}: "
        f"{few} to {many} gates, {slow / fast:.1f} times the time ({slow:.1f} s), "
        f"{heavy / light:.1f} times the memory ({heavy / 1e6:.1f} MB)",
        flush=True,
    )
    return max(slow / fast, heavy / light) <= GROWTH_LIMIT


def main() -> int:
    gaussian = TWELVE_QUBITS["gaussian"].expression
    results = [
        gate_counts(),
        growth("One variable", *(Formula(gaussian, (qubits,)).target() for qubits in (6, 60))),
        growth("Gaussian chain", gaussian_chain(17), gaussian_chain(170)),
    ]
    print("All limits are met." if all(results) else "A limit is missed.")
    return 0 if all(results) else 1


if __name__ == "__main__":
    raise SystemExit(main())
