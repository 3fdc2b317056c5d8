"""Fig. 5 of Ballarín et al.: IQSP against the LCU methods at equal maximum error."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import tnprep
from pipelines.benchmarks.targets import DATA, TWELVE_QUBITS
from pipelines.papers.table import Cell, print_table
from tnprep.circuits.native import read_native
from tnprep.devices.lowering import lower
from tnprep.methods.protocol import Goal, Problem
from tnprep.methods.registry import load_method, load_options
from tnprep.networks.build import build_network
from tnprep.results.check.fidelity import QubitRoles, accepted_state

# Our name for each target, its name in the published table, and the method that was used there.
CASES = (("ricker", "ricker", "lcu-chebyshev"), ("student", "student-t", "lcu-fourier"))
DEGREES = (1, 3, 7, 15, 31)  # those whose gate counts are published


@dataclass(frozen=True)
class Point:
    """A circuit's size, and Eq. 15 for a function whose peak is 1."""

    gates: int
    max_error: float


def measure(problem: Problem, method: str, goal: Goal, **options: Any) -> Point:
    """An LCU circuit's state is taken from its series, since it has up to 28 qubits."""
    build = load_method(method)
    proposal = build(problem, goal, load_options(method)(**options), lambda update: None)
    native = read_native(lower(proposal.circuit).to_dict())
    if proposal.prediction:
        state = proposal.prediction.comb.to_dense()
    else:
        state = accepted_state(native, QubitRoles.of(proposal.data_qubits, proposal.postselect))
    values = problem.target.tabulate().ravel()
    overlap = np.vdot(state, values)
    rescaled = state * overlap / abs(overlap) * np.linalg.norm(values) / np.linalg.norm(state)
    return Point(native.two_qubit_gates, float(np.abs(values - rescaled).max()))


def _published_gates(name: str, qubits: int) -> dict[int, int]:
    with (DATA / "lcu-published.csv").open(encoding="utf-8", newline="") as file:
        return {
            int(row["degree"]): int(row["two_qubit_gates"])
            for row in csv.DictReader(file)
            if (row["target"], int(row["qubits_per_variable"])) == (name, qubits)
        }


def _rows(quick: bool) -> Iterator[list[Cell]]:
    qubits, goal = (4, Goal(effort="quick")) if quick else (6, Goal())
    for name, published_name, method in CASES:
        target = tnprep.as_target(TWELVE_QUBITS[name].expression, tnprep.Grid([qubits] * 2))
        problem = Problem(target, build_network(target, tolerance=1e-14))
        published = _published_gates(published_name, qubits)
        series = {
            d: measure(problem, method, goal, degree=d) for d in DEGREES[: 3 if quick else None]
        }
        for layers in (1,) if quick else (1, 2, 3, 4):
            ours = measure(problem, "iqsp", goal, layers=layers)
            row: list[Cell] = [name, layers, ours.gates, ours.max_error]
            degree = next((d for d in series if series[d].max_error <= ours.max_error), None)
            if degree is None:
                yield [*row, None, None, None, None]
            else:
                rival = series[degree]
                yield [*row, degree, rival.max_error, rival.gates, published.get(degree)]


def print_comparison(quick: bool) -> None:
    """Beside each IQSP circuit, the lowest published degree of the series that is as accurate."""
    header = ["Target", "Layers", "Gates", "Maximum error"]
    header += ["LCU degree", "Maximum error", "Our LCU gates", "Published LCU gates"]
    print_table("IQSP against LCU (published: about ten times fewer gates)", header, _rows(quick))
