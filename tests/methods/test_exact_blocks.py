"""Decompositions and fits of single blocks, against pytket's simulator and dense NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import unitary_group

from tnprep.circuits.kak import spare_diagonal, write_two_qubit
from tnprep.clock import Clock
from tnprep.engine.circuits.ansatz import PAULIS
from tnprep.engine.circuits.translation import to_pytket
from tnprep.synthesis.blocks import leaves
from tnprep.synthesis.pieces import Writer, decompose, gate_count, join


def random_matrix(rng, shape, is_complex):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)


def distance(piece, isometry):
    """How far the piece is from the isometry, with each input wire half of a Bell pair."""
    wires, fed = (size.bit_length() - 1 for size in isometry.shape)
    pairs = Writer(wires + fed)
    pairs.rotate(0, "x", 0)
    for k in range(fed):
        pairs.rotate(wires + k, "y", np.pi / 2)
        pairs.controlled(wires + k, wires - fed + k, "x")
    parts = [(pairs.piece(), np.arange(wires + fed)), (piece, np.arange(wires))]
    state = to_pytket(join(parts, wires + fed)).get_statevector()
    expected = isometry.ravel() / np.linalg.norm(isometry)
    return np.linalg.norm(state - expected * np.vdot(expected, state))


ANGLES = st.sampled_from([0, 1e-13, 1e-9, 1e-5, 0.3, np.pi / 8, np.pi / 4, np.pi / 4 + 1e-8])


@settings(max_examples=60)
@given(st.tuples(ANGLES, ANGLES, ANGLES), st.integers(0, 99))
def test_two_qubit_unitaries_with_degenerate_angles(angles, seed):
    a, b, c, d = unitary_group.rvs(2, size=4, random_state=seed)
    core = expm(1j * sum(t * np.kron(p, p) for t, p in zip(angles, PAULIS, strict=True)))
    unitary = np.kron(a, b) @ core @ np.kron(c, d)
    writer = Writer(2)
    write_two_qubit(writer, (0, 1), unitary)
    assert distance(writer.piece(), unitary) < 1e-10
    assert len(writer.pairs) == sum(angle > 1e-11 for angle in angles)


def test_a_spare_diagonal_saves_the_third_gate():
    for unitary in unitary_group.rvs(4, size=10, random_state=0):
        writer = Writer(2)
        write_two_qubit(writer, (0, 1), np.diag(spare_diagonal(unitary).conj()) @ unitary)
        assert len(writer.pairs) == 2


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    ("fed", "wires"),
    [(0, 1), (0, 2), (0, 5), (0, 6), (1, 2), (1, 4), (2, 3), (2, 5), (3, 5), (4, 5)],
)
def test_decomposition_spans_the_columns_within_its_count(fed, wires, is_complex):
    rng = np.random.default_rng(fed + wires)
    span = np.linalg.qr(random_matrix(rng, (1 << wires, 1 << fed), is_complex))[0]
    piece, isometry = decompose(span, lambda: None)
    assert distance(piece, isometry) < 1e-11
    assert np.allclose(isometry @ isometry.conj().T, span @ span.conj().T, atol=1e-12)
    assert np.iscomplexobj(isometry) == is_complex
    assert piece.ansatz.gate_count <= gate_count(fed, wires)
    assert not is_complex or piece.ansatz.gate_count == gate_count(fed, wires)


def with_fitted_leaves(span, leaf, clock=None):
    wires, rng = len(span).bit_length() - 1, np.random.default_rng(0)
    clock = clock or Clock()
    writer = leaves.FittingWriter(
        wires, leaf=leaf, rng=rng, clock=clock, has_stopped=clock.has_stopped
    )
    return decompose(span, lambda: None, writer)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    ("fed", "wires", "leaf"), [(3, 5, 4), (4, 5, 3), (4, 5, 4), (0, 7, 3), (0, 8, 4), (2, 4, 4)]
)
def test_fitted_leaves_are_exact_within_their_count(fed, wires, leaf, is_complex):
    rng = np.random.default_rng(fed + wires)
    span = np.linalg.qr(random_matrix(rng, (1 << wires, 1 << fed), is_complex))[0]
    piece, isometry = with_fitted_leaves(span, leaf)
    assert distance(piece, isometry) < 1e-11
    assert np.allclose(isometry @ isometry.conj().T, span @ span.conj().T, atol=1e-12)
    assert piece.ansatz.gate_count <= gate_count(fed, wires, leaf)
    assert not is_complex or piece.ansatz.gate_count == gate_count(fed, wires, leaf)


@pytest.mark.parametrize("obstacle", ["no fit converges", "the clock has stopped"])
def test_a_leaf_without_a_fit_is_decomposed(obstacle, monkeypatch):
    span = np.linalg.qr(random_matrix(np.random.default_rng(0), (32, 16), True))[0]
    monkeypatch.setattr(leaves, "ITERATIONS", 1 if "fit" in obstacle else 200)
    piece, isometry = with_fitted_leaves(span, 4, Clock(None if "fit" in obstacle else -1))
    assert distance(piece, isometry) < 1e-11
    assert gate_count(4, 5, 4) < gate_count(4, 5) <= piece.ansatz.gate_count


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-12, 1e-9, 1e-6])
def test_decomposition_of_nearly_a_permutation(noise):
    rng = np.random.default_rng(1)
    columns = np.eye(32)[:, rng.permutation(32)[:8]] + noise * rng.normal(size=(32, 8))
    assert distance(*decompose(np.linalg.qr(columns)[0], lambda: None)) < 1e-9
