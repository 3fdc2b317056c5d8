"""Circuits with controls, against pytket's statevector and finite differences."""

from dataclasses import replace

import numpy as np
import pytest

from tnprep.engine.circuits.ansatz import Ansatz
from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.circuits.translation import to_pytket
from tnprep.engine.optimise.conditioned import ConditionedProblem, conditioned_states
from tnprep.engine.optimise.local_search import PricedSearch
from tnprep.objective import Lagrangian

OWN, CONTROLS = 3, 2
SIGNS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
PAIRS = np.array([[0, 1], [0, 3], [2, 4], [2, 1], [1, 3], [0, 2], [1, 4]])


def random_circuit(seed, pairs=PAIRS):
    rng = np.random.default_rng(seed)
    rotations, gates = rng.normal(size=(OWN + CONTROLS, 3)), rng.normal(size=(len(pairs), 6))
    rotations[OWN:, :2], gates[pairs[:, 1] >= OWN, 3:] = 0, (0, 0, 1)
    return Ansatz(rotations, pairs, gates, CONTROLS)


def stack(ansatz, weights=(0.1, 0.2, 0.3, 0.4)):
    return conditioned_states(ansatz, SIGNS) * np.sqrt(weights)[:, None]


def test_the_states_are_those_of_the_whole_circuit():
    ansatz = random_circuit(0)
    rotations = ansatz.rotations.copy()
    rotations[OWN:] = 0, np.pi / 2, 0
    circuit = to_pytket(Ansatz(rotations, ansatz.pairs, ansatz.gates))
    for control in range(OWN, OWN + CONTROLS):
        circuit.Rz(ansatz.rotations[control, 2] / np.pi, control)
    expected = circuit.get_statevector().reshape(2**OWN, -1).T
    for same in ansatz, absorb(ansatz):
        assert abs(np.vdot(expected, stack(same, [0.25] * 4))) == pytest.approx(1)


@pytest.mark.parametrize("single", [False, True])
def test_the_model_matches_finite_differences(single):
    ansatz, target = random_circuit(1), stack(random_circuit(2))
    model = ConditionedProblem(SIGNS, target, single=single).model(ansatz)
    state, steps = stack(ansatz).ravel(), 1e-6 * np.eye(len(ansatz.parameters))[model.free]
    moved = np.array([stack(ansatz.with_parameters(ansatz.parameters + h)).ravel() for h in steps])
    columns = (moved - state) / 1e-6
    rates = (columns @ state.conj()).imag
    metric = (columns.conj() @ columns.T).real - np.outer(rates, rates)
    np.testing.assert_allclose(model.metric, metric, atol=1e-4)
    overlap = abs(np.vdot(target, state))
    gains = (abs(moved @ target.ravel().conj()) - overlap) / 1e-6
    np.testing.assert_allclose(model.slope, gains, atol=1e-4)


def test_the_missing_gate_has_the_best_score(scoring):
    whole = random_circuit(3)
    whole.gates[2, :3] *= 0.05
    problem = ConditionedProblem(SIGNS, stack(whole), single=False)
    fit, _ = problem.fit(whole.selected(np.arange(7) != 2), iterations=20, tolerance=0.0)
    scored = scoring.insertions(problem, fit.ansatz, [[0, 0, 4], [2, 2, 4], [6, 0, 3]], 0)
    assert scored.pairs.tolist() == [[0, 4], [2, 4], [0, 3]]
    assert scored.scores.gains.argmax() == 1
    assert scored.scores.gains[1] == pytest.approx(fit.error, rel=0.1)


def test_a_priced_search_keeps_the_controls_diagonal():
    problem = ConditionedProblem(SIGNS, stack(random_circuit(4, PAIRS[:3])))
    problem = replace(problem, stand_in=problem)
    pairs = np.array([(a, b) for a in range(OWN) for b in range(a + 1, OWN + CONTROLS)])
    rng = np.random.default_rng(0)
    walk = PricedSearch(problem, random_circuit(5), Lagrangian(1e-4), pairs, np.zeros(9), rng)
    walk.balance(1e-4, 1e9, lambda: False)
    walk.wander(1e-4, 2e8, lambda: False)
    best = walk.best.ansatz
    assert best.gate_count <= 4
    assert abs(np.vdot(problem.target, stack(best))) ** 2 > 1 - 1e-4
    assert best.pairs[:, 0].max() < OWN
    assert not best.rotations[OWN:, :2].any()
    assert (best.gates[best.pairs[:, 1] >= OWN, 3:] == (0, 0, 1)).all()
