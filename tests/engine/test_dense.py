from dataclasses import replace

import numpy as np
import pytest

from tnprep.engine.optimise.dense import DenseProblem


def fitted(problem, ansatz):
    return problem.fit(ansatz, iterations=300, tolerance=1e-12)[0]


def nudged(ansatz, rng, size):
    return ansatz.with_parameters(
        ansatz.parameters + size * rng.normal(size=ansatz.parameters.size)
    )


def state_problem(twin, ansatz):
    state = twin.simulate(ansatz)
    return DenseProblem.from_state(state if ansatz.is_complex else state.real.copy())


@pytest.mark.parametrize("fed, spectators", [(0, 1), (2, 4), (4, 2)])
@pytest.mark.parametrize("single, tolerance", [(False, 1e-8), (True, 1e-5)])
def test_model_matches_finite_differences(
    twin, rng, is_complex, fed, spectators, single, tolerance
):
    ansatz = twin.random_ansatz(rng, 4, 7, is_complex)
    source = twin.random_state(rng, (2**fed, spectators), is_complex)
    target = twin.random_state(rng, (16, spectators), is_complex)
    problem = DenseProblem(source, target, single)
    shifts = 1e-5 * np.eye(ansatz.parameters.size)
    up, down = (
        [ansatz.with_parameters(ansatz.parameters + s * d) for d in shifts] for s in (1, -1)
    )
    sides = list(zip(up, down, strict=True))
    jacobian = np.array([twin.simulate(a, source) - twin.simulate(b, source) for a, b in sides])
    state = twin.simulate(ansatz, source)
    jacobian = (jacobian - np.outer(jacobian @ state.conj(), state)) / 2e-5
    errors = np.array([[twin.infidelity(side, target, source) for side in both] for both in sides])
    model, error = problem.model(ansatz), twin.infidelity(ansatz, target, source)

    assert problem.fit(ansatz, iterations=0, tolerance=0)[0].error == pytest.approx(
        error, abs=1e-13
    )
    assert np.allclose(model.metric, (jacobian.conj() @ jacobian.T).real, atol=tolerance)
    gradient = (errors[:, 0] - errors[:, 1]) / 2e-5
    assert np.allclose(-2 * model.slope * np.sqrt(1 - error), gradient, atol=tolerance)


@pytest.mark.parametrize("fed, spectators", [(0, 1), (1, 2), (3, 4)])
@pytest.mark.parametrize("gates", [0, 3, 12])
def test_new_gates_cross_the_old_as_if_they_were_in_the_circuit(
    twin, rng, is_complex, fed, spectators, gates
):
    ansatz = twin.random_ansatz(rng, 7, gates, is_complex)
    source = twin.random_state(rng, (2**fed, spectators), is_complex)
    problem = DenseProblem(source, twin.random_state(rng, (128, spectators), is_complex))
    pairs = np.array([rng.permutation(7)[:2] for _ in range(20)])
    slots = np.column_stack([np.sort(rng.integers(gates + 1, size=20)), pairs])
    model, kinds = problem.model(ansatz, slots), [2, 5, 8] if is_complex else [0, 1]
    identity = np.array([[0, 0, 0, 0, 0, 1.0]]) if is_complex else np.zeros((1, 2))
    for k, slot in enumerate(slots[:, None]):
        whole = problem.model(ansatz.inserted(slot[:, 0], slot[:, 1:], identity))
        own = ansatz.rotations.size + slot[0, 0] * identity.size + np.arange(identity.size)
        new = own[: len(kinds)]
        assert np.allclose(model.crossings[k, kinds], np.delete(whole.metric[new], own, axis=1))
        assert np.allclose(
            model.new_metrics[k][np.ix_(kinds, kinds)], whole.metric[np.ix_(new, new)]
        )
        assert np.allclose(model.new_slopes[k, kinds], whole.slope[new])


def test_fit_recovers_a_circuit_to_rounding(twin, rng, is_complex):
    truth = twin.random_ansatz(rng, 5, 6, is_complex)
    problem = state_problem(twin, truth)
    fit = fitted(problem, nudged(truth, rng, 0.05))
    assert fit.error < 1e-20
    assert twin.infidelity(fit.ansatz, problem.target) < 1e-13


def test_priced_fit_is_a_minimum_of_infidelity_plus_angles(twin, rng, is_complex):
    truth = twin.random_ansatz(rng, 4, 4, is_complex)
    problem = replace(state_problem(twin, truth), angle_price=0.01)

    def cost(ansatz):
        return twin.infidelity(ansatz, problem.target) + 0.01 * np.hypot(ansatz.angles, 0.02).sum()

    fit = fitted(problem, truth)
    assert fit.cost == pytest.approx(cost(fit.ansatz))
    assert fit.cost < cost(truth) - 1e-4
    assert all(cost(nudged(fit.ansatz, rng, 3e-3)) > fit.cost for _ in range(10))


def test_scores_predict_what_refitting_does(twin, scoring, rng, is_complex):
    truth = twin.random_ansatz(rng, 6, 7, is_complex)
    truth.pairs[:] = [[0, 1], [3, 4], [1, 2], [2, 3], [4, 5], [0, 2], [5, 3]]
    truth.gates[3, :3] *= 0.01  # the only link between the two halves
    problem = state_problem(twin, truth)
    loss, rest = scoring.removal(problem, fitted(problem, truth).ansatz, 3, 1e-6)
    smaller = fitted(problem, rest)
    assert smaller.error > 1e-9
    assert loss == pytest.approx(smaller.error, rel=0.1)

    insertions = scoring.insertions(problem, smaller.ansatz, [[3, *truth.pairs[3]]], 1e-9)
    best = [insertions.scores.gains.argmax()]
    grown = smaller.ansatz.inserted(
        insertions.positions[best], insertions.pairs[best], insertions.gates[best]
    )
    assert 0.3 * smaller.error < insertions.scores.gains.max() < 1.05 * smaller.error
    assert fitted(problem, grown).error < smaller.error - 0.9 * insertions.scores.gains.max()
