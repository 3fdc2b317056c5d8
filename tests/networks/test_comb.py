import functools
import io
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tnprep.errors import InputError
from tnprep.networks.tree import densities
from tnprep.networks.tree.comb import Comb
from tnprep.networks.tree.linalg import svd

quick = settings(derandomize=True, deadline=None, max_examples=25)


def random_comb(layout, seed, is_complex=False, bond=4):
    rng = np.random.default_rng(seed)

    def tensor(*shape):
        return rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)

    along = [1, *rng.integers(1, bond + 1, len(layout) - 1), 1]
    spine, teeth = [], []
    for t, row in enumerate(layout):
        down = [*rng.integers(1, bond + 1, len(row)), 1]
        spine.append(tensor(along[t], down[0], along[t + 1]))
        teeth.append([tensor(down[j], 2, down[j + 1]) for j in range(len(row))])
    return Comb(spine, teeth, layout)


@st.composite
def combs(draw):
    lengths = draw(st.lists(st.integers(1, 3), min_size=1, max_size=3))
    order = iter(draw(st.permutations(range(sum(lengths)))))
    layout = [[next(order) for _ in range(length)] for length in lengths]
    return random_comb(layout, draw(st.integers(0, 999)), draw(st.booleans()))


def all_bits(count):
    return np.array(list(itertools.product((0, 1), repeat=count)), np.uint8)


def by_definition(comb):
    def amplitude(bits):
        left = np.ones(1)
        for joint, tooth, row in zip(comb.spine, comb.teeth, comb.qubits, strict=True):
            below = np.ones(1)
            for tensor, qubit in zip(tooth[::-1], row[::-1], strict=True):
                below = tensor[:, bits[qubit]] @ below
            left = np.einsum("l,ldr,d->r", left, joint, below)
        return left[0]

    return np.array([amplitude(bits) for bits in all_bits(comb.qubit_count)])


@quick
@given(combs())
def test_contractions_follow_the_definition(comb):
    state = by_definition(comb)
    other = random_comb(comb.qubits, 1000, is_complex=True)
    assert np.allclose(comb.to_dense(), state)
    assert np.allclose(comb.amplitudes(all_bits(comb.qubit_count)), state)
    assert np.isclose(comb.norm(), np.linalg.norm(state))
    assert np.isclose(comb.overlap(other), np.vdot(state, by_definition(other)))


@quick
@given(combs(), st.sampled_from([0, 1e-3, 0.05, 0.4]))
def test_rounding_keeps_the_tolerance_and_the_phase(comb, tolerance):
    state, result = by_definition(comb), by_definition(comb.rounded(tolerance))
    overlap = np.vdot(state, result) / np.linalg.norm(state)
    assert np.isclose(np.linalg.norm(result), 1)
    assert overlap.real >= np.sqrt(1 - tolerance) - 1e-12
    assert comb.rounded(0, max_bond=2).max_bond <= 2


def test_rounding_drops_exactly_the_light_branch():
    first = np.diag([1.0, 0.01]).reshape(1, 2, 2)
    comb = Comb([np.ones((1, 1, 1))], [[first, np.eye(2).reshape(2, 2, 1)]], [[0, 1]])
    assert comb.rounded(0.9e-4).max_bond == 2
    assert comb.rounded(1.1e-4).max_bond == 1


@quick
@given(combs(), st.randoms(use_true_random=False))
def test_marginals_and_samples_follow_the_probabilities(comb, random):
    count = comb.qubit_count
    probabilities = abs(by_definition(comb)) ** 2
    probabilities /= probabilities.sum()
    qubits = random.sample(range(count), random.randint(1, count))
    expected = np.einsum(probabilities.reshape((2,) * count), range(count), qubits)
    assert np.allclose(comb.marginal(qubits), expected.reshape(-1))
    outcomes = comb.sample(10_000, np.random.default_rng(0)) @ 2 ** np.arange(count)[::-1]
    found = np.bincount(outcomes, minlength=2**count)
    assert (abs(found - 10_000 * probabilities) <= 5 * np.sqrt(10_000 * probabilities) + 3).all()


@quick
@given(combs())
def test_survives_quimb_and_a_file(comb):
    state, network = by_definition(comb), comb.to_quimb()
    names = [f"k{qubit}" for qubit in range(comb.qubit_count)]
    assert np.allclose(network.to_dense(names, optimize="greedy").reshape(-1), state)
    file = io.BytesIO()
    np.savez(file, **comb.to_arrays())
    file.seek(0)
    for copy in Comb.from_quimb(network), Comb.from_arrays(np.load(file)):
        assert copy.qubits == comb.qubits
        assert np.allclose(by_definition(copy), state)


def test_reads_a_quimb_mps_and_refuses_other_networks():
    import quimb.tensor as qtn

    for length in 1, 2, 6:
        mps = qtn.MPS_rand_state(length, 3, dtype="complex128", seed=1)
        mps.exponent = 2.0
        assert np.allclose(Comb.from_quimb(mps).to_dense(), mps.to_dense().reshape(-1))
    for network in qtn.PEPS.rand(2, 2, 2), np.ones(4):
        with pytest.raises(InputError):
            Comb.from_quimb(network)


