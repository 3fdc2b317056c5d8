"""The fit of a block's gates, against dense NumPy."""

import numpy as np
import pytest

from tnprep.engine.optimise.disentangler import SubspaceProblem


def leaked(twin, ansatz, target, fresh):
    """What the circuit's inverse leaves outside |0⟩ of the fresh wires, as real numbers."""
    unitary = twin.simulate(ansatz, np.eye(len(target))).reshape(len(target), -1)
    return (unitary.conj().T @ target)[len(target) >> fresh :].ravel().view(float)


def random_block(twin, rng, wires, gates, fresh, is_complex):
    ansatz = twin.random_ansatz(rng, wires, gates, is_complex)
    ansatz.rotations[fresh:] = 0
    return ansatz


@pytest.mark.parametrize("fresh", [1, 2])
def test_model_matches_finite_differences(twin, rng, is_complex, fresh):
    ansatz = random_block(twin, rng, 3, 4, fresh, is_complex)
    ansatz.gates[1, :3] = 0  # a gate at the identity
    target, x = twin.random_state(rng, (8, 3), is_complex), ansatz.parameters
    up, down = (
        np.array([leaked(twin, ansatz.with_parameters(x + d), target, fresh) for d in shifts])
        for shifts in (1e-5 * np.eye(len(x)), -1e-5 * np.eye(len(x)))
    )
    jacobian, residual = (up - down) / 2e-5, leaked(twin, ansatz, target, fresh)
    jacobian[ansatz.rotations[:fresh].size : ansatz.rotations.size] = 0  # these stay fixed
    problem = SubspaceProblem(target, fresh)
    model = problem.model(ansatz)

    error = problem.fit(ansatz, iterations=0, tolerance=0.0)[0].error
    assert error == pytest.approx(residual @ residual, abs=1e-13)
    assert np.allclose(model.metric, jacobian @ jacobian.T, rtol=0, atol=1e-9)
    assert np.allclose(model.slope, -jacobian @ residual, rtol=0, atol=1e-9)


def test_scores_predict_what_refitting_does(twin, scoring, rng, is_complex):
    truth = random_block(twin, rng, 5, 4, 3, is_complex)
    truth.pairs[:] = [[3, 0], [4, 1], [0, 1], [1, 2]]
    truth.gates[2, :3] *= 0.01  # the only link between the two halves
    span = twin.simulate(truth, np.eye(32)).reshape(32, 32)[:, :4] / 2
    problem = SubspaceProblem(span if is_complex else span.real, fresh=3)

    def fitted(ansatz):
        return problem.fit(ansatz, iterations=300, tolerance=1e-12)[0]

    loss, rest = scoring.removal(problem, truth, 2, 1e-6)
    smaller = fitted(rest)
    assert smaller.error > 1e-9
    assert loss == pytest.approx(smaller.error, rel=0.1)

    insertions = scoring.insertions(problem, smaller.ansatz, [[2, 0, 1]], 1e-9)
    best = [insertions.scores.gains.argmax()]
    grown = smaller.ansatz.inserted(
        insertions.positions[best], insertions.pairs[best], insertions.gates[best]
    )
    assert 0.3 * smaller.error < insertions.scores.gains.max() < 1.05 * smaller.error
    assert fitted(grown).error < smaller.error - 0.9 * insertions.scores.gains.max()
