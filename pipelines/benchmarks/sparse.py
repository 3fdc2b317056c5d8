"""Gates, time and memory for sparse states, from the call of `prepare` to the saved folder."""

from __future__ import annotations

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import tnprep
from tnprep.targets.terms import MAX_TERMS

GOAL = 1e-10
DETERMINANT_GATES, DETERMINANT_SECONDS = 150, 10
THOUSAND_SECONDS, THOUSAND_BYTES = 60, 2e9
GROWTH_LIMIT = 15  # in time, for ten times the terms


def determinants(count: int, qubits: int = 40, electrons: int = 10) -> dict[str, float]:
    """A Hartree-Fock determinant of amplitude 0.95, and random double excitations of about 0.1."""
    rng, reference = np.random.default_rng(0), np.arange(qubits) < electrons
    state = {_text(reference): 0.95}
    while len(state) < count:
        bits = reference.copy()
        bits[rng.choice(electrons, 2, replace=False)] = False
        bits[electrons + rng.choice(qubits - electrons, 2, replace=False)] = True
        state[_text(bits)] = rng.choice([-1, 1]) * rng.uniform(0.08, 0.12)
    return state


def random_terms(count: int, qubits: int = 100) -> dict[str, float]:
    """Uniformly random bit strings, which have no structure to use, with normal amplitudes."""
    rng = np.random.default_rng(0)
    return {_text(bits): rng.normal() for bits in rng.integers(2, size=(count, qubits))}


def _text(bits: np.ndarray) -> str:
    return "".join(str(int(bit)) for bit in bits)


def measure(name: str, state: dict[str, float], method: str) -> tuple[float, float, float]:
    """Print and return the gates (infinite if the goal is missed), CPU seconds and peak bytes."""
    started = time.process_time()
    result = tnprep.prepare(state, method=method, infidelity=GOAL)
    with tempfile.TemporaryDirectory() as folder:
        result.save(Path(folder) / "result")
    seconds, report = time.process_time() - started, result.report
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    gates = report.two_qubit_gates
    print(f"| {name} | {gates:,} | {seconds:.1f} | {peak / 1e9:.2f} |", flush=True)
    return gates if report.met else np.inf, seconds, peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--limit", action="store_true", help="also the most terms allowed")
    flags = parser.parse_args()
    print("| State | Two-qubit gates | CPU seconds | Peak GB |\n|---|---|---|---|")
    gates, seconds, _ = measure("12 determinants on 40 qubits", determinants(12), flags.method)
    passed = gates <= DETERMINANT_GATES and seconds <= DETERMINANT_SECONDS
    passed &= (
        measure("1,000 determinants on 40 qubits", determinants(1000), flags.method)[0] < np.inf
    )
    before = np.inf
    for count in (100, 1000, MAX_TERMS)[: 2 + flags.limit]:
        gates, seconds, peak = measure(
            f"{count:,} random terms on 100 qubits", random_terms(count), flags.method
        )
        passed &= gates < np.inf and seconds <= GROWTH_LIMIT * before
        passed &= count != 1000 or (seconds <= THOUSAND_SECONDS and peak <= THOUSAND_BYTES)
        before = seconds
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
