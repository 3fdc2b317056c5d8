"""A circuit of any angles as one of fixed-angle gates, block by block.

A *block* is a run of gates on one pair. It takes at most two fixed-angle gates if real and three
if complex, and fewer if its qubits begin there or its angles allow.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, Hole
from tnprep.engine.optimise.dense import DenseProblem, Fit
from tnprep.engine.statevector.staged_statevector import circuit_operator
from tnprep.methods.search.windows.cutting import Cut, local_circuit
from tnprep.objective import EXACT

ATTEMPTS, LAST_ATTEMPTS = 2, 20  # from random axes: with fewer gates than always suffice, and not
ITERATIONS = 60
LOST_SHARE = 0.1


def rebased(ansatz: Ansatz, error: float, rng: np.random.Generator) -> Ansatz:
    """It may differ by a share of the circuit's infidelity `error`. The caller measures that."""
    tolerance = LOST_SHARE * error / (ansatz.gate_count + 1) + EXACT
    empty = replace(Ansatz.product(ansatz.rotations), fixed_angle=True)
    if not ansatz.gate_count:
        return empty
    holes, circuits, begun = [], [], set[int]()
    for gates in _blocks(ansatz):
        qubits = sorted(ansatz.pairs[gates[0]].tolist(), key=lambda qubit: qubit not in begun)
        fed = len(begun.intersection(qubits))
        operator = circuit_operator(local_circuit(ansatz, np.array(gates), qubits, fed), fed)
        holes.append(Hole(0, tuple(qubits), fed, operator))
        circuits.append(_fitted(operator, ansatz.is_complex, tolerance, rng))
        begun.update(qubits)
    return Cut(empty, holes, circuits).joined(circuits)


def _blocks(ansatz: Ansatz) -> list[list[int]]:
    blocks: list[list[int]] = []
    latest = [-1] * ansatz.qubit_count
    for gate, (a, b) in enumerate(ansatz.pairs.tolist()):
        if not latest[a] == latest[b] >= 0:
            latest[a] = latest[b] = len(blocks)
            blocks.append([])
        blocks[latest[a]].append(gate)
    return blocks


def _fitted(
    operator: Array, is_complex: bool, tolerance: float, rng: np.random.Generator
) -> Ansatz:
    """The fewest gates for the `operator` (4, 2^fed)."""
    columns, width = operator.shape[1], 3 if is_complex else 1
    problem = DenseProblem(
        np.eye(columns, dtype=operator.dtype) / columns**0.5, operator / columns**0.5
    )
    most, fits = {1: 1, 2: 2, 4: 2 + is_complex}[columns], list[Fit]()
    for count in range(most + 1):
        for _ in range(LAST_ATTEMPTS if count == most else ATTEMPTS):
            rotations, gates = rng.normal(size=(2, width)), 2 * rng.normal(size=(count, 2 * width))
            start = Ansatz(rotations, np.tile([0, 1], (count, 1)), gates, fixed_angle=True)
            tries = ITERATIONS * (4 if count == most else 1)
            fits.append(problem.fit(start, iterations=tries, tolerance=1e-3)[0])
            if fits[-1].error <= tolerance:
                return fits[-1].ansatz
    return min(fits, key=lambda fit: fit.error).ansatz
