"""Any two-qubit unitary in three native gates, or in two if a diagonal may be left over.

In the magic basis, products of single-qubit gates are real and XX, YY and ZZ are diagonal (Kraus
and Cirac). The test for two gates is that of Shende, Bullock and Markov.
"""

from __future__ import annotations

import math

import numpy as np

from tnprep.engine.circuits.ansatz import PAULIS, Array
from tnprep.synthesis.decompositions.pieces import Writer

_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / math.sqrt(2)
_UNMAGIC = _MAGIC.conj().T
_SIGNS = np.array([np.diag(_UNMAGIC @ np.kron(pauli, pauli) @ _MAGIC).real for pauli in PAULIS])
_ZZ = np.array([1, -1, -1, 1])
_PAIRS = np.triu_indices(4, 1)


def write_two_qubit(writer: Writer, wires: tuple[int, int], unitary: Array) -> None:
    """Write `unitary`, up to a phase."""
    special = _in_magic_basis(unitary)
    square = special.T @ special
    before = _real_eigenvectors(square)
    phases = np.angle(np.diag(before.T @ square @ before)) / 2
    phases[0] -= phases.sum()  # by a multiple of π, so that `after` has the determinant 1
    after = (special @ before * np.exp(-1j * phases)).real
    _write_local(writer, wires, before.T)
    for axis, angle in zip(np.eye(3), (-_SIGNS @ phases / 2).tolist(), strict=True):
        writer.entangle(wires, axis, axis, angle)
    _write_local(writer, wires, after)


def spare_diagonal(unitary: Array) -> Array:
    """The diagonal d for which diag(d)† `unitary` needs only two gates."""
    terms = (_in_magic_basis(unitary) ** 2).sum(axis=1)
    angle = math.atan2(terms.sum().imag, (_SIGNS[2] @ terms).real) / 2
    return np.asarray(np.exp(1j * angle * _ZZ))


def _in_magic_basis(unitary: Array) -> Array:
    return np.asarray(_UNMAGIC @ unitary @ _MAGIC / complex(np.linalg.det(unitary)) ** 0.25)


def _real_eigenvectors(symmetric: Array) -> Array:
    """A rotation that diagonalises a symmetric unitary, however close its eigenvalues are.

    The real part of exp(−it) times the matrix confuses two eigenvalues when t is their mean phase,
    so t goes in the widest gap between those means.
    """
    phases = np.angle(np.linalg.eigvals(symmetric))
    means = np.sort((phases[_PAIRS[0]] + phases[_PAIRS[1]]) / 2 % np.pi)
    gaps = np.append(means[1:], means[0] + np.pi) - means
    turn = (means + gaps / 2)[gaps.argmax()]
    vectors = np.linalg.eigh((np.exp(-1j * turn) * symmetric).real)[1]
    vectors[:, 0] *= np.sign(np.linalg.det(vectors))
    return np.asarray(vectors)


def _write_local(writer: Writer, wires: tuple[int, int], rotation: Array) -> None:
    product = (_MAGIC @ rotation @ _UNMAGIC).reshape(2, 2, 2, 2)
    i, j, k, m = np.unravel_index(np.abs(product).argmax(), product.shape)
    writer.apply(wires[0], product[:, j, :, m])
    writer.apply(wires[1], product[i, :, k, :])
