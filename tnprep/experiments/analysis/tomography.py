"""Maximum-likelihood state tomography from shots in all Pauli bases.

As in Moosa et al., the density matrix is T†T / tr(T†T) with a triangular T, so it is always a
state. The likelihood is the exact multinomial one; their Eq. 5 is its Gaussian approximation.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import minimize

from tnprep.errors import InputError
from tnprep.experiments.measurement import TOMOGRAPHY_QUBITS

RESAMPLES = 20  # gives the error bar to about 16%
# The eigenstates of X, Y and Z, for the outcomes 0 and 1 of each.
_STATES = np.array([[1, 1], [1, -1], [1, 1j], [1, -1j], [2**0.5, 0], [0, 2**0.5]]) / 2**0.5
_PROJECTORS = np.einsum("sr,sc->src", _STATES.conj(), _STATES).reshape(6, 4)


@dataclass(frozen=True, eq=False)
class Tomography:
    """The state of the data qubits after post-selection.

    `fidelity` is ⟨target|ρ|target⟩, and its standard error comes from resampling the shots.
    `state` is ρ's dominant eigenvector, at the global phase nearest to the target.
    """

    density_matrix: np.ndarray
    state: np.ndarray
    target: np.ndarray
    fidelity: float
    fidelity_error: float
    purity: float


def reconstruct(histograms: Mapping[str, np.ndarray], target: np.ndarray) -> Tomography:
    """From the flat counts of the data qubits in each basis, and the flat target at unit norm."""
    qubits = len(target).bit_length() - 1
    rows = np.array([histograms[basis] for basis in all_bases(qubits)])
    density = _most_likely(rows, qubits)
    rng = np.random.default_rng(0)
    shots = rows.sum(axis=1)
    resampled = [
        _most_likely(rng.multinomial(shots, rows / shots[:, None]), qubits)
        for _ in range(RESAMPLES)
    ]
    fidelities = [np.vdot(target, matrix @ target).real for matrix in (density, *resampled)]
    state = np.linalg.eigh(density)[1][:, -1]
    return Tomography(
        density_matrix=density,
        state=state * np.exp(-1j * np.angle(np.vdot(target, state))),
        target=target,
        fidelity=float(fidelities[0]),
        fidelity_error=float(np.std(fidelities[1:], ddof=1)),
        purity=float(np.sum(np.abs(density) ** 2)),
    )


def all_bases(qubits: int) -> list[str]:
    if qubits > TOMOGRAPHY_QUBITS:
        raise InputError(
            f"Tomography takes at most {TOMOGRAPHY_QUBITS} data qubits, not {qubits}. "
            "Keep only the rows of the basis Z…Z, without their basis column."
        )
    return ["".join(letters) for letters in product("XYZ", repeat=qubits)]


def _most_likely(rows: np.ndarray, qubits: int) -> np.ndarray:
    size = 2**qubits
    paired = [axis for k in range(qubits) for axis in (k, qubits + k)]
    # From (bases, outcomes) to one axis of size 6 per qubit.
    shares = rows.reshape([3] * qubits + [2] * qubits).transpose(paired).ravel() / rows.sum()
    lower = np.tril_indices(size)

    def factor(parameters: np.ndarray) -> np.ndarray:
        triangle = np.zeros((size, size), complex)
        triangle[lower] = parameters.view(complex)
        return triangle

    def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        # Taking the trace as a penalty puts it at 1 in the optimum, with no constraint.
        triangle = factor(parameters)
        by_qubit = (triangle.conj().T @ triangle).reshape([2] * 2 * qubits).transpose(paired)
        chances = _on_each_qubit(_PROJECTORS, by_qubit, qubits).real.clip(1e-300)
        pull = _on_each_qubit(_PROJECTORS.conj().T, shares / chances, qubits)
        pull = pull.reshape([2] * 2 * qubits).transpose(np.argsort(paired)).reshape(size, size)
        gradient = 2 * (triangle - triangle @ pull)[lower]
        return parameters @ parameters - shares @ np.log(chances), gradient.view(np.float64)

    start = (np.eye(size, dtype=complex)[lower] / np.sqrt(size)).view(np.float64)
    found = minimize(loss, start, jac=True, method="L-BFGS-B", tol=1e-11)
    density = factor(found.x).conj().T @ factor(found.x)
    return density / np.trace(density).real


def _on_each_qubit(matrix: np.ndarray, tensor: np.ndarray, qubits: int) -> np.ndarray:
    for _ in range(qubits):
        tensor = tensor.reshape(matrix.shape[1], -1).T @ matrix.T
    return tensor.ravel()
