"""The KAK (Cartan) decomposition: any two-qubit unitary in three native gates.

In the magic basis, products of single-qubit gates are real and XX, YY and ZZ are diagonal (Kraus
and Cirac). Two gates suffice if a diagonal may be left over (Shende, Bullock and Markov).
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from tnprep.circuits.writer import Axis, GateWriter

# A gate by a smaller angle is rounding noise. Leaving it out costs an infidelity below 1e-22.
NEGLIGIBLE_ANGLE = 1e-11

_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / math.sqrt(2)
_UNMAGIC = _MAGIC.conj().T
_AXES: tuple[Axis, ...] = ("x", "y", "z")
_SIGNS = np.array([[1, -1, 1, -1], [-1, 1, 1, -1], [1, 1, -1, -1]])  # XX, YY and ZZ in that basis
_ZZ = np.array([1, -1, -1, 1])
_PAIRS = np.triu_indices(4, 1)


def write_two_qubit(writer: GateWriter, pair: tuple[int, int], unitary: np.ndarray) -> None:
    """Write `unitary`, phase included. The pair's first qubit is the more significant."""
    writer.add_phase(cmath.phase(np.linalg.det(unitary)) / 4)
    special = _in_magic_basis(unitary)
    square = special.T @ special
    before = _real_eigenvectors(square)
    phases = np.angle(np.diag(before.T @ square @ before)) / 2
    phases[0] -= phases.sum()  # by a multiple of π, so that `after` has the determinant 1
    after = (special @ before * np.exp(-1j * phases)).real
    _write_local(writer, pair, before.T)
    for axis, angle in zip(_AXES, (-_SIGNS @ phases / 2).tolist(), strict=True):
        excess = math.remainder(angle, math.pi)
        writer.entangle(pair, axis, axis, angle - excess * (abs(excess) <= NEGLIGIBLE_ANGLE))
    _write_local(writer, pair, after)


def spare_diagonal(unitary: np.ndarray) -> np.ndarray:
    """The diagonal d for which diag(d)† `unitary` needs only two gates."""
    terms = (_in_magic_basis(unitary) ** 2).sum(axis=1)
    angle = math.atan2(terms.sum().imag, (_SIGNS[2] @ terms).real) / 2
    return np.asarray(np.exp(1j * angle * _ZZ))


def _in_magic_basis(unitary: np.ndarray) -> np.ndarray:
    return np.asarray(_UNMAGIC @ unitary @ _MAGIC / complex(np.linalg.det(unitary)) ** 0.25)


def _real_eigenvectors(symmetric: np.ndarray) -> np.ndarray:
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


def _write_local(writer: GateWriter, pair: tuple[int, int], rotation: np.ndarray) -> None:
    product = (_MAGIC @ rotation @ _UNMAGIC).reshape(2, 2, 2, 2)
    i, j, k, m = np.unravel_index(np.abs(product).argmax(), product.shape)
    writer.apply(pair[0], product[:, j, :, m])
    writer.apply(pair[1], product[i, :, k, :])
    writer.add_phase(-cmath.phase(product[i, j, k, m]))  # both factors hold this entry
