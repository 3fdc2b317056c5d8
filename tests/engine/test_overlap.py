import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from tnprep.engine.circuits.ansatz import Ansatz, Hole
from tnprep.engine.circuits.local_gauge import absorb
from tnprep.engine.circuits.translation import to_pytket
from tnprep.engine.contraction.comb_overlap import Contraction
from tnprep.engine.contraction.tape import TooWideError
from tnprep.engine.optimise.lbfgs import minimise
from tnprep.engine.optimise.noisy import polish, under_noise
from tnprep.engine.statevector.adjoint import Adjoint
from tnprep.engine.statevector.staged_statevector import circuit_operator, gate_slopes
from tnprep.networks.tree.comb import Comb
from tnprep.noise.model import load_noise


@pytest.fixture(params=["tape", "statevector"])
def overlap_of(request, twin):
    if request.param == "tape":
        return lambda state, *circuit: Contraction(twin.as_comb(state), *circuit)
    return Adjoint


@pytest.mark.parametrize("gates", [0, 3, 14])
def test_gradient_matches_torch_autograd(twin, rng, is_complex, overlap_of, gates):
    ansatz = twin.random_ansatz(rng, 6, gates, is_complex)
    ansatz.gates[:1, :3] = 0  # a new gate starts at the identity
    target = twin.random_state(rng, 64, is_complex)
    loss, gradient = overlap_of(target, ansatz).loss_and_gradient(ansatz.parameters)
    expected_loss, expected = twin.autograd(ansatz, target)
    assert loss == pytest.approx(expected_loss, abs=1e-9)
    assert np.allclose(gradient, expected, atol=1e-8)


@pytest.mark.parametrize(("qubits", "single"), [(2, False), (4, True), (8, False), (8, True)])
def test_the_statevector_at_any_width_and_precision(twin, rng, is_complex, qubits, single):
    ansatz = twin.random_ansatz(rng, qubits, 40, is_complex)
    target = twin.random_state(rng, 2**qubits, is_complex)
    loss, gradient = Adjoint(target, ansatz, single=single).loss_and_gradient(ansatz.parameters)
    expected_loss, expected = twin.autograd(ansatz, target)
    assert loss == pytest.approx(expected_loss, abs=1e-3 if single else 1e-9)
    assert np.allclose(gradient, expected, atol=(1e-4 if single else 1e-9) * abs(expected).max())


def test_slopes_are_those_of_a_new_gate(twin, rng, is_complex):
    ansatz = twin.random_ansatz(rng, 4, 6, is_complex)
    target = twin.random_state(rng, 16, is_complex)
    slopes = gate_slopes(target, ansatz, np.array([0, 2, 6]))
    for moment, position, pair in (0, 0, (0, 3)), (1, 2, (2, 1)), (2, 6, (1, 3)):
        gate = np.array([[0, 0, 0, 0.6, 0, 0.8]] if is_complex else [[0.0, 0.0]])
        grown = ansatz.inserted(np.array([position]), np.array([pair]), gate)
        loss, gradient = twin.autograd(grown, target)
        expected = -np.exp(-loss) * grown.with_parameters(gradient).gates[position, :3]
        axis = gate[0, 3:] if is_complex else [1]
        assert np.allclose(slopes[moment, *pair] @ axis, expected, atol=1e-6)


def test_lbfgs_crosses_rosenbrocks_valley():
    x, loss, _ = minimise(lambda x: (rosen(x), rosen_der(x)), -np.ones(3) / 2, 200, lambda: False)
    assert loss < 1e-16 and np.allclose(x, 1)


def test_environment_gives_the_overlap_for_any_operator(twin, rng, is_complex, overlap_of):
    outside = twin.random_ansatz(rng, 5, 4, is_complex)
    outside.pairs[:] = [[0, 1], [1, 2], [2, 3], [4, 0]]
    inside, other = (twin.random_ansatz(rng, 3, 4, is_complex) for _ in range(2))
    target = twin.random_state(rng, 32, is_complex)
    hole = Hole(2, (1, 2, 4), 2, circuit_operator(inside, 2))
    (environment,) = overlap_of(target, outside, [hole]).environments()

    steps = [step for step in twin.unitaries(outside) if step[1] != (4,)]
    steps[6:6] = [(u, tuple(hole.qubits[q] for q in on)) for u, on in twin.unitaries(other)]
    cube = np.eye(32)[0].reshape((2,) * 5)
    for matrix, qubits in steps:
        cube = twin.apply(matrix, qubits, cube)
    assert (environment * circuit_operator(other, 2)).sum() == pytest.approx(np.vdot(target, cube))


def test_a_network_too_wide_for_memory_is_refused(twin, rng):
    zero = np.array([1.0, 0.0]).reshape(1, 2, 1)
    comb = Comb((np.ones((1, 1, 1)),), ((zero,) * 60,), (tuple(range(60)),))
    with pytest.raises(TooWideError):
        Contraction(comb, twin.random_ansatz(rng, 60, 900, False))


def test_folding_and_translation_keep_the_state(twin, rng, is_complex):
    small = twin.random_ansatz(rng, 5, 9, is_complex)
    ansatz = Ansatz(small.rotations, small.pairs, 3 * small.gates)
    folded, state = absorb(ansatz), twin.simulate(ansatz)
    assert folded.angles.max() <= np.pi / 2 < ansatz.angles.max()
    assert twin.infidelity(folded, state) < 1e-13
    assert abs(np.vdot(to_pytket(ansatz).get_statevector(), state)) == pytest.approx(1)


def density_infidelity(twin, ansatz, target, noise):
    count = ansatz.qubit_count
    density = np.eye(4**count)[0].reshape((2,) * 2 * count)

    def conjugated(matrix, qubits):
        rows = twin.apply(matrix, qubits, density)
        return twin.apply(matrix.conj(), tuple(count + q for q in qubits), rows)

    rates = [0] * count + list(noise.pauli_rate(ansatz.angles))
    for (matrix, qubits), rate in zip(twin.unitaries(ansatz), rates, strict=True):
        density = conjugated(matrix, qubits)
        for qubit in qubits:
            errors = sum(conjugated(pauli, (qubit,)) for pauli in twin.PAULIS)
            density = (1 - 3 * rate) * density + rate * errors
    return 1 - np.vdot(target, density.reshape(2**count, -1) @ target).real


def test_noise_estimate_and_fit_against_a_density_matrix(twin, rng, is_complex, overlap_of):
    ansatz, noise = absorb(twin.random_ansatz(rng, 4, 12, is_complex)), load_noise("H2-2")
    target = twin.simulate(ansatz) if is_complex else twin.simulate(ansatz).real
    target = target + 0.02 * twin.random_state(rng, 16, is_complex)
    target /= np.linalg.norm(target)
    overlap, before = overlap_of(target, ansatz), density_infidelity(twin, ansatz, target, noise)
    assert under_noise(overlap, ansatz, noise).cost == pytest.approx(before, rel=3e-3)

    fit, _ = polish(overlap, ansatz, noise, iterations=200, should_stop=lambda: False)
    assert fit.cost == pytest.approx(density_infidelity(twin, fit.ansatz, target, noise), rel=3e-3)
    assert fit.cost < 0.85 * before