def test_damaged_arrays_are_refused():
    good = random_comb([[0, 1], [2]], 0).to_arrays()
    damaged = [{k: v for k, v in good.items() if k != name} for name in good]
    damaged += [{**good, name: good[name] + 1} for name in good if name != "tensor_entries"]
    damaged += [{**good, "tensor_entries": good["tensor_entries"] * np.nan}]
    for arrays in damaged:
        with pytest.raises(InputError):
            Comb.from_arrays(arrays)


@pytest.mark.parametrize(("scale", "teeth"), [(1e200, 170), (1e-200, 1)])
def test_a_thousand_qubits_at_any_scale(scale, teeth):
    site = scale * np.array([3.0, 4.0]).reshape(1, 2, 1)
    layout = np.arange(1020).reshape(teeth, -1)
    comb = Comb([np.ones((1, 1, 1))] * teeth, [[site] * len(row) for row in layout], layout)
    unit = comb.rounded(1e-12)
    assert np.isclose(unit.overlap(unit), 1)
    assert np.isclose(np.log(unit.amplitudes(np.zeros((1, 1020)))[0]), 1020 * np.log(0.6))
    assert np.allclose(comb.marginal([1019]), [0.36, 0.64])
    assert abs(comb.sample(100, np.random.default_rng(0)).mean() - 0.64) < 0.01


def test_svd_falls_back_when_lapack_does_not_converge(monkeypatch):
    def fail(*args, **kwargs):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "svd", fail)
    matrix = np.arange(6.0).reshape(2, 3)
    left, values, right = svd(matrix)
    assert np.allclose(left * values @ right, matrix)


def unit_table(comb):
    state = by_definition(comb)
    return (state / np.linalg.norm(state)).reshape((2,) * comb.qubit_count)


@quick
@given(combs())
def test_reduced_densities_and_moments_match_the_statevector(comb):
    table, tree, count = unit_table(comb), comb.normalised().tree, comb.qubit_count
    for qubit, density in enumerate(comb.qubit_densities()):
        rows = np.moveaxis(table, qubit, 0).reshape(2, -1)
        assert np.allclose(density, rows @ rows.conj().T)
    chances, qubits = np.abs(table) ** 2, list(range(count))[::-2]
    expected = np.einsum(chances, range(count), qubits).ravel()
    assert np.allclose(densities.quick_marginal(tree, qubits), expected)
    variables = [range(0, count, 2), range(1, count, 2)]
    values = [all_bits(count)[:, row] @ 0.5 ** np.arange(1, len(row) + 1) for row in variables]
    mean, covariance = densities.moments(tree, variables)
    assert np.allclose(mean, np.array(values) @ chances.ravel())
    assert np.allclose(covariance, np.cov(values, aweights=chances.ravel(), ddof=0))


@quick
@given(combs())
def test_a_tree_keeps_its_state_and_schmidt_weights_under_any_root(comb):
    tree = comb.normalised().tree
    for start in range(tree.root):
        moved = tree.hung_from(start)
        assert np.allclose(moved.to_dense(), unit_table(comb).ravel())
        weights = moved.weights[moved.children[-1][1]]
        assert np.allclose(np.sum(weights**2), np.sum(tree.weights[start] ** 2))


@quick
@given(combs())
def test_rounding_reports_its_exact_infidelity(comb):
    rounded, lost = comb.normalised().tree.rounded(0.3)
    overlap = np.vdot(rounded.to_dense(), unit_table(comb))
    assert overlap == pytest.approx(np.sqrt(1 - lost)) and lost <= 0.3


@quick
@given(combs())
def test_derived_combs_match_the_statevector(comb):
    state, count = by_definition(comb), comb.qubit_count
    table = state.reshape((2,) * count)
    matrices = np.random.default_rng(0).normal(size=(count, 2, 2, 2)) @ [1, 1j]
    assert np.allclose(Comb.from_mps(comb.to_mps()).to_dense(), state)
    assert np.allclose(comb.tree.minus(comb.scaled(2j).tree).to_dense(), (1 - 2j) * state)
    operator = functools.reduce(np.kron, matrices)
    assert np.allclose(comb.transformed(matrices).to_dense(), operator @ state)
    states = {qubit: matrices[qubit, 0] for qubit in range(1, count, 2)}
    bras = [part for qubit, vector in states.items() for part in (vector.conj(), [qubit])]
    expected = np.einsum(table, range(count), *bras, range(0, count, 2))
    assert np.allclose(comb.projected(states).to_dense(), expected.ravel())
    fresh = itertools.count(count)
    labelled = comb.bra(range(count), lambda size: next(fresh))
    assert np.allclose(np.einsum(*itertools.chain(*labelled), range(count)), table.conj())
