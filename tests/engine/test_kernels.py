"""The small kernels under a search's step, against NumPy and pytket."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy.linalg import solve_triangular

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.translation import to_pytket
from tnprep.engine.optimise.cholesky import whiten
from tnprep.engine.optimise.dense import DenseProblem, Fit
from tnprep.engine.optimise.fixed_moves import FixedAngleMoves
from tnprep.engine.optimise.gate_scoring import bordered
from tnprep.engine.statevector.one_state import find_residual
from tnprep.engine.statevector.staged_statevector import Stages


def positive(rng, size):
    root = rng.normal(size=(size, size))
    return root @ root.T / size


@pytest.mark.parametrize("size, rows", [(1, 0), (7, 30), (31, 0), (32, 1), (70, 45)])
def test_whitening_is_a_cholesky_solve(rng, size, rows):
    metric, right = positive(rng, size), rng.normal(size=(1 + rows, size))
    table, is_positive = whiten(metric, 0.01, right[0], right[1:])
    lower = np.linalg.cholesky(metric + 0.01 * np.eye(size))
    assert is_positive
    assert np.allclose(np.triu(table[:, :size]), lower.T)
    assert np.allclose(table[:, size:][:, : 1 + rows], solve_triangular(lower, right.T, lower=True))
    assert not whiten(-metric, 0.0, right[0], right[1:])[1]


@pytest.mark.parametrize("width", [2, 3, 6])
def test_a_candidate_s_score_is_its_gain_in_the_whole_system(rng, width):
    whole, slope = positive(rng, 9 + 4 * width), rng.normal(size=9 + 4 * width)
    own = 9 + np.arange(4 * width).reshape(4, width)
    corners = np.array([whole[np.ix_(rows, rows)] for rows in own])
    old, border = whole[:9, :9].copy(), whole[9:, :9].copy()
    scores = bordered(old, slope[:9], 0.0, border, corners, slope[own])
    for rows, gain, step in zip(own, scores.gains, scores.steps, strict=True):
        kept = np.r_[:9, rows]
        solved = np.linalg.solve(whole[np.ix_(kept, kept)], slope[kept])
        assert np.allclose(step, solved[9:])
        alone = slope[:9] @ np.linalg.solve(old, slope[:9])
        assert gain == pytest.approx(solved @ slope[kept] - alone)


@pytest.mark.parametrize("qubits", [3, 6])
def test_a_gate_on_any_two_bits_of_a_state(twin, rng, is_complex, qubits):
    for pair in permutations(range(qubits), 2):
        ansatz = replace(twin.random_ansatz(rng, qubits, 1, is_complex), pairs=np.array([pair]))
        state = twin.random_state(rng, 2**qubits, is_complex)
        expected = twin.simulate(ansatz, state[:, None])
        Stages(ansatz, []).apply(0, state)
        assert np.allclose(state, expected)


@pytest.mark.parametrize("size", [4, 8, 100])
def test_the_residual_is_the_target_s_part_outside_the_state(twin, rng, is_complex, size):
    state, target, residual = (twin.random_state(rng, size, is_complex) for _ in range(3))
    overlap = np.vdot(state, target)
    assert find_residual(state, target, residual) == pytest.approx(1 - abs(overlap) ** 2)
    assert np.allclose(residual, (target - overlap * state) * abs(overlap) / overlap)


def fixed_circuit(twin, rng, is_complex):
    """With the target that it prepares, and moves that may use any pair."""
    ansatz = replace(twin.random_ansatz(rng, 5, 6, is_complex), fixed_angle=True)
    ansatz.pairs[:] = [[0, 1], [1, 2], [2, 3], [0, 2], [3, 1], [1, 0]]
    state = to_pytket(ansatz).get_statevector()
    if not is_complex:
        state = (state / state[np.abs(state).argmax()] * np.abs(state).max()).real.copy()
    pairs = np.column_stack(np.triu_indices(5, 1))
    return (
        ansatz,
        DenseProblem.from_state(state),
        FixedAngleMoves(pairs, np.full(10, 0.1), 9, 0, rng),
    )


def missed(problem, ansatz: Ansatz):
    return 1 - abs(np.vdot(problem.target, to_pytket(ansatz).get_statevector())) ** 2


@pytest.mark.parametrize("count", [2, 4])
def test_new_couples_cancel(twin, rng, is_complex, count):
    ansatz, problem, moves = fixed_circuit(twin, rng, is_complex)
    trials = list(moves.trials(problem, Fit(ansatz, 1e-3), count))
    assert {trial.gate_count for trial in trials} == {6 + count}
    assert max(missed(problem, trial) for trial in trials) < 1e-12


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_a_couple_with_parallel_axes_is_removed_without_loss(twin, rng, is_complex, signs):
    ansatz, _, moves = fixed_circuit(twin, rng, is_complex)
    axes = ansatz.axes()[[3], ::-1] * np.array(signs)[:, None]
    ansatz = ansatz.inserted(np.array([4]), np.array([[2, 0]]), ansatz.gates_about(axes))
    ansatz = ansatz.selected(np.arange(6))  # so that this is the only couple
    state = np.zeros(32, complex if is_complex else float)
    state[0] = 1
    Stages(ansatz, []).apply(0, state)
    problem = DenseProblem.from_state(state)
    first = next(moves.trials(problem, Fit(ansatz, 1e-6), -2))
    assert first.gate_count == 4
    assert missed(problem, first) < 1e-12
