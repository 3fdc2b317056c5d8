"""First circuits for a link: one shape for all settings, or that shape shifted by the parents.

A shift is a phase in Fourier space. One that is linear in the controls costs a gate for each pair
of a control and a bit of the frequency, and most of those are too small to keep.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tnprep.engine.circuits.ansatz import Ansatz, Array, random_gates
from tnprep.engine.circuits.local_gauge import Turn, absorb, bloch_matrices
from tnprep.engine.optimise.conditioned import ConditionedProblem
from tnprep.engine.optimise.local_search import PricedSearch
from tnprep.engine.parallel.worker import ShouldStop
from tnprep.objective import Lagrangian

SHAPE_ATTEMPTS, SHAPE_WORK = 3, 2e8
KEPT_SHARE = 0.5  # of the price: the fit may find more use for a gate than the linear model does
UNEXPLAINED = 0.5
RIDGE = 1e-6
_HADAMARD = np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]], float)  # on the Bloch sphere


@dataclass(frozen=True, eq=False)
class ShiftedShape:
    """Each row is about the inverse transform of `spectrum`, moved by offset + slopes · signs.

    Lengths are in grid steps. `misfit` is the weight that no such shape holds.
    """

    spectrum: Array
    offset: float
    slopes: Array
    misfit: float


def shifted_shape(problem: ConditionedProblem) -> ShiftedShape:
    size, weights = problem.target.shape[1], problem.weights
    features, values = np.column_stack([np.ones(len(weights)), problem.signs]), np.arange(size)
    gram = features.T @ (weights[:, None] * features) + RIDGE * np.eye(features.shape[1])
    line = np.linalg.solve(gram, features.T @ (np.abs(problem.target) ** 2 @ values))
    frequencies = 2 * np.pi / size * (values - (size - 1) / 2)
    spectra = problem.target @ np.exp(-1j * np.outer(values, frequencies)) / np.sqrt(size)
    spectrum, held = _principal_row(spectra * np.exp(1j * np.outer(features @ line, frequencies)))
    return ShiftedShape(spectrum, float(line[0]), line[1:], max(1 - held, 0.0))


def shifts_explain(problems: Sequence[ConditionedProblem]) -> bool:
    """Whether shifted shapes miss much less than shapes that ignore the parents."""
    plain = sum(1 - _principal_row(problem.target)[1] for problem in problems)
    return sum(shifted_shape(problem).misfit for problem in problems) < UNEXPLAINED * plain


def plain_start(
    problem: ConditionedProblem, price: float, rng: np.random.Generator, should_stop: ShouldStop
) -> tuple[Ansatz, float]:
    """The best state for all settings alike, and the weight that it misses."""
    row, held = _principal_row(problem.target)
    own = _prepared(row, max(price, (1 - held) / 100), problem.single, rng, should_stop)
    return with_controls(own, problem.controls), 1 - held


def shifted_start(
    problem: ConditionedProblem, price: float, rng: np.random.Generator, should_stop: ShouldStop
) -> Ansatz:
    """The spectrum, the phases that shift it, and a quantum Fourier transform."""
    shape, count = shifted_shape(problem), problem.own_qubits
    # Qubit b holds the frequency's bit of weight 2^b, so that the transform needs no swaps.
    reversed_bits = shape.spectrum.reshape([2] * count).T.ravel()
    first = _prepared(reversed_bits, price / 2, problem.single, rng, should_stop)
    rates = 2 * np.pi * 2.0 ** (np.arange(count) - count)  # of the phase, per step of the shift
    pairs, angles = first.pairs.tolist(), []
    turns: list[Turn] = [(len(pairs), b, _about_z(-rates[b] * shape.offset)) for b in range(count)]
    shifts = _worthwhile(problem, reversed_bits, -np.outer(shape.slopes, rates), price)
    for control, qubit in zip(*shifts.nonzero(), strict=True):
        pairs.append([qubit, count + control])
        angles.append(shifts[control, qubit])
    for b in reversed(range(count)):
        turns.append((len(pairs), b, _HADAMARD))
        for a in range(b):  # a controlled phase
            half = np.pi / 2 ** (b - a + 1)
            turns += [(len(pairs), qubit, _about_z(half)) for qubit in (a, b)]
            pairs.append([a, b])
            angles.append(-half)
    turns += [
        (len(pairs), b, _about_z(np.pi * (1 - 2**count) / 2 ** (b + 1))) for b in range(count)
    ]
    gates = np.vstack([first.gates, np.outer(angles, np.eye(6)[2]) + np.eye(6)[5]])
    whole = Ansatz(first.rotations, np.array(pairs, np.int64).reshape(-1, 2), gates)
    return absorb(with_controls(whole, problem.controls), turns)


def with_controls(ansatz: Ansatz, controls: int) -> Ansatz:
    rotations = np.vstack([ansatz.rotations, np.zeros((controls, 3))])
    return Ansatz(rotations, ansatz.pairs, ansatz.gates, controls)


def _worthwhile(problem: ConditionedProblem, spectrum: Array, angles: Array, price: float) -> Array:
    """The angles (controls, qubits) after optimal brain surgeon on the variance of the phase."""
    bits = np.indices([2] * problem.own_qubits).reshape(problem.own_qubits, -1).T
    factors = _precision(problem.signs, problem.weights), _precision(2 * bits, abs(spectrum) ** 2)
    inverse, flat = 4 * np.kron(*factors), angles.ravel().copy()
    left = np.ones(len(flat), bool)
    while left.any():
        losses = flat[left] ** 2 / inverse.diagonal()[left]
        if losses.min() > KEPT_SHARE * price:
            break
        gone = np.flatnonzero(left)[losses.argmin()]
        column = inverse[gone] / inverse[gone, gone]
        flat -= flat[gone] * column
        inverse -= np.outer(inverse[gone], column)
        left[gone] = False
    return np.asarray((flat * left).reshape(angles.shape))


def _precision(columns: Array, weights: Array) -> Array:
    centred = columns - weights @ columns
    return np.linalg.inv(centred.T @ (weights[:, None] * centred) + RIDGE * np.eye(len(centred.T)))


def _prepared(
    state: Array, price: float, single: bool, rng: np.random.Generator, should_stop: ShouldStop
) -> Ansatz:
    """A short circuit for one small state, pruned from staircases."""
    problem = ConditionedProblem(np.ones((1, 0)), state[None], single=single)
    count, objective = problem.own_qubits, Lagrangian(price)
    pairs, found = np.column_stack(np.triu_indices(count, 1)), []
    stairs = np.column_stack([np.arange(count - 1), np.arange(1, count)]).repeat(2, axis=0)
    for _ in range(SHAPE_ATTEMPTS):
        start = Ansatz.product(rng.normal(size=(count, 3)))
        start = Ansatz(start.rotations, stairs, random_gates(start, len(stairs), 0.3, rng))
        if count == 1:
            return problem.fit(start, iterations=100, tolerance=0.0)[0].ansatz
        walk = PricedSearch(problem, start, objective, pairs, np.diff(pairs)[:, 0], rng)
        walk.balance(price, SHAPE_WORK, should_stop)
        found.append(walk.best)
    return absorb(min(found, key=objective.rank).ansatz)


def _principal_row(rows: Array) -> tuple[Array, float]:
    """The unit vector that is nearest to all rows, and the weight that it holds."""
    weights, vectors = np.linalg.eigh(rows.T @ rows.conj())
    return vectors[:, -1], float(weights[-1])


def _about_z(angle: float) -> Array:
    return np.asarray(bloch_matrices(np.array([0, 0, angle])))
